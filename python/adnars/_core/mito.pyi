from pathlib import Path
from typing import TypeAlias, final, type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import Molecules, Source
from adnars._core.damage import Tally
from adnars.mito.database import Candidate
from adnars.mito.haplotypes import GenomePrior
from adnars.mito.model.parameters import CoreParameters
from adnars.mito.source import Sources

CLASS_LENGTHS: list[float]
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
    lengths: NDArray[np.float64]
    """By class of length: molecules and bases."""
    doubly_damaged: list[float]
    damage_slope: list[float]

@final
class Screen:
    def __new__(cls, molecules: Molecules, sources: Sources, threads: int) -> Screen: ...
    def thinned(self, molecules: Molecules, every: int) -> Screen: ...
    libraries: list[Library]
    covariates: NDArray[np.float64]
    """By molecule: its length, its three scores of damage, and its likelihood as the crowd's."""
    cells: NDArray[np.float64]
    """For each read and allele of a variable site: the site, the molecule, the part, the
    allele, and its likelihood with no damage and with the library's."""
    first_shares: NDArray[np.float32]
    """Of the near molecules, and of each further class."""
    foreign_ends: int
    """The molecules that had one masked."""
    molecules: int
    in_fit: NDArray[np.bool_]
    """By site: false where polymerase slips."""
    sites: int

@type_check_only
class Expectation:
    log_likelihood: float
    scores: NDArray[np.float64]
    """By library and term: five for each source, the four distant classes, the reference bias."""
    information: NDArray[np.float64]
    bases: NDArray[np.float64]
    """By library and source: the people, the crowd if there is one, and the background."""
    molecules: NDArray[np.float64]
    artefacts: float
    """The expected sites that have one."""

@type_check_only
class Windows:
    log_likelihoods: NDArray[np.float64]
    """By window and local effect, against the likelihood at its present one."""
    molecules: NDArray[np.float64]

@final
class Mixture:
    def __new__(cls, screen: Screen) -> Mixture: ...
    def with_first(self, people: int) -> Mixture:
        """The genomes of any further people start anew."""
    def unphased(self) -> Mixture:
        """The haplogroups are kept, and the molecules sorted anew."""
    def with_background_learned(self) -> Mixture: ...
    def sweep(self, parameters: CoreParameters) -> tuple[Mixture, Expectation]: ...
    def windows(self, shares: list[list[float]]) -> Windows:
        """`shares` are of molecules, by library and source."""
    def residuals(self) -> NDArray[np.float32]:
        """By variable site; group of reads; seen, expected and variance; and person."""
    def variable_bases(self, person: int) -> NDArray[np.float64]:
        """The posterior by variable site and base."""
    def bases(self, person: int) -> NDArray[np.float64]:
        """The same at every site."""
    def is_archaic(self, person: int) -> bool:
        """Whether the genome lies off the tree all along its length."""
    def clades(self, person: int) -> NDArray[np.float64]: ...
    off_tree: list[float]
    def library_share(self, library: int) -> _Estimate: ...

@type_check_only
class Indel:
    position: int
    deleted: int
    inserted: str
    error: float
    depth: int
    support: int
    """The molecules that show it."""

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

@final
class Calls:
    def __new__(cls, mixture: Mixture, molecules: Molecules) -> Calls: ...
    genomes: list[Genome]
    heteroplasmies: list[Heteroplasmy]
    counts: NDArray[np.uint32]
    other_depths: NDArray[np.float64]
    """By site: of the crowd, and of the background."""
    tallies: list[Tally]
    sources: NDArray[np.float32]
    """Each molecule's posterior of being the individual's, a contaminant's and distant."""

def split(
    source: Source,
    molecules: Molecules,
    sources: NDArray[np.float32],
    contig: tuple[int, int],
    paths: list[Path],
    threads: int,
) -> list[int]:
    """`contig` is its number and length. A molecule with no chance of any source is unassigned."""

@final
class Database:
    def __new__(cls, prior: GenomePrior, candidates: list[Candidate]) -> Database:
        """With no candidates, every haplogroup."""
    frequencies: NDArray[np.float64]

_Floats: TypeAlias = NDArray[np.float64]
_Separating: TypeAlias = NDArray[np.intp]
"""Rows of a site, its endogenous base and the other source's."""

@final
class Reads:
    """The chosen molecules by site, for the published methods."""

    def __new__(
        cls, molecules: Molecules, chosen: NDArray[np.uintp], prior: GenomePrior, threads: int
    ) -> Reads: ...
    lengths: NDArray[np.uintp]
    counts: NDArray[np.uint32]
    coverage: NDArray[np.uintp]
    """By site, with the molecules that lack it."""
    mapping_qualities: _Floats
    """Their mean."""
    def tally(self, template: NDArray[np.uint8], counted: NDArray[np.bool_]) -> Tally: ...
    def deamination_ratios(self, rates: _Floats, template: _Floats) -> _Floats: ...
    def endo_caller(
        self, endogenous: _Floats, rates: tuple[_Floats, _Floats], several: bool
    ) -> list[Genome]: ...
    def sides(self, sites: _Separating, rates: _Floats) -> NDArray[np.bool_]: ...
    def mt_cont(
        self, endogenous: _Floats, rates: _Floats, database: Database, used: NDArray[np.bool_]
    ) -> _Floats:
        """The log-likelihood by candidate and share."""
    def diagnostic_reads(self, sites: _Separating, double_stranded: bool) -> list[int]: ...
    def contam_mix(self, endogenous: NDArray[np.uint8], database: Database) -> _Estimate: ...
