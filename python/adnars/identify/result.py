"""What `identify` found."""

from dataclasses import dataclass
from pathlib import Path

from adnars.summary import Estimate, Notice


@dataclass(frozen=True)
class Nearest:
    """A genome of the panel."""

    accession: str
    name: str
    distance: Estimate
    """The share of the covered sites at which the taxon differs from it."""


@dataclass(frozen=True)
class Taxon:
    name: str
    rank: str | None
    """The deepest that is sure."""
    ranks: dict[str, str]
    """Its names, from the highest rank down to that one."""
    molecules: float
    """Their expected number."""
    reads: float
    """With the copies of those molecules."""
    share: Estimate
    """Of the molecules that fit the panel."""
    nearest: Nearest
    depth: float
    breadth: float
    """The share of the nearest genome that its molecules cover."""
    expected_breadth: float
    """What they would cover if they fell at random."""
    even: bool
    """Whether its breadth is what a real genome, however patchy, would have."""
    damage_5p: Estimate
    """C to T at the first base."""
    damage_3p: Estimate
    """At the last base: C to T or G to A, whichever the library shows."""
    ancient: bool | None
    """`None` where damage cannot tell."""


@dataclass(frozen=True)
class SplitReads:
    """The reads of a taxon, or those that tie between the taxa below a common ancestor."""

    name: str
    source: Path
    """The file that they came from."""
    reads: int
    single: Path | None
    pairs: Path | None
    """With the mates in turn."""


@dataclass(frozen=True)
class IdentifyResult:
    """A pair counts as one read."""

    reads: int
    matched_reads: int
    """Those that fit some genome of the panel."""
    molecules: int
    """The same, with copies counted once."""
    unassigned_molecules: float
    """Those that are of none of `taxa`."""
    taxa: list[Taxon]
    """Those that are sure, each once, the fullest first."""
    unsure: list[Taxon]
    """Sources with no sure name, uneven coverage, or the look of a taxon's nuclear copies."""
    panel_genomes: int
    split: list[SplitReads]
    warnings: list[Notice]
