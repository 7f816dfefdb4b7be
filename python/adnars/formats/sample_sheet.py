"""Sample sheets: deML's table, Illumina's SampleSheet v1 and v2, and labs' own tables."""

import re
import sys
from dataclasses import dataclass, field, replace
from pathlib import Path

from adnars._core.demux import MAX_INDEX
from adnars.errors import InputError
from adnars.formats import table
from adnars.formats.cycles import ReadStructure, parse_cycles
from adnars.formats.text import as_printed
from adnars.options import PathLike
from adnars.summary import Notice

MAX_SAMPLES = 20_000
MAX_ROWS = 50_000
MAX_LANE = 64
# With the prefix and the suffix, a name must fit a file system's 255 bytes.
_MAX_NAME_BYTES = 120
_RESERVED_NAMES = ("unassigned", "failed")
_TITLE_ROWS = 100
_NO_COLUMN = sys.maxsize

_DATA_SECTIONS = ("bclconvertdata", "data")
# In order of preference. Illumina's Sample_ID is unique, and its Sample_Name need not be.
_NAME_KEYS = (
    *("sampleid", "samplename", "sample", "name", "libraryid", "libraryname", "library"),
    *("libid", "lib", "readgroup", "rg", "id"),
)
_INDEX_WORDS = re.compile(r"forsamplesheet|sequences?|seq|index|idx|barcode|bc|bases|tag|sample")
_INDEX_MARKS = {
    **dict.fromkeys(("", "1", "7", "i1", "i7", "p7", "1i7", "i71", "1p7", "first"), 0),
    **dict.fromkeys(("2", "5", "i2", "i5", "p5", "2i5", "i52", "2p5", "second"), 1),
}
_LANE_KEYS = ("lane", "lanes", "lanenumber")
_INDICES = re.compile(r"([ACGTN]*)(?:[-+_]([ACGTN]+))?")


@dataclass(frozen=True)
class Row:
    sample: str
    index1: str
    index2: str
    """Either may be empty, and both for the only sample of a lane."""
    lane: int | None
    """`None` for every lane."""
    line: int
    cycles: str = ""
    """Its `OverrideCycles`, or the sheet's."""


@dataclass(frozen=True)
class SampleSheet:
    path: Path
    rows: list[Row]
    warnings: list[Notice] = field(default_factory=list)

    def structure(self, lane: int | None) -> ReadStructure:
        """What the cycles hold in this lane, or in all."""
        found: dict[ReadStructure, Row] = {}
        for row in (row for row in self.rows if lane is None or row.lane in (None, lane)):
            try:
                found.setdefault(parse_cycles(row.cycles) if row.cycles else ReadStructure(), row)
            except ValueError as cause:
                raise InputError(f"{self.path}: OverrideCycles {cause}") from None
        if len(found) > 1:
            found = {_without_index_lengths(structure): row for structure, row in found.items()}
        if len(found) > 1:
            one, other, *_ = found.values()
            raise InputError(
                f"{self.path}, lines {one.line} and {other.line}: OverrideCycles differ in more "
                "than the indices' lengths; give a sheet for each, or --lane, or --override-cycles"
            )
        return next(iter(found), ReadStructure())


@dataclass(frozen=True)
class _Columns:
    name: int
    index1: int
    index2: int | None = None
    lane: int | None = None
    cycles: int | None = None


def read_sample_sheet(path: PathLike, name_column: str | None = None) -> SampleSheet:
    def fits(lines: list[table.Row]) -> bool:
        try:
            return bool(_find_columns(_data_section(lines), path, name_column))
        except InputError:
            return False

    lines = table.read_table(path, fits)
    columns, below = _find_columns(_data_section(lines), path, name_column)
    body, warnings = table.sample_rows(below, columns.name, path)
    # Where semicolons part the cells, they part this value too.
    settings = (it.cells for it in lines if table.column_key(it.cells[0]) == "overridecycles")
    cycles = "" if columns.cycles == 0 else ";".join(next(settings, [])[1:])
    rows = [row for line in body[: MAX_ROWS + 1] for row in _parse(line, columns, cycles, path)]
    if not rows:
        raise InputError(f"{path}: the sheet lists no samples")
    if len(rows) > MAX_ROWS or len({row.sample for row in rows}) > MAX_SAMPLES:
        raise InputError(f"{path}: over the limit of {MAX_SAMPLES:,} samples or {MAX_ROWS:,} rows")
    _refuse_clashes(rows, path)
    return SampleSheet(Path(path), rows, warnings)


