from collections.abc import Callable, Sequence
from typing import final, type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Counts, Molecules, Source
from adnars.alignments.selection import Selection
from adnars.consensus.evidence import Allele
from adnars.consensus.joint import population
from adnars.consensus.model import Divergence, IndelRates
from adnars.consensus.options import Settings
from adnars.consensus.published.em import Parameters

@final
class Noise:
    """Damage and sequencing error. A new one is cautious, as before any read is seen."""

    terminal_deamination: NDArray[np.float64]
    """By end (5', 3') and kind (C to T, G to A)."""
    quality_scale: float

@final
class Track:
    """It takes the molecules over. A `guide` is the whole contig's."""

    offset: int
    """Where its first site lies on the contig."""
    own: tuple[int, int]
    """The sites of the contig that it is there to call."""
    cells: int
    same_end_pairs: tuple[int, int]
    def __new__(
        cls, molecules: Molecules, guide: NDArray[np.uint8], own: tuple[int, int], circular: bool
    ) -> Track: ...
    def covered_sites(self) -> int: ...
    def follow(self, guide: NDArray[np.uint8]) -> None: ...
    def inform(self, bases: NDArray[np.float32], indels: Sequence[tuple[Allele, float]]) -> None:
        """Takes the probabilities that a study gives each base, by site, and each indel."""
    def human_odds(
        self, human: str, noise: Noise, divergence: Divergence, threads: int
    ) -> HumanOdds: ...
    def retain(self, wanted: NDArray[np.bool_]) -> None: ...
    def likelihoods(self, noise: Noise) -> NDArray[np.float32]:
        """By site and base, over the site's largest."""
    def candidates(self, rates: IndelRates) -> list[Candidate]: ...
    def realign(
        self, noise: Noise, divergence: Divergence, spacers: list[int], threads: int
    ) -> None: ...
    def call(
        self, noise: Noise, divergence: Divergence, indels: IndelRates, threads: int
    ) -> Calls: ...

def read_in_windows(
    source: Source,
    selection: Selection,
    guide: NDArray[np.uint8],
    sites: tuple[int, int],
    visit: Callable[[Track], None],
    threads: int,
) -> Counts: ...

@type_check_only
class HumanOdds:
    """By molecule."""

    odds: NDArray[np.float64]
    """Its likelihood as a person's over that as the animal's."""
    differs: NDArray[np.bool_]
    """Whether it has a human base or gap that the guide lacks."""

@type_check_only
class Candidate:
    position: int
    deleted: int
    inserted: str
    repeat_end: int
    """Past the repeat in which it could lie anywhere."""
    log_ratio: float
    """Of this indel's likelihood to that of the likeliest other allele."""
    posterior: float

@type_check_only
class PopulationExpectation:
    differences: NDArray[np.float64]
    """The sites whose main base is the guide's, and a transition and a transversion away."""
    states: NDArray[np.float64]
    log_likelihood: float

@final
class Population:
    """Each state has a main base and four frequencies. Samples are likelihoods by site and base."""

    def __new__(
        cls,
        mains: list[int],
        frequencies: NDArray[np.float64],
        samples: Sequence[NDArray[np.float32]],
        threads: int,
    ) -> Population: ...
    def expect(self, model: population.Model) -> PopulationExpectation: ...
    def of_main_bases(self, model: population.Model) -> NDArray[np.float64]: ...
    def leave_out(
        self, model: population.Model, sample: NDArray[np.float32]
    ) -> NDArray[np.float32]: ...

@type_check_only
class IndelCall:
    position: int
    deleted: int
    inserted: str
    error: float
    base_errors: list[float]
    depth: int
    imputed: bool

@type_check_only
class Calls:
    """By site, from the track's offset. Each array is a new copy."""

    def bases(self) -> NDArray[np.uint8]: ...
    def errors(self) -> NDArray[np.float32]: ...
    def entropies(self) -> NDArray[np.float32]: ...
    def mixed(self) -> NDArray[np.bool_]: ...
    def depths(self) -> NDArray[np.int64]: ...
    def counts(self) -> NDArray[np.uint32]: ...
    def indels(self) -> list[IndelCall]: ...

@final
class Columns:
    def __new__(cls, tracks: Sequence[Track], threads: int) -> Columns: ...
    def expect(
        self, noise: Noise, divergences: Sequence[Divergence], threads: int
    ) -> Expectation: ...

@type_check_only
class Expectation:
    log_likelihood: float
    differences: NDArray[np.float64]
    """By track: the sites that equal the guide, and are a transition and a transversion away."""
    def likeliest_noise(self) -> Noise: ...

@type_check_only
class IndelExpectation:
    indels: float
    slippage_scale: float
    """Molecules that show an indel which the genome lacks."""

def expect_indels(tracks: Sequence[Track], rates: IndelRates, bases: float) -> IndelExpectation: ...

@type_check_only
class Classes:
    """The distinct cells of a matrix. A symbol is A, C, G, T, a gap or N, from 0."""

    symbols: NDArray[np.int64]
    qualities: NDArray[np.int64]
    mapping_qualities: NDArray[np.int64]
    reverse: NDArray[np.int64]

@type_check_only
class MatrixExpectation:
    symbols: NDArray[np.float64]
    """Columns, by true symbol."""
    counts: NDArray[np.float64]
    """Cells, by class and true symbol."""
    log_likelihood: float

@type_check_only
class Decisions:
    r_hat: float | None

@final
class Matrix:
    def __new__(cls, tracks: Sequence[Track], method: str) -> Matrix: ...
    def __len__(self) -> int: ...
    def classes(self) -> Classes: ...
    def expect(self, parameters: Parameters | None, threads: int) -> MatrixExpectation:
        """With no parameters, the initial estimate is taken for the truth."""
    def decide(self, parameters: Parameters, threads: int) -> Decisions: ...
    def sample(self, settings: Settings, damage: Noise | None, threads: int) -> Decisions: ...
    def vote(self, settings: Settings) -> Decisions: ...
    def overrule(self, decisions: Decisions, track: int, calls: Calls) -> None: ...
