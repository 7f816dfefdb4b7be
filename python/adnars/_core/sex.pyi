import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Source
from adnars.alignments.file import Selection

def cover(
    source: Source, selection: Selection, targets: NDArray[np.int64], seek: bool, threads: int
) -> NDArray[np.uint64]: ...
