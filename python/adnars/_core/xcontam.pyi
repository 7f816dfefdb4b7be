from typing import TypedDict, final

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Source
from adnars.alignments.file import Selection
from adnars.xcontam.sites import Sites

class Fit(TypedDict):
    interval: tuple[float, float, float]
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
    def reads(self) -> dict[str, int]: ...
    def fit(
        self, sites: Sites, max_depth: int, many_contaminants: bool, blocks: int, threads: int
    ) -> Fit | None: ...

def fit_published(
    counts: NDArray[np.uint32], flank: int, sites: Sites, blocks: int, threads: int
) -> tuple[float, Fit, Fit]: ...
