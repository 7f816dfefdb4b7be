"""BED: a contig, a zero-based start and an end on each row."""

import re
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from adnars.errors import InputError
from adnars.formats.table import read_table, whole_number
from adnars.options import PathLike

_MOST_TITLE_ROWS = 3
_NOT_DATA = ("track", "browser")


def read_bed(path: PathLike) -> dict[str, NDArray[np.int64]]:
    """Each contig's rows of start and end, sorted, with overlaps joined."""
    spans: dict[str, list[tuple[int, int]]] = defaultdict(list)
    rows = (
        row
        for row in read_table(path)
        if not (row.is_comment or row.cells[0].lower().startswith(_NOT_DATA))
    )
    for number, row in enumerate(rows):
        start, end, *_ = *map(whole_number, row.cells[1:3]), None, None
        if start is not None and end is not None and start < end and row.cells[0]:
            spans[row.cells[0]].append((start, end))
        elif spans or number >= _MOST_TITLE_ROWS or any(map(_is_number, row.cells[1:3])):
            raise InputError(
                f"{path}, line {row.line}: expected a contig, a start, and an end past the start"
            )
    if not spans:
        raise InputError(f"{path}: this is not BED: no row has a contig, a start and an end")
    return {contig: join_overlaps(np.array(own)) for contig, own in spans.items()}


def format_bed(contig: str, chosen: NDArray[np.bool_]) -> str:
    """A row for each run of chosen sites."""
    edges = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return "".join(f"{contig}\t{start}\t{end}\n" for start, end in edges.reshape(-1, 2).tolist())


def _is_number(cell: str) -> bool:
    """Also one that a spreadsheet has rounded: such a row is spoilt data, and no title."""
    return re.fullmatch(r"[-+]?\d[\d.,eE+-]*", cell) is not None


def join_overlaps(spans: NDArray[np.int64]) -> NDArray[np.int64]:
    spans = spans[spans[:, 0].argsort()]
    ends = np.maximum.accumulate(spans[:, 1])
    opens = np.append(True, spans[1:, 0] >= ends[:-1])
    return np.column_stack([spans[opens, 0], ends[np.append(opens[1:], True)]])
