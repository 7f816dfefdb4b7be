"""schmutzi's `.prof` files: twelve substitution rates a row, one row a base from an end."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from adnars.errors import InputError
from adnars.formats.table import Row, column_key, parse_number, read_table
from adnars.options import PathLike

SUBSTITUTIONS = [f"{old}>{new}" for old in "ACGT" for new in "ACGT" if old != new]
CELLS = {name: ("ACGT".index(name[0]), "ACGT".index(name[2])) for name in SUBSTITUTIONS}
"""Where each lies in a matrix by true base and new base."""


def format_profile(rates: Mapping[str, NDArray[np.float64]]) -> str:
    table = np.nan_to_num(np.column_stack([rates[name] for name in SUBSTITUTIONS]))
    rows = [SUBSTITUTIONS, *([f"{rate:.6g}" for rate in row] for row in table)]
    return "".join("\t".join(row) + "\n" for row in rows)


def read_profile(path: PathLike) -> dict[str, NDArray[np.float64]]:
    rows = read_table(path)
    keys = [column_key(name) for name in SUBSTITUTIONS]
    for at, row in enumerate(rows):
        header = [column_key(cell) for cell in row.cells]
        if set(keys) <= set(header):
            columns = [header.index(key) for key in keys]
            body = [row for row in rows[at + 1 :] if not row.is_comment]
            if not body:
                raise InputError(f"{path}: the profile has a header but no rates")
            table = np.array([[_rate(path, row, column) for column in columns] for row in body])
            return dict(zip(SUBSTITUTIONS, table.T, strict=True))
    raise InputError(f"{path}: not a damage profile: no row names the substitutions A>C to T>G")


def read_ends(paths: Sequence[PathLike]) -> NDArray[np.float64]:
    """Rates by end, distance, true base and new base; NaN past an end's last row."""
    ends = [read_profile(path) for path in paths]
    rates = np.full((len(ends), max(len(end["C>T"]) for end in ends), 4, 4), np.nan)
    for at, end in enumerate(ends):
        for name, (old, new) in CELLS.items():
            rates[at, : len(end[name]), old, new] = end[name]
    return rates


def _rate(path: PathLike, row: Row, column: int) -> float:
    cell = row.cells[column] if column < len(row.cells) else ""
    try:
        # bam2prof may follow a rate with its interval in brackets.
        rate = parse_number(cell.partition("[")[0])
    except ValueError:
        rate = -1
    if not 0 <= rate <= 1:
        place = f"{path}, line {row.line}, column {column + 1}"
        raise InputError(f"{place}: {cell!r} is not a rate from 0 to 1")
    return rate
