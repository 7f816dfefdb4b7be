"""Places a genome's gaps on a reference as mitochondrial genetics does: at their 3′ ends.

One sequence has many alignments, and neither a read mapper's nor the shortest is the one in use.
PhyloTree's follows descent: a tract whose length is known to vary takes the gap, even at the price
of one more transition (`247A 249d`, not `247d`; `309.1C 315.1C`, not `309.1CT 310C`). So the
surroundings of each gap are aligned again (Gotoh 1982), with gaps cheap at the ends of such tracts.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.formats.bed import join_overlaps

_TRANSITION, _TRANSVERSION = 10, 16
_GAP_OPENING, _GAP_BASE = 15, 3
"""Opening is worth more than a transition and less than a transversion, or two transitions."""
_MARGIN = 20
"""Room on either side for a gap to move, or to cancel another."""
_NEVER = 1 << 28


@dataclass(frozen=True)
class Target:
    codes: NDArray[np.uint8]
    tract_ends: list[int]
    """A gap that ends just before one of these sites costs nothing to open."""
    hot_spots: list[int]
    """Sites at which a transversion is as cheap as a transition."""


@dataclass(frozen=True)
class Gap:
    base: int
    """The first inserted base of the genome, or the one after the deletion."""
    site: int
    """The first deleted site of the target, or the one after the insertion."""
    inserted: int
    deleted: int


def gaps_of(places: NDArray[np.int64], sites: int) -> list[Gap]:
    """`places` has each base's site, or -1 if it is inserted."""
    bases = np.concatenate([[-1], np.flatnonzero(places >= 0), [len(places)]])
    at = np.concatenate([[-1], places[places >= 0], [sites]])
    rows = np.column_stack([bases[:-1] + 1, at[:-1] + 1, np.diff(bases) - 1, np.diff(at) - 1])
    return [Gap(*row) for row in rows[rows[:, 2:].any(axis=1)].tolist()]


def slack(codes: NDArray[np.uint8], start: int, length: int) -> tuple[int, int]:
    """How far a gap over these bases could slide to the left and to the right."""
    breaks = np.flatnonzero(codes[length:] != codes[: len(codes) - length])
    bounds = np.concatenate([[-1], breaks, [len(codes) - length]])
    after = int(np.searchsorted(bounds, start))
    return start - int(bounds[after - 1]) - 1, int(bounds[after]) - start


def realign(
    codes: NDArray[np.uint8], places: NDArray[np.int64], target: Target
) -> NDArray[np.int64]:
    spans = [(end - _MARGIN, end + _MARGIN) for end in target.tract_ends]
    for gap in gaps_of(places, len(target.codes)):
        reach = slack(codes, gap.base, gap.inserted)[1] if gap.inserted else 0
        reach += slack(target.codes, gap.site, gap.deleted)[1] if gap.deleted else 0
        spans.append((gap.site - _MARGIN, gap.site + gap.deleted + reach + _MARGIN))
    if not spans:
        return places
    # No gap lies at a span's edge, so the bases that belong in it are known.
    reached, placed = np.maximum.accumulate(places), places.copy()
    for start, end in join_overlaps(np.array(spans)).clip(0, len(target.codes)).tolist():
        first = int(np.searchsorted(reached, start)) if start else 0
        last = int(np.searchsorted(reached, end))
        placed[first:last] = _align(codes[first:last], target, start, end)
    return placed


def _align(codes: NDArray[np.uint8], target: Target, start: int, end: int) -> NDArray[np.int64]:
    """End to end on the sites from `start` to `end`. Ties go to the latest gaps."""
    edges = np.arange(start, end + 1)
    if np.array_equal(codes, target.codes[start:end]):
        return edges[:-1]
    opening = np.where(np.isin(edges, target.tract_ends), 0, _GAP_OPENING)
    kinds = codes[:, None] ^ target.codes[start:end]
    cheap = (kinds == 2) | np.isin(edges[:-1], target.hot_spots)
    mismatch = np.where(cheap, _TRANSITION, _TRANSVERSION) * (kinds > 0)
    # The least cost of the first bases on the first sites: in all, with no deletion last, and
    # with an insertion last. A gap pays for its opening at its 3′ end.
    best, undeleted, inserted = np.full((3, len(codes) + 1, len(edges)), _NEVER, np.int32)
    slope = _GAP_BASE * np.arange(len(edges))
    undeleted[0, 0] = 0
    for row in range(len(codes) + 1):
        if row:
            inserted[row] = np.minimum(inserted[row - 1], best[row - 1] + opening) + _GAP_BASE
            undeleted[row] = inserted[row]
            matched = best[row - 1, :-1] + mismatch[row - 1]
            undeleted[row, 1:] = np.minimum(inserted[row, 1:], matched)
        deleted = np.minimum.accumulate(undeleted[row] - slope) + slope + opening
        best[row] = np.minimum(undeleted[row], deleted)

    places, row, column = np.full(len(codes), -1), len(codes), end - start
    while row:
        cost = best[row, column] - opening[column]
        deletions = undeleted[row, :column] + slope[column:0:-1] == cost
        insertions = best[:row, column] + _GAP_BASE * np.arange(row, 0, -1) == cost
        if deletions.any():
            column = int(deletions.argmax())
        elif insertions.any():
            row = int(insertions.argmax())
        else:
            row, column = row - 1, column - 1
            places[row] = start + column
    return places
