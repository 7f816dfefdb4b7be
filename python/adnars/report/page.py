"""`report.html`: one file that needs no network."""

from pathlib import Path
from typing import Any

from adnars._core import __version__
from adnars.report.batch import batch_figures
from adnars.report.blanks import overviews
from adnars.report.columns import filled, share
from adnars.report.figures import figures
from adnars.report.libraries import library_rows
from adnars.report.study import Study
from adnars.report.taxa_figure import taxa_figure
from adnars.summary import Estimate
from adnars.wording import percent, printable, some_names

_OPEN_SAMPLES = 6
"""With more, each sample's plots are drawn only when it is opened."""
_MOST_SITES = 60
_MOST_COMPARED, _MOST_PAIRS = 100, 200
"""The samples in the table of differences, and the pairs that are named."""
_STATUSES = [
    "clean",
    "done",
    "contaminated",
    "heavily_contaminated",
    "not_human",
    "undetermined",
    "too_little_data",
    "blank_passed",
    "blank_failed",
    "failed",
]


def render(template: str, **values: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "printable": printable,
        "percent": percent,
        "share": lambda found: share(Estimate(found["estimate"], found["low"], found["high"])),
        "some": some_names,
    }
    return environment.get_template(template).render(values)


def format_page(result: Study) -> str:
    rows = overviews(result.samples)
    units = [
        {
            "row": row,
            "figures": list(figures(unit.summaries)),
            "mito": unit.summaries.get("mito", [None])[0],
            "identify": unit.summaries.get("identify", [None])[0],
            "species": unit.summaries.get("species", [None])[0],
            "consensus": unit.summaries.get("consensus", [None])[0],
            "damage": unit.summaries.get("damage", [{}])[0],
            "is_pool": number >= len(rows),
        }
        for number, (unit, row) in enumerate(
            zip([*result.samples, *result.pools], rows + overviews(result.pools), strict=True)
        )
    ]
    libraries = [row for own in map(library_rows, result.samples, rows) for row in own]
    return render(
        "report.html",
        version=__version__,
        units=units,
        samples=len(rows),
        columns=filled(rows),
        carried=list(dict.fromkeys(title for row in rows for title in row.columns)),
        libraries=libraries,
        library_columns=filled(libraries, of_libraries=True),
        batch=list(batch_figures(rows, libraries)),
        taxa=taxa_figure(result.samples),
        statuses={status: sum(row.status == status for row in rows) for status in _STATUSES},
        open_all=len(rows) <= _OPEN_SAMPLES,
        most_sites=_MOST_SITES,
        warnings=result.warnings,
        genomes=result.genomes,
        methods=result.methods,
        most_pairs=_MOST_PAIRS,
        most_compared=_MOST_COMPARED,
    )