def _without_index_lengths(structure: ReadStructure) -> ReadStructure:
    """Cycles that only mask what follows a shorter index need no cutting, nor do whole reads."""
    parts = vars(structure).items()
    return replace(
        structure,
        **{
            name: None
            for name, it in parts
            if it and not it.umis
            if len(it.kept) == it.total
            or name == "index2"
            or (name == "index1" and not it.kept.start)
        },
    )


def _data_section(lines: list[table.Row]) -> list[table.Row]:
    """The rows under `[Data]` or its like, if the file has sections."""
    sections: dict[str, list[table.Row]] = {}
    current: list[table.Row] = []
    for line in lines:
        if title := re.fullmatch(r"\[(.+)\][\t;, ]*", "".join(line.cells)):
            current = sections.setdefault(table.column_key(title[1]), [])
        else:
            current.append(line)
    names = (*_DATA_SECTIONS, *(name for name in sections if name.endswith("data")))
    return next((sections[name] for name in names if name in sections), lines)


def _find_columns(
    lines: list[table.Row], path: PathLike, name_column: str | None
) -> tuple[_Columns, list[table.Row]]:
    """The columns, and the rows under their header."""
    name_keys = _NAME_KEYS if name_column is None else (table.column_key(name_column),)
    for number, header in enumerate(lines[:_TITLE_ROWS]):
        keys = [table.column_key(cell) for cell in header.cells]
        if not set(keys) & set(name_keys):
            continue
        below = [it for it in lines[number + 1 :] if it.cells != header.cells]
        body = table.sample_rows(below, 0, path)[0]
        index1, index2 = (_index_column(keys, side, body) for side in (0, 1))
        if index1 is None and index2 is not None and not _count_others(body, keys, index2):
            index1 = _NO_COLUMN
        elif index1 is None and keys[:2] in (
            ["sampleid"],
            ["lane", "sampleid"],
            ["sampleid", "samplename"],
        ):
            # Illumina's sheet for a run with no index read has no such column.
            index1 = None if _count_others(body, keys, _NO_COLUMN) else _NO_COLUMN
        if index1 is not None:
            if index2 is None:
                index2 = _loosely_titled_second(keys, index1, body)
            named = [keys.index(key) for key in name_keys if key in keys]
            name = next((it for it in named if any(_cell(line, it) for line in body)), named[0])
            lane = next((keys.index(key) for key in _LANE_KEYS if key in keys), None)
            cycles = keys.index("overridecycles") if "overridecycles" in keys else None
            return _Columns(name, index1, index2, lane, cycles), below
    if name_column is not None:
        raise InputError(f"{path}: found no header with {name_column} and a column of indices")
    return _columns_by_content(table.sample_rows(lines, 0, path)[0], path)


def _index_column(keys: list[str], side: int, body: list[table.Row]) -> int | None:
    """Of several so titled, as an index's number and its bases are, the one with bases."""
    titled = [
        column
        for column, key in enumerate(keys)
        if key not in ("", "sample")
        and not key.isdigit()
        and _INDEX_MARKS.get(_INDEX_WORDS.sub("", key)) == side
    ]
    return max(titled, key=lambda column: _count_indices(body, column), default=None)


def _count_others(body: list[table.Row], keys: list[str], column: int) -> int:
    """The indices outside a column, which must not go unused."""
    return sum(_count_indices(body, it) for it in range(len(keys)) if it != column)


def _loosely_titled_second(keys: list[str], index1: int, body: list[table.Row]) -> int | None:
    """A column of bases titled like `i5 (workflow B)` or `Index B`, which must not go unused."""
    for column, key in enumerate(keys):
        hinted = re.search(
            r"(index|barcode|[ip])[25]|(index|barcode)b$|^rev\w*(index|barcode)", key
        )
        if hinted and column != index1 and 2 * _count_indices(body, column) > len(body):
            return column
    return None


def _columns_by_content(lines: list[table.Row], path: PathLike) -> tuple[_Columns, list[table.Row]]:
    """With no header to go by: one or two columns of bases, and one of names."""
    width = max((len(line.cells) for line in lines), default=0)
    filled = {it: sum(bool(_cell(line, it)) for line in lines) for it in range(min(width, 100))}
    bases = [it for it, count in filled.items() if 2 * _count_indices(lines, it) > count]
    others = [it for it, count in filled.items() if 2 * count > len(lines) and it not in bases]
    lanes = any(table.column_key(_cell(line, it)) in _LANE_KEYS for line in lines for it in others)
    if len(bases) not in (1, 2) or len(others) != 1 or lanes:
        raise InputError(
            f"{path}: cannot tell the columns of this sample sheet; "
            "give it a header with Name, Index1 and Index2"
        )
    # A title, or a header in other words, has no index; a first sample with a typing error does.
    titles = 0
    while not re.search(r"[ACGTN]{4}", _letters(_cell(lines[titles], bases[0]))):
        titles += 1
    return _Columns(others[0], *bases), lines[titles:]


