"""A table of samples, libraries and lanes with their files: our own, or nf-core/eager's."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from adnars.errors import InputError
from adnars.formats.table import Row, column_key, read_table, sample_rows, split_table
from adnars.formats.text import as_printed
from adnars.summary import Notice

_COLUMNS = {
    "sample": ("samplename", "sample", "sampleid", "individual", "name"),
    "library": ("libraryid", "library", "libraryname", "lib"),
    "lane": ("lane",),
    "r1": ("r1", "fastq1", "read1", "reads", "fq1", "fastq"),
    "r2": ("r2", "fastq2", "read2", "fq2"),
    "umi": ("umi", "umireads", "fastqumi"),
    "bam": ("bam", "cram", "alignments"),
    "udg": ("udgtreatment", "damagetreatment"),
    "type": ("type", "sampletype"),
    "batch": ("batch",),
}
_UDG_TREATMENTS = ("none", "half", "full")
_EMPTY = ("", "na", "n/a", "-", "none")
_BLANK = re.compile(r"^(?!.*positive).*(blank|control|negative)", re.I)
# ENA's tables leave the scheme out.
_URL = re.compile(r"[a-z][a-z0-9+.-]+://|ftp\.sra\.ebi\.ac\.uk/", re.I)


@dataclass(frozen=True)
class Entry:
    sample: str
    library: str | None
    lane: str | None
    files: tuple[Path, ...]
    """One BAM, or one or two files of reads."""
    udg: str | None = None
    """`none`, `half` or `full`, where the table says."""
    umi_reads: Path | None = None
    is_blank: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    """For the run's tables: `type`, `batch`, and those that adnars does not know."""


@dataclass(frozen=True)
class SampleTable:
    entries: list[Entry]
    warnings: list[Notice]


def read_sample_table(path: Path) -> SampleTable:
    """A relative file name is looked for beside the table, and then where the command runs."""
    if (found := _find_columns(read_table(path, lambda rows: bool(_find_columns(rows))))) is None:
        raise InputError(
            f"{path}: not FASTQ, not an alignment, and not a table with the columns sample and r1 "
            "or bam; a sheet of indices goes after --samples"
        )
    return _table(*found, path)


def read_data_frame(frame: Any) -> SampleTable:
    """A pandas DataFrame, whose rows are numbered as they would be in a file."""
    name = Path("the DataFrame")
    text = frame.convert_dtypes().to_csv(
        sep="\t", index=any(frame.index.names), lineterminator="\n"
    )
    if (found := _find_columns(split_table(text, name))) is None:
        raise InputError(f"{name} needs the columns sample, and r1 or bam")
    return _table(*found, name)


def refuse_url(name: str, place: str = "") -> None:
    if _URL.match(name) and not os.path.lexists(name):
        raise InputError(f"{place}{name} is a URL, and adnars downloads nothing; give the file")


def _table(columns: dict[str, int], rows: list[Row], path: Path) -> SampleTable:
    header = [as_printed(title) for title in rows[0].cells]
    rows, warnings = sample_rows(rows[1:], columns["sample"], path)
    if not rows:
        raise InputError(f"{path}: the table lists no samples")
    carried: dict[str, int] = {name: columns[name] for name in ("type", "batch") if name in columns}
    unknown = []
    for at, title in enumerate(header):
        if title and at not in columns.values():
            unknown.append(f"{title} ({at + 1})" if title in carried else title)
            carried[unknown[-1]] = at
    if unknown:
        message = (
            f"{path.name}: adnars does not know these columns, and carries them into its tables: "
            f"{', '.join(unknown)}."
        )
        warnings.append(Notice("unknown_columns", message))
    return SampleTable([_entry(row, columns, carried, path) for row in rows], warnings)


def _find_columns(rows: list[Row]) -> tuple[dict[str, int], list[Row]] | None:
    """The columns, and the rows from their header on."""
    for at, row in enumerate(rows):
        keys = [column_key(cell) for cell in row.cells]
        columns = {
            column: keys.index(found[0])
            for column, names in _COLUMNS.items()
            if (found := [name for name in names if name in keys])
        }
        if "sample" in columns and columns.keys() & {"r1", "bam"}:
            return columns, rows[at:]
    return None


def _entry(row: Row, columns: dict[str, int], carried: dict[str, int], path: Path) -> Entry:
    cells = {column: row.cells[at] for column, at in columns.items() if at < len(row.cells)}
    cells |= {name: as_printed(cells[name]) for name in cells.keys() & {"sample", "library"}}
    if not cells.get("sample"):
        raise InputError(f"{path}, line {row.line}: the sample has no name")
    given = {column: cell for column, cell in cells.items() if cell.casefold() not in _EMPTY}
    files = [column for column in ("r1", "r2", "bam") if column in given]
    if files not in (["r1"], ["r1", "r2"], ["bam"]):
        raise InputError(f"{path}, line {row.line}: give r1, r1 and r2, or bam")
    for column in (*files, "umi"):
        refuse_url(given.get(column, ""), f"{path}, line {row.line}: ")
    found = tuple(_locate(given[column], path) for column in files)
    udg = cells.get("udg", "").casefold()
    if udg not in (*_UDG_TREATMENTS, "unknown", *_EMPTY):
        raise InputError(
            f"{path}, line {row.line}: the UDG treatment must be none, half, full or unknown, "
            f"not {cells['udg']!r}"
        )
    treatment = udg if udg in _UDG_TREATMENTS else None
    # A column of that title may also say just yes or no.
    umis = _locate(given["umi"], path) if "." in given.get("umi", "") else None
    others = {title: as_printed("".join(row.cells[at : at + 1])) for title, at in carried.items()}
    if "batch" in others and "batch" not in given:
        others["batch"] = ""
    is_blank = bool(_BLANK.match(others.get("type", "")))
    library, lane = given.get("library"), given.get("lane")
    return Entry(cells["sample"], library, lane, found, treatment, umis, is_blank, others)


def _locate(name: str, table: Path) -> Path:
    beside = table.parent / Path(name).expanduser()
    return Path(name) if not beside.exists() and Path(name).exists() else beside
