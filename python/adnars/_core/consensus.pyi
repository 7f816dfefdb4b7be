from typing import TypedDict, final

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Molecules
from adnars.consensus.options import Settings

@final
class Track:
    def __new__(
        cls, molecules: Molecules, reference: str, offset: int, circular: bool, spacers: list[int]
    ) -> Track: ...
    def unguided_bases(self, threads: int) -> NDArray[np.uint8]: ...
    def follow(self, guide: NDArray[np.uint8]) -> None: ...

class Indel(TypedDict):
    position: int
    deleted: int
    inserted: str
    error: float
    base_errors: list[float]
    depth: int

class Contig(TypedDict):
    bases: NDArray[np.uint8]
    errors: NDArray[np.float32]
    entropies: NDArray[np.float32]
    mixed: NDArray[np.bool_]
    counts: NDArray[np.uint32]
    indels: list[Indel]
    transitions: float
    transversions: float

class Consensus(TypedDict):
    contigs: list[Contig]
    terminal_deamination: list[list[float]]
    quality_scale: float
    converged: bool
    log_likelihoods: list[float]
    r_hat: float | None

def call(tracks: list[Track], settings: Settings, threads: int) -> Consensus: ...
