"""What the depth of a genome shows: its course along the sites, and PCR duplicates."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_WINDOWS = 200
_LEAST_EXCESS_PAIRS = 10


def window_width(sites: int) -> int:
    return -(-sites // _WINDOWS)


def window_means(depths: NDArray[Any]) -> NDArray[np.float64]:
    starts = np.arange(0, len(depths), window_width(len(depths)))
    widths = np.diff(starts, append=len(depths))
    return np.asarray(np.add.reduceat(depths, starts) / widths).round(2)


def looks_duplicated(same_strand: int, opposite_strands: int, depth: float) -> bool:
    """Chance gives as many molecules the same ends on one strand as on both; PCR does not."""
    return same_strand > 2 * opposite_strands + _LEAST_EXCESS_PAIRS + depth
