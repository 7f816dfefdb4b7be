from typing import final

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Counts, Source
from adnars.alignments.selection import Selection
from adnars.xcontam.sites import Sites

class Fit:
    estimate: float
    low: float
    high: float
    standard_error: float
    curve: NDArray[np.float64]
    sites: int

@final
class Gathered:
    def __new__(
        cls,
        source: Source,
        selection: Selection,
        positions: NDArray[np.uint32],
        flank: int,
        min_quality: int,
        threads: int,
    ) -> Gathered: ...
    @property
    def counts(self) -> NDArray[np.uint32]: ...
    @property
    def reads(self) -> Counts: ...
    def fit(
        self, sites: Sites, max_depth: int, many_contaminants: bool, blocks: int, threads: int
    ) -> Fit | None: ...

class Published:
    error_rate: float
    two_consensus: Fit
    one_consensus: Fit

def fit_published(
    counts: NDArray[np.uint32], flank: int, sites: Sites, blocks: int, threads: int
) -> Published: ...