def _cell(line: table.Row, column: int | None) -> str:
    return line.cells[column] if column is not None and column < len(line.cells) else ""


def _letters(cell: str) -> str:
    return re.sub(r"[\s\u200b]", "", cell).upper()


def _count_indices(lines: list[table.Row], column: int) -> int:
    cells = (_letters(_cell(line, column)) for line in lines)
    return sum(len(cell) >= 4 and bool(_INDICES.fullmatch(cell)) for cell in cells)


def _parse(line: table.Row, columns: _Columns, cycles: str, path: PathLike) -> list[Row]:
    """A row for each of the line's lanes."""
    place = f"{path}, line {line.line}"
    name = _safe_name(_cell(line, columns.name), place)
    typed = [_letters(_cell(line, column)) for column in (columns.index1, columns.index2)]
    first, second = ("" if it in ("-", "NA", "NOINDEX") else it for it in typed)
    both = f"{first}+{second}".removesuffix("+")
    if not (indices := _INDICES.fullmatch(both)):
        raise InputError(f"{place}: an index must be made of A, C, G, T and N, not {both[:80]!r}")
    index1, index2 = indices.groups("")
    if max(len(index1), len(index2)) > MAX_INDEX:
        raise InputError(f"{place}: an index is longer than the limit of {MAX_INDEX} bases")
    lanes = _lanes(_cell(line, columns.lane), place)
    cycles = _cell(line, columns.cycles) or cycles
    return [Row(name, index1, index2, lane, line.line, cycles) for lane in lanes]


def _safe_name(cell: str, place: str) -> str:
    """The name, if it can be part of a file's."""
    name = as_printed(cell)
    if not name:
        raise InputError(f"{place}: the sample has no name")
    if re.search(r"[/\\]", name) or not name.strip(".") or not name.isprintable():
        problem = "cannot be part of a file name; leave out slashes and control characters"
    elif len(name.encode()) > _MAX_NAME_BYTES:
        problem = f"is longer than the limit of {_MAX_NAME_BYTES} bytes"
    elif name.encode(encoding := sys.getfilesystemencoding(), "ignore").decode(encoding) != name:
        problem = f"cannot be part of a file name in {encoding}; use a UTF-8 locale"
    elif name.casefold() in _RESERVED_NAMES or name.casefold().endswith(".failed"):
        problem = "is taken by another output file; choose another"
    else:
        return name
    raise InputError(f"{place}: the sample name {name[:_MAX_NAME_BYTES]!r} {problem}")


def _lanes(cell: str, place: str) -> list[int | None]:
    """`2`, `L002`, `1-4` or `1,3`; nothing, `*` or `all` is every lane."""
    if cell.casefold() in ("", "*", "all"):
        return [None]
    lanes: list[int | None] = []
    for part in re.split(r"\s*[,;+&]\s*|(?<=\d)\s+(?=\d)", re.sub(r"[.,]0+$", "", cell)):
        span = re.fullmatch(r"(?:lane|l)?\s*(\d{1,3})(?:\s*[-–]\s*(\d{1,3}))?", part.casefold())
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not 1 <= first <= last <= MAX_LANE:
            raise InputError(f"{place}: a lane must be from 1 to {MAX_LANE}, not {cell[:40]!r}")
        lanes.extend(range(first, last + 1))
    return lanes


def _refuse_clashes(rows: list[Row], path: PathLike) -> None:
    for row in {row.lane: row for row in rows if not row.index1 + row.index2}.values():
        beside = (it for it in rows if None in (it.lane, row.lane) or it.lane == row.lane)
        if any(it.sample != row.sample or it.index1 + it.index2 for it in beside):
            raise InputError(
                f"{path}, line {row.line}: sample {row.sample} has no index, "
                "and is not alone in its lane"
            )
    by_name: dict[str, Row] = {}
    by_indices: dict[tuple[str, str], dict[int | None, Row]] = {}
    for row in rows:
        if (other := by_name.setdefault(row.sample.casefold(), row)).sample != row.sample:
            raise InputError(
                f"{path}, lines {other.line} and {row.line}: the names {other.sample} and "
                f"{row.sample} differ only in case, so their files could overwrite each other"
            )
        owners = by_indices.setdefault((row.index1.rstrip("N"), row.index2.rstrip("N")), {})
        for lane, other in owners.items():
            if other.sample != row.sample and (lane is None or row.lane in (None, lane)):
                raise InputError(
                    f"{path}, lines {other.line} and {row.line}: samples {other.sample} and "
                    f"{row.sample} have the same indices, {row.index1} {row.index2}".rstrip()
                )
        owners[row.lane] = row
