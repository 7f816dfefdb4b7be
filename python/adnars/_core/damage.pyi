from typing import TypedDict

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Source
from adnars.alignments.file import Selection

class Tally(TypedDict):
    substitutions: NDArray[np.uint64]
    conditional: NDArray[np.uint64]
    ends: NDArray[np.uint64]
    lengths: NDArray[np.uint64]

def tally(
    source: Source, selection: Selection, min_quality: int, most: int, threads: int
) -> tuple[Tally, dict[str, int]]: ...
