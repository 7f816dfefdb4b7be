"""`summary.tsv`, `libraries.tsv` and `taxa.tsv`."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields
from typing import Any

from adnars.report.blanks import overviews
from adnars.report.libraries import LibraryRow, library_rows
from adnars.report.overview import Overview
from adnars.report.study import Study
from adnars.report.taxa import taxon_cells
from adnars.wording import printable

_ESTIMATES = ("contamination", "x_contamination", "damage_contamination", "complexity")
_NOT_SHOWN = ("columns", "sequenced", "is_blank")
_FORMULA_STARTS = ("=", "+", "-", "@")


def format_table(result: Study) -> str:
    rows = sample_cells(result)
    return _format(rows, rows[0] if rows else _cells(Overview("", "")))


def format_libraries(result: Study) -> str:
    rows = library_cells(result)
    return _format(rows, rows[0] if rows else _cells(LibraryRow("", None, "")))


def format_taxa(result: Study) -> str:
    """Nothing, where no sample was identified."""
    if not any("identify" in sample.summaries for sample in result.samples):
        return ""
    rows = taxon_cells(result.samples)
    return _format(rows, rows[0] if rows else ["sample", "taxon"])


def sample_cells(result: Study) -> list[dict[str, Any]]:
    """The samples, after any pool that failed, whose samples are then missing."""
    failed = [pool for pool in result.pools if pool.error is not None]
    return _with_carried([*overviews(failed), *overviews(result.samples)])


def library_cells(result: Study) -> list[dict[str, Any]]:
    rows = map(library_rows, result.samples, overviews(result.samples))
    return _with_carried([row for own in rows for row in own])


def _with_carried(rows: Sequence[Overview | LibraryRow]) -> list[dict[str, Any]]:
    """A user's column that has the name of one of ours gets `table_` before it."""
    titles = dict.fromkeys(title for row in rows for title in row.columns)
    table = [_cells(row) for row in rows]
    for row, cells in zip(rows, table, strict=True):
        for title in titles:
            name = title
            while name in cells:
                name = f"table_{name}"
            cells[name] = row.columns.get(title) or None
    return table


def _format(rows: list[dict[str, Any]], titles: Iterable[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow(map(as_text, titles))
    writer.writerows(map(as_text, row.values()) for row in rows)
    return text.getvalue()


def _cells(row: Overview | LibraryRow) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    for name in (column.name for column in fields(row) if column.name not in _NOT_SHOWN):
        value = getattr(row, name)
        if name in _ESTIMATES:
            estimate, low, high = asdict(value).values() if value else (None,) * 3
            cells |= {name: estimate, f"{name}_low": low, f"{name}_high": high}
        elif name == "warnings":
            cells[name] = ",".join(dict.fromkeys(notice.code for notice in value))
        else:
            cells[name] = value
    return cells


def as_text(value: object) -> str:
    if value is None:
        return "NA"
    if isinstance(value, float):
        return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
    text = printable(str(value))
    # A spreadsheet would take it for a formula.
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
