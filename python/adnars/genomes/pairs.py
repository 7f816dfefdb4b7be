"""The differences between each two genomes of an alignment, written block by block."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars import progress
from adnars.summary import Notice

MOST_IN_FULL = 2000
"""Of more genomes, only the near pairs are written."""
_SAME_LINE, _NEAR, _LEAST_COMPARED = 1, 3, 0.5
"""The differences of one maternal line and of a near pair, over this share of the columns."""
_MOST_LISTED = 100_000
_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 512, 1 << 13
_BASES = np.frombuffer(b"ACGT", np.uint8)


@dataclass(frozen=True)
class Pairs:
    same_line: list[tuple[str, str]]
    sites: NDArray[np.int64]
    differences: NDArray[np.int64]
    warnings: list[Notice]


def write_pairs(path: Path, names: list[str], matrix: NDArray[np.uint8]) -> Pairs:
    size = len(names) if len(names) <= MOST_IN_FULL else 0
    all_sites, all_differences = np.zeros((2, size, size), np.int64)
    same_line: list[tuple[str, str]] = []
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("sample_1\tsample_2\tsites\tdifferences\tsame_line\n")
        for row, (sites, differences) in enumerate(_compare(matrix)):
            if size:
                all_sites[row, row:] = all_sites[row:, row] = sites
                all_differences[row, row:] = all_differences[row:, row] = differences
            enough = sites >= _LEAST_COMPARED * matrix.shape[1]
            same = enough & (differences <= _SAME_LINE)
            shown = 1 + np.flatnonzero(((enough & (differences <= _NEAR)) | bool(size))[1:])
            cells = (it.tolist() for it in (shown, sites[shown], differences[shown], same[shown]))
            file.writelines(
                f"{names[row]}\t{names[row + at]}\t{both}\t{differing}\t{is_same:d}\n"
                for at, both, differing, is_same in zip(*cells, strict=True)
            )
            listed = shown[same[shown]][: _MOST_LISTED - len(same_line)]
            same_line += [(names[row], names[row + at]) for at in listed]
    message = (
        f"With over {MOST_IN_FULL:,} genomes, the table of pairs has only those with at most "
        f"{_NEAR} differences over at least half of the columns."
    )
    warnings = [] if size else [Notice("near_pairs_only", message)]
    return Pairs(same_line, all_sites, all_differences, warnings)


def _compare(matrix: NDArray[np.uint8]) -> Iterator[tuple[NDArray[np.int64], NDArray[np.int64]]]:
    """For each row, its sites and differences with itself and every later one."""
    seen = np.zeros((len(_BASES), matrix.shape[1]), bool)
    for row in matrix:
        seen |= row == _BASES[:, None]
    varied = matrix[:, seen.sum(axis=0) > 1]
    for first in range(0, len(matrix), _ROWS_AT_ONCE):
        progress.report(0)  # Lets Ctrl-C in.
        sites = _in_common(matrix[first:], b"ACGT")
        differences = _in_common(varied[first:], b"ACGT")
        for base in b"ACGT":
            differences -= _in_common(varied[first:], bytes([base]))
        for row in range(len(sites)):
            yield sites[row, row:], differences[row, row:]


def _in_common(matrix: NDArray[np.uint8], letters: bytes) -> NDArray[np.int64]:
    """The columns in which both have one of the letters, for the first block of rows and all."""
    marks = np.zeros(256, np.float32)
    marks[list(letters)] = 1
    counts = np.zeros((min(len(matrix), _ROWS_AT_ONCE), len(matrix)), np.int64)
    for start in range(0, matrix.shape[1], _COLUMNS_AT_ONCE):
        part = matrix[:, start : start + _COLUMNS_AT_ONCE]
        own = marks[part[:_ROWS_AT_ONCE]]
        for first in range(0, len(matrix), _ROWS_AT_ONCE):
            rows = slice(first, first + _ROWS_AT_ONCE)
            counts[:, rows] += (own @ marks[part[rows]].T).astype(np.int64)
    return counts
