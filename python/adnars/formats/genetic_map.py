"""A genetic map of X: PLINK's and Beagle's, or with a header HapMap's, Eagle's, SHAPEIT's and
deCODE's."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adnars.errors import InputError
from adnars.formats.table import Row, column_key, parse_number, split_table, whole_number
from adnars.formats.text import read_text
from adnars.options import PathLike
from adnars.summary import Notice
from adnars.wording import some_names

USUAL_RATE = 1e-8
"""Morgans a base."""
_MOST_TITLE_ROWS = 5
# Of the chromosome, the position and the distance. deCODE's is the distance at an interval's end.
_TITLES = ("chr(om(osome)?)?", "p?pos(ition)?(bp)?|bp|end", "gpos|(genetic)?(map)?cm")
_OTHER_CHROMOSOME = re.compile(r"^(chr)?(1?\d|2[012])[ \t].*", re.M | re.A)


@dataclass(frozen=True)
class GeneticMap:
    positions: NDArray[np.int64]
    morgans: NDArray[np.float64]
    warnings: list[Notice] = field(default_factory=list)

    def at(self, positions: NDArray[np.int64]) -> NDArray[np.float64]:
        """Past its ends, at the usual rate."""
        beyond = positions - positions.clip(self.positions[0], self.positions[-1])
        return np.asarray(np.interp(positions, self.positions, self.morgans) + USUAL_RATE * beyond)


UNIFORM = GeneticMap(np.zeros(1, np.int64), np.zeros(1))


@dataclass(frozen=True)
class _Columns:
    chromosome: int | None
    position: int
    distance: int


_PLINK = _Columns(0, 3, 2)
_IMPUTE = _Columns(None, 0, 2)


def read_genetic_map(path: PathLike, is_x: Callable[[str], bool]) -> GeneticMap:
    text, autosomal = read_text(path), 0
    if text.count("\n") > 1_000_000:
        # A map of the whole genome: its autosomes would take most of the time.
        text, autosomal = _OTHER_CHROMOSOME.subn("", text)
    columns, rows = _layout([row for row in split_table(text, path) if not row.is_comment], path)
    listed, others = len(rows) + autosomal, []
    if (named := columns.chromosome) is not None:
        on_x = {name: is_x(name) for name in {(row.cells[named:] or [""])[0] for row in rows}}
        rows = [row for row in rows if len(row.cells) <= named or on_x[row.cells[named]]]
        # Odd names come first: they may be parts of X, like X_PAR1.
        others = sorted((name for name in on_x if not on_x[name]), key=lambda it: (-len(it), it))
    points = sorted(_point(row, columns, path) for row in rows)
    if len(points) < 2 or points[0][1] == points[-1][1]:
        raise InputError(f"{path}: it has no genetic distances on X")
    positions, distances, lines = map(np.array, zip(*points, strict=True))
    if (falls := np.flatnonzero(np.diff(distances) < 0)).size:
        raise InputError(
            f"{path}, line {lines[falls[0] + 1]}: the genetic position falls where the physical "
            "one rises; was the map lifted from another build?"
        )
    # PLINK allows either unit, and they are a hundredfold apart.
    in_morgans = np.ptp(distances) < 10 * USUAL_RATE * np.ptp(positions)
    warnings = []
    if skipped := listed - len(rows):
        names = [name or "unnamed" for name in others] + ["autosomes"] * bool(autosomal)
        message = (
            f"{path}: {skipped:,} of its {listed:,} rows are not of X, and were skipped: "
            f"{some_names(names)}."
        )
        warnings.append(Notice("map_rows_skipped", message))
    return GeneticMap(positions - 1, distances / (1 if in_morgans else 100), warnings)


def _layout(rows: list[Row], path: PathLike) -> tuple[_Columns, list[Row]]:
    for at, row in enumerate(rows[:_MOST_TITLE_ROWS]):
        keys = [column_key(cell) for cell in row.cells]
        chromosome, position, distance = (
            next((number for number, key in enumerate(keys) if re.fullmatch(name, key)), None)
            for name in _TITLES
        )
        if position is not None and distance is not None:
            return _Columns(chromosome, position, distance), rows[at + 1 :]
        if chromosome is not None and {"begin", "start", "end"} & set(keys):
            raise InputError(
                f"{path}, line {row.line}: a map of intervals needs the columns End and cM"
            )
        if len(keys) > 2 and any(whole_number(cell) is not None for cell in row.cells):
            return _PLINK if len(keys) > 3 else _IMPUTE, rows[at:]
    return _IMPUTE, rows


def _point(row: Row, columns: _Columns, path: PathLike) -> tuple[int, float, int]:
    try:
        position = whole_number(row.cells[columns.position])
        distance = parse_number(row.cells[columns.distance])
    except (IndexError, ValueError):
        position, distance = None, math.nan
    if position is None or not math.isfinite(distance):
        raise InputError(
            f"{path}, line {row.line}: expected a position in column {columns.position + 1} and "
            f"centimorgans in column {columns.distance + 1}"
        )
    return position, distance, row.line
