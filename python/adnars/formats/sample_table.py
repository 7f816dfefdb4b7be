"""A table of samples, libraries and lanes with their files: our own, or nf-core/eager's."""

from dataclasses import dataclass
from pathlib import Path

from adnars.errors import InputError
from adnars.formats.table import Row, column_key, read_table, sample_rows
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
    "udg": ("udgtreatment",),
}
_UDG_TREATMENTS = ("none", "half", "full")
_BLANKS = ("", "na", "n/a", "-", "none")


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
    columns, below = found
    rows, warnings = sample_rows(below, columns["sample"], path)
    if not rows:
        raise InputError(f"{path}: the table lists no samples")
    return SampleTable([_entry(row, columns, path) for row in rows], warnings)


def _find_columns(rows: list[Row]) -> tuple[dict[str, int], list[Row]] | None:
    """The columns, and the rows under their header."""
    for at, row in enumerate(rows):
        keys = [column_key(cell) for cell in row.cells]
        columns = {
            column: keys.index(found[0])
            for column, names in _COLUMNS.items()
            if (found := [name for name in names if name in keys])
        }
        if "sample" in columns and columns.keys() & {"r1", "bam"}:
            return columns, rows[at + 1 :]
    return None


def _entry(row: Row, columns: dict[str, int], path: Path) -> Entry:
    cells = {column: row.cells[at] for column, at in columns.items() if at < len(row.cells)}
    cells |= {name: as_printed(cells[name]) for name in cells.keys() & {"sample", "library"}}
    if not cells.get("sample"):
        raise InputError(f"{path}, line {row.line}: the sample has no name")
    given = {column: cell for column, cell in cells.items() if cell.casefold() not in _BLANKS}
    files = [column for column in ("r1", "r2", "bam") if column in given]
    if files not in (["r1"], ["r1", "r2"], ["bam"]):
        raise InputError(f"{path}, line {row.line}: give r1, r1 and r2, or bam")
    found = tuple(_locate(given[column], path) for column in files)
    udg = cells.get("udg", "").casefold()
    if udg not in (*_UDG_TREATMENTS, *_BLANKS):
        raise InputError(
            f"{path}, line {row.line}: UDG_Treatment must be none, half or full, "
            f"not {cells['udg']!r}"
        )
    treatment = udg if udg in _UDG_TREATMENTS else None
    # A column of that title may also say just yes or no.
    umis = _locate(given["umi"], path) if "." in given.get("umi", "") else None
    return Entry(cells["sample"], given.get("library"), given.get("lane"), found, treatment, umis)


def _locate(name: str, table: Path) -> Path:
    beside = table.parent / Path(name).expanduser()
    return Path(name) if not beside.exists() and Path(name).exists() else beside
