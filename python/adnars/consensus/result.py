"""What `call_consensus` returns. All but the sequences and the sites is in the JSON summary."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from adnars.alignments.file import ReadCounts
from adnars.formats.vcf import Variant
from adnars.summary import NOT_IN_SUMMARY, Notice


@dataclass(frozen=True)
class Sites:
    """One entry for each site of the reference, from the contig's `start` to its `end`."""

    reference: NDArray[np.bytes_]
    counts: NDArray[np.uint32]
    """Of A, C, G and T."""
    depths: NDArray[np.int64]
    bases: NDArray[np.bytes_]
    """In lower case where imputed, and `-` where deleted."""
    errors: NDArray[np.float32]
    """One less the posterior."""
    qualities: NDArray[np.uint8]
    entropies: NDArray[np.float32]
    """In bits."""
    mixed: NDArray[np.bool_]


@dataclass(frozen=True)
class ContigConsensus:
    name: str
    start: int
    end: int
    """The first and last site on the reference, counted from 1."""
    circular: bool
    molecules: int
    depth: float
    breadth: float
    length: int
    masked: int
    imputed: int
    imputed_from: str | None
    """The relatives, nearest first, or "the study"; `None` for the reference."""
    divergence: float
    """The estimated share of sites with another base than that genome's."""
    transition_share: float
    """Of those differences."""
    sequence: str = field(repr=False, metadata=NOT_IN_SUMMARY)
    masked_sequence: str = field(repr=False, metadata=NOT_IN_SUMMARY)
    qualities: NDArray[np.uint8] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """Of each base of `sequence`."""
    variants: list[Variant] = field(repr=False, metadata=NOT_IN_SUMMARY)
    vcf_records: list[Variant] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """The variants as the VCF has them: those that share a base are joined."""
    sites: Sites = field(repr=False, metadata=NOT_IN_SUMMARY)
    informed_by: list[str] = field(default_factory=list)
    """The samples of its own lineage, whose allele frequencies were its prior."""
    other_lineages: list[str] = field(default_factory=list)
    """The other samples of its species, which stood in for the reference."""


@dataclass(frozen=True)
class Convergence:
    converged: bool
    log_likelihoods: list[float]
    """After each step of EM."""
    r_hat: float | None
    """The samplers' largest split R-hat."""


@dataclass(frozen=True)
class ConsensusResult:
    method: str
    depth: float
    breadth: float
    """The share of the reference's sites that a molecule covers."""
    length: int
    masked: int
    """Bases that are imputed or under the least quality."""
    imputed: int
    expected_errors: float
    """The wrong bases that the qualities predict, in the complete genome."""
    expected_errors_unmasked: float
    substitutions: int
    insertions: int
    deletions: int
    """Like the two before: against the reference, of at least the least quality."""
    mixed_sites: int
    contigs: list[ContigConsensus]
    contigs_without_reads: int
    """These are left out."""
    deamination: dict[str, dict[str, float]]
    """At the molecules' last base, by end and substitution."""
    quality_scale: float
    """The errors that the reads make, for each one that their qualities admit."""
    convergence: Convergence
    reads: ReadCounts
    window: int
    window_depths: NDArray[np.float64] = field(repr=False)
    """Mean depths along the called contigs, end to end."""
    warnings: list[Notice]
    human_molecules: int = 0
    """Left out of an animal's genome. They are among the `reads`."""
