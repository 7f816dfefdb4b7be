import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Counts, Source
from adnars.alignments.selection import Selection, Windows

class Tally:
    substitutions: NDArray[np.uint64]
    conditional: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    lengths: NDArray[np.uint64]
    def __add__(self, other: Tally) -> Tally: ...

class Tallied:
    tally: Tally
    counts: list[Counts]
    """Of each window."""

def tally(
    source: Source,
    selection: Selection,
    windows: Windows | None,
    min_quality: int,
    most: int,
    threads: int,
) -> Tallied: ...
