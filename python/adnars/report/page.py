"""`report.html`: one file that needs no network."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adnars._core import __version__
from adnars.report.figures import figures
from adnars.report.overview import overview
from adnars.report.study import Study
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
    "failed",
]


@dataclass(frozen=True)
class Column:
    title: str
    field: str
    show: Callable[[Any], str] = str
    numeric: bool = True

    def order(self, value: Any) -> Any:
        return value.estimate if isinstance(value, Estimate) else value


def _share(found: Estimate) -> str:
    if found.estimate is None or found.low is None or found.high is None:
        return "unknown"
    return f"{percent(found.estimate)} ({100 * found.low:.1f}–{100 * found.high:.1f})"


def _stored_share(found: dict[str, float | None]) -> str:
    return _share(Estimate(found["estimate"], found["low"], found["high"]))


_COLUMNS = [
    Column("Reads", "reads", "{:,}".format),
    Column("Mapped", "mapped_share", percent),
    Column("Endogenous", "endogenous_share", percent),
    Column("Endogenous, filtered", "endogenous_share_filtered", percent),
    Column("Duplicates", "duplication_rate", percent),
    Column("Length", "median_length"),
    Column("5′ C to T", "damage_5p", percent),
    Column("Depth", "depth", "{:,.1f}×".format),
    Column("Haplogroup", "haplogroup", numeric=False),
    Column("Unknown bases", "unknown_bases", "{:,}".format),
    Column("Contamination", "contamination", _share),
    Column("Distant", "distant_share", percent),
    Column("Nuclear depth", "nuclear_depth", "{:.3g}×".format),
    Column("mt / nuclear", "mito_over_nuclear", "{:,.0f}".format),
    Column("New at 2×", "new_molecules_2x", "{:,}".format),
    Column("New at 10×", "new_molecules_10x", "{:,}".format),
    Column("Sex", "karyotype", numeric=False),
    Column("X contamination", "x_contamination", _share),
    Column("Nuclear, by damage", "damage_contamination", _share),
]


def format_page(result: Study) -> str:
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
        "share": _stored_share,
        "some": some_names,
    }
    units = [
        {
            "row": overview(unit),
            "figures": list(figures(unit.summaries)),
            "mito": unit.summaries.get("mito", [None])[0],
            "species": unit.summaries.get("species", [None])[0],
            "consensus": unit.summaries.get("consensus", [None])[0],
            "damage": unit.summaries.get("damage", [{}])[0],
            "is_pool": is_pool,
        }
        for is_pool, group in ((False, result.samples), (True, result.pools))
        for unit in group
    ]
    rows = [overview(sample) for sample in result.samples]
    return environment.get_template("report.html").render(
        version=__version__,
        units=units,
        samples=len(rows),
        columns=[
            column
            for column in _COLUMNS
            if any(getattr(row, column.field) is not None for row in rows)
        ],
        statuses={status: sum(row.status == status for row in rows) for status in _STATUSES},
        open_all=len(rows) <= _OPEN_SAMPLES,
        most_sites=_MOST_SITES,
        warnings=result.warnings,
        genomes=result.genomes,
        most_pairs=_MOST_PAIRS,
        most_compared=_MOST_COMPARED,
    )
