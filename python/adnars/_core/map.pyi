from typing import final

import numpy as np
from numpy.typing import NDArray

from adnars.map.stage import Request

MAX_READ_LENGTH: int

@final
class Mapped:
    reads: int
    mapped: int
    ambiguous: int
    properly_paired: int
    too_long: int
    contig_reads: list[int]
    depths: list[NDArray[np.uint32]]

def map_reads(request: Request, threads: int) -> Mapped: ...
