from pathlib import Path
from typing import TypeAlias, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Molecules, Source
from adnars._core.damage import Tally
from adnars.mito.database import Candidate
from adnars.mito.parameters import Parameters
from adnars.mito.source import Sources

END_ZONES: int
LOCAL_EFFECTS: list[float]

_Estimate: TypeAlias = tuple[float, float, float]

@type_check_only
class Library:
    number: int
    """Among the file's libraries."""
    rescaled: bool
    deamination: NDArray[np.float64]
    """By kind and zone, as are the next two."""
    opportunities: NDArray[np.float64]
    background: NDArray[np.float64]

@final
class Screen:
    def __new__(cls, molecules: Molecules, sources: Sources, threads: int) -> Screen: ...
    libraries: list[Library]
    first_shares: NDArray[np.float32]
    """Of the near molecules, and of each further class."""
    sites: int
    windows: int

@type_check_only
class Expectation:
    log_likelihood: float
    scores: NDArray[np.float64]
    """By library and term."""
    information: NDArray[np.float64]
    leverage: NDArray[np.float64]
    """The gradient of the contaminant's bases, by library and slope."""
    bases: NDArray[np.float64]
    """By library and source."""
    molecules: NDArray[np.float64]
    parts: NDArray[np.float64]
    """The same for each part that has damage of its own: 5′ ends, 3′ ends and bases."""
    artefacts: NDArray[np.float64]
    """By open site."""

@type_check_only
class Windows:
    log_likelihoods: NDArray[np.float64]
    """By window and local effect, against the likelihood at its present one."""
    molecules: NDArray[np.float64]

@final
class Mixture:
    def __new__(cls, screen: Screen) -> Mixture: ...
    def copy(self) -> Mixture: ...
    def mirrored(self) -> Mixture: ...
    def restarted(self) -> Mixture: ...
    def sweep(self, parameters: Parameters) -> Expectation: ...
    def learn_background(self, next: Parameters) -> None: ...
    def damage_by_length(self) -> float: ...
    def windows(self, shares: list[float]) -> Windows: ...
    def open_bases(self) -> NDArray[np.float64]:
        """The posterior by open site, person and base."""
    off_tree: list[float]
    archaic: list[bool]
    """Whether each genome lies off the tree all along its length."""
    def library_share(self, library: int) -> _Estimate: ...

@type_check_only
class Indel:
    position: int
    deleted: int
    inserted: str
    error: float
    depth: int

@type_check_only
class Genome:
    posteriors: NDArray[np.float64]
    depths: NDArray[np.float64]
    indels: list[Indel]
    clades: NDArray[np.float64]
    off_tree: float
    archaic: bool

@type_check_only
class Heteroplasmy:
    site: int
    major: int
    minor: int
    minor_share: float

@type_check_only
class Ranked:
    candidate: int
    share: float
    log_likelihood: float

@type_check_only
class Published:
    ranking: list[Ranked]
    best_candidate: _Estimate
    diagnostic_sites: int
    diagnostic_reads: list[int]
    mixture: _Estimate

@final
class Calls:
    def __new__(cls, mixture: Mixture, molecules: Molecules) -> Calls: ...
    genomes: list[Genome]
    heteroplasmies: list[Heteroplasmy]
    counts: NDArray[np.uint32]
    distant_depths: NDArray[np.float64]
    tallies: list[Tally]
    def published(self, candidates: list[Candidate], near: _Estimate) -> Published: ...
    def split(
        self, source: Source, contig: int, contig_length: int, paths: list[Path]
    ) -> list[int]: ...
