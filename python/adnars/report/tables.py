"""One row a sample: as `summary.tsv`, and as MultiQC's general statistics."""

import csv
import io
import json
from dataclasses import asdict, fields
from typing import Any

from adnars.report.overview import Overview, overview
from adnars.report.study import Study
from adnars.wording import printable

_ESTIMATES = ("contamination", "x_contamination", "damage_contamination")
_FORMULA_STARTS = ("=", "+", "-", "@")
# Column: its title in MultiQC, what it is, and its suffix. A percentage is scaled from a share.
_MULTIQC = {
    "status": ("Verdict", "The verdict on contamination", ""),
    "depth": ("Depth", "Mean depth of the mitochondrial genome", "×"),
    "haplogroup": ("Haplogroup", "Of the endogenous genome", ""),
    "contamination": ("mt contamination", "The contaminant's share of mitochondrial bases", "%"),
    "contamination_high": ("mt upper bound", "Of the 95% interval", "%"),
    "distant_share": ("mt distant", "Bases of nuclear copies and other species", "%"),
    "damage_5p": ("5′ C to T", "At the first base", "%"),
    "median_length": ("Length", "Median of the molecules", " bp"),
    "mapped_share": ("Mapped", "Of the trimmed and merged reads", "%"),
    "duplication_rate": ("Duplicates", "Of the mapped reads", "%"),
    "endogenous_share": ("Endogenous", "Molecules that map to the genome", "%"),
    "endogenous_share_filtered": ("Endogenous, filtered", "With a mapping quality of 30", "%"),
    "nuclear_depth": ("Nuclear depth", "After the filter, without duplicates", "×"),
    "mito_over_nuclear": ("mt / nuclear", "Mitochondrial over nuclear depth", ""),
    "new_molecules_2x": ("New at 2×", "New molecules from twice the sequencing", ""),
    "new_molecules_10x": ("New at 10×", "New molecules from ten times the sequencing", ""),
    "karyotype": ("Sex", "From the depth of X and Y", ""),
    "x_contamination": ("X contamination", "The contaminant's share of X-chromosome bases", "%"),
    "damage_contamination": ("By damage", "The undamaged share of the nuclear molecules", "%"),
}


def format_table(result: Study) -> str:
    rows = [_cells(row) for row in overviews(result)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(_cells(Overview("", "")))
    writer.writerows([_as_text(value) for value in row.values()] for row in rows)
    return text.getvalue()


def format_multiqc(result: Study) -> str:
    """Samples go by their folders' names, which hold nothing that a page would act on."""
    rows = {row.folder: _cells(row) for row in overviews(result)}
    data = {
        folder: {
            column: 100 * cells[column] if suffix == "%" else cells[column]
            for column, (_, _, suffix) in _MULTIQC.items()
            if cells[column] is not None
        }
        for folder, cells in rows.items()
    }
    headers = {
        column: {"title": title, "description": description, "suffix": suffix}
        for column, (title, description, suffix) in _MULTIQC.items()
        if any(column in own for own in data.values())
    }
    content = {"id": "adnars", "plot_type": "generalstats", "headers": headers, "data": data}
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def overviews(result: Study) -> list[Overview]:
    """The samples, after any pool that failed, whose samples are then missing."""
    failed = [pool for pool in result.pools if pool.error is not None]
    return [overview(unit) for unit in (*failed, *result.samples)]


def _cells(row: Overview) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name in (column.name for column in fields(row)):
        value = getattr(row, name)
        if name in _ESTIMATES:
            estimate, low, high = asdict(value).values() if value else (None,) * 3
            cells |= {name: estimate, f"{name}_low": low, f"{name}_high": high}
        else:
            cells[name] = ",".join(notice.code for notice in value) if name == "warnings" else value
    return cells


def _as_text(value: object) -> str:
    if value is None:
        return "NA"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    text = printable(str(value))
    # A spreadsheet would take it for a formula.
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
