"""Index hopping: a read keeps one of its own indices and takes the other from any read of its lane.

Only hops onto pairs that no sample has can be seen. The rate is scaled up for the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.demux import Cell
from adnars.formats.sample_sheet import Row
from adnars.statistics import proportion
from adnars.summary import Estimate

# Where a smaller share of hops can be seen, the rate would rest on a corner of the design.
_LEAST_VISIBLE = 0.01


@dataclass(frozen=True)
class Hopping:
    rate: Estimate
    """The share of reads with an index from another read; unknown if hops cannot be seen."""
    index1: list[str]
    index2: list[str]
    matrix: NDArray[np.int64]
    """A row for each pair with reads, listed or hopped: its places in the two lists, and reads."""


def estimate_rate(seen: float, exposure: float, assigned: int) -> Estimate:
    if exposure < max(1, _LEAST_VISIBLE * assigned):
        return Estimate(None, None, None)
    return proportion(min(seen, exposure), exposure)


def tabulate(rate: Estimate, listed: Sequence[Cell], hops: Sequence[Cell]) -> Hopping:
    first = {index: n for n, index in enumerate(dict.fromkeys(cell.index1 for cell in listed))}
    second = {index: n for n, index in enumerate(dict.fromkeys(cell.index2 for cell in listed))}
    reads: Counter[tuple[int, int]] = Counter()
    for cell in (*listed, *hops):
        reads[first[cell.index1], second[cell.index2]] += cell.reads
    rows = sorted((*pair, count) for pair, count in reads.items() if count)
    return Hopping(rate, list(first), list(second), np.array(rows, np.int64).reshape(-1, 3))


def hopped_in(rate: float, rows: Sequence[Row], listed: Sequence[Cell]) -> dict[str, float]:
    """How many of each sample's reads are expected to be other samples' hops."""
    lanes: defaultdict[int | None, list[tuple[str, Cell]]] = defaultdict(list)
    for row, cell in zip(rows, listed, strict=True):
        if cell.reads:
            lanes[row.lane].append((row.sample, cell))
    expected: defaultdict[str, float] = defaultdict(float)
    for cells in lanes.values():
        first: Counter[str] = Counter()
        second: Counter[str] = Counter()
        for _, cell in cells:
            first[cell.index1] += cell.reads
            second[cell.index2] += cell.reads
        for sample, cell in cells:
            one, other = first[cell.index1], second[cell.index2]
            # Half the hops keep the first index, and half the second.
            arrivals = ((one - cell.reads) * other + one * (other - cell.reads)) / 2
            expected[sample] += min(rate * arrivals / first.total(), cell.reads)
    return expected
