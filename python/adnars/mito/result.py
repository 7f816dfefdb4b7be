"""What `mito` finds."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.alignments.file import ReadCounts
from adnars.deamination.ends import LibraryKind
from adnars.statistics import LikelihoodCurve
from adnars.summary import NOT_IN_SUMMARY, Estimate, Notice

Status: TypeAlias = Literal[
    "clean", "contaminated", "heavily_contaminated", "undetermined", "too_little_data", "not_human"
]


@dataclass(frozen=True)
class Verdict:
    status: Status
    text: str


@dataclass(frozen=True)
class Mutations:
    """Substitutions against the rCRS, over the haplogroup's whole path."""

    found: list[str]
    missing: list[str]
    """The haplogroup has them, and the reads show another base."""
    unread: list[str]
    private: list[str]
    """The reads show them, and the haplogroup lacks them."""


@dataclass(frozen=True)
class Genome:
    haplogroup: str | None
    """The deepest clade that is 95% sure, or `"archaic"`; `None` if unknown or not human."""
    haplogroup_posterior: float | None
    depth: float
    """Of this genome's own molecules; for the contaminant, of all the contaminants'."""
    length: int
    unknown_bases: int
    variants: list[str]
    """Sure differences from the reference, like `"263G"`, `"315.1C"` and `"8281-8289d"`."""
    sequence: str = field(repr=False, metadata=NOT_IN_SUMMARY)
    """With its indels, and `N` below `min_quality`."""
    qualities: NDArray[np.uint8] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """By site of the reference."""
    inferred: list[str] = field(default_factory=list)
    """Those of the `variants` that no read shows, and the haplogroup implies."""
    mutations: Mutations | None = None
    """`None` without a haplogroup of the tree."""


@dataclass(frozen=True)
class NearestGenome:
    """Among the `relatives`."""

    accession: str
    lineage: str
    differences: int
    """The substitutions that are expected between the two, unread sites included."""


@dataclass(frozen=True)
class Person:
    share: Estimate
    """Of the people's bases."""
    haplogroup: str | None
    depth: float
    ancient: bool | None
    """`None` where damage cannot tell."""
    damage: float | None
    """Their deamination, as a share of the individual's."""
    variants: list[str]
    sequence: str = field(repr=False, metadata=NOT_IN_SUMMARY)
    lineage: str | None = None
    """With `relatives`: that of the nearest, or `"modern human"`, where it is sure."""
    nearest: NearestGenome | None = None


@dataclass(frozen=True)
class HypothesisResult:
    """One fit of the search."""

    start: str
    people: int
    ancient_people: int
    crowd: bool
    uneven: bool
    contamination: float
    """At its peak."""
    score: float
    """The log of its prior times its evidence, against the best fit's."""
    posterior: float
    """Of two fits that came to the same peak, the better has it all."""
    rounds: int
    converged: bool


@dataclass(frozen=True)
class SeparatingSite:
    """A site where the two genomes surely differ."""

    position: int
    endogenous: str
    contaminant: str
    endogenous_reads: int
    contaminant_reads: int


@dataclass(frozen=True)
class Heteroplasmy:
    """A site where the individual has two bases."""

    position: int
    """Numbered as `variants` are."""
    major: str
    minor: str
    minor_share: float
    depth: int
    """Of the individual's own molecules."""


@dataclass(frozen=True)
class LibraryResult:
    name: str | None
    """Its `LB` tag."""
    kind: LibraryKind
    molecules: int
    depth: float
    contamination: Estimate
    distant_share: float | None


@dataclass(frozen=True)
class RankedContaminant:
    name: str
    contamination: float
    log_likelihood: float
    """Against the best candidate's."""


@dataclass(frozen=True)
class Methods:
    """The published estimates, for comparison with the default."""

    damage_only: Estimate
    """contDeam's, of molecules."""
    database: Estimate
    """mtCont's for the best candidate, of bases."""
    diagnostic_positions: Estimate
    """Of bases."""
    diagnostic_sites: int
    contammix: Estimate
    """Of molecules."""


@dataclass(frozen=True)
class MitoResult:
    verdict: Verdict
    contamination: Estimate
    """The share of the people's bases that is not the individual's."""
    contamination_of_molecules: Estimate
    minor_share: Estimate
    """The scarcer genome's share of bases, which does not depend on knowing which is ancient."""
    informative_sites: int
    """The covered sites at which the genomes are expected to differ."""
    contaminants: Literal["none", "one", "several"]
    endogenous: Genome
    contaminant: Genome
    separating_sites: list[SeparatingSite]
    methods: Methods
    ranking: list[RankedContaminant]
    curve: LikelihoodCurve
    library: LibraryKind
    contig: str
    reference: str
    depth: float
    breadth: float
    """The share of sites that a read covers."""
    reads: ReadCounts
    split_records: dict[str, int] | None
    window: int
    window_depths: dict[str, NDArray[np.float64]]
    """Each source's mean depth, in windows of `window` bases."""
    counts: NDArray[np.uint32] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """Reads that show A, C, G and T, by site."""
    warnings: list[Notice]
    distant_share: float | None = None
    """Of the aligned bases: those of nobody, as nuclear copies and other species are."""
    contaminant_damage: float | None = None
    """The contaminant's deamination, as a share of the individual's."""
    libraries: list[LibraryResult] = field(default_factory=list)
    heteroplasmies: list[Heteroplasmy] = field(default_factory=list)
    rounds: list[Estimate] = field(default_factory=list)
    """With `method="schmutzi"`, mtCont's estimate in each round of the loop."""
    people: list[Person] = field(default_factory=list)
    """The individual, and then the others who are seen, from the commonest."""
    crowd: Estimate | None = None
    """The share of the people's bases that is from many handlers, if they are seen."""
    hypotheses: list[HypothesisResult] = field(default_factory=list)
