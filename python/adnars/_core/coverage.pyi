from typing import type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Source
from adnars.alignments.selection import Selection, Windows

@type_check_only
class Covered:
    reads: NDArray[np.uint64]
    """By target, of those that pass the filters."""
    bases: NDArray[np.uint64]
    unmapped: float
    """This and the next three are molecules among all the records that were read."""
    mapped: float
    confident: float
    """The mapped that pass the filters, duplicates included."""
    duplicates: float
    records: float
    """Mapped ones of any kind, as an index counts them."""

def cover(
    source: Source, selection: Selection, targets: Windows, seek: bool, threads: int
) -> Covered: ...
