from collections.abc import Sequence
from pathlib import Path
from typing import final, type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Counts, Source
from adnars.alignments.selection import Selection
from adnars.xcontam.linkage import Parameters
from adnars.xcontam.sites import Sites

PANEL_MAGIC: bytes
PANEL_VERSION: int

@type_check_only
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
    def mosaic(
        self,
        sites: Sites,
        max_depth: int,
        many_contaminants: bool,
        haplotypes: Haplotypes,
        morgans: NDArray[np.float64],
    ) -> Mosaic | None: ...

@final
class Haplotypes:
    samples: list[str]
    field: str
    owners: NDArray[np.uint32]
    """Each haplotype's sample."""
    positions: NDArray[np.uint32]
    alleles: NDArray[np.uint8]
    def __new__(cls, path: Path, threads: int) -> Haplotypes: ...
    def frequencies(self, among: list[bool] | None) -> NDArray[np.float32]: ...

@type_check_only
class Mosaic:
    sites: int
    def spiked(
        self, added: float, contaminants: list[int], seed: int, threads: int
    ) -> tuple[Mosaic, float]: ...
    def log_likelihoods(
        self, points: Sequence[Parameters], blocks: int, threads: int
    ) -> NDArray[np.float64]:
        """By point and block."""

@type_check_only
class Published:
    error_rate: float
    two_consensus: Fit
    one_consensus: Fit

def fit_published(
    counts: NDArray[np.uint32], flank: int, sites: Sites, blocks: int, threads: int
) -> Published: ...
