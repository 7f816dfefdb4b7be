"""What `xcontam` finds."""

from dataclasses import dataclass
from pathlib import Path

from adnars.alignments.file import ReadCounts
from adnars.statistics import LikelihoodCurve
from adnars.summary import Estimate, Notice


@dataclass(frozen=True)
class SiteEstimate(Estimate):
    standard_error: float | None
    """The block jackknife's."""
    sites: int


@dataclass(frozen=True)
class Methods:
    two_consensus: SiteEstimate
    one_consensus: SiteEstimate


@dataclass(frozen=True)
class Linkage:
    haplotypes: int
    jumps: float
    """In a Morgan, from one copied haplotype to another."""
    recovery: float
    """The part of an added contaminant that the fit finds; the estimate allows for it."""
    reduced_panel: Path | None
    """A file that may be given as the panel."""


@dataclass(frozen=True)
class PanelResult:
    panel: str
    contamination: SiteEstimate
    methods: Methods
    error_rate: float | None
    """The minor bases' share beside the sites, as the paper measures it."""
    linkage: Linkage | None = None
    """`None` unless the panel is phased."""


@dataclass(frozen=True)
class XContamResult:
    """The first panel's figures stand at the top; `panels` has every panel's."""

    verdict: str
    contamination: SiteEstimate
    """The contaminant's share of X-chromosome bases."""
    methods: Methods
    error_rate: float | None
    curve: LikelihoodCurve
    panels: list[PanelResult]
    depth: float
    """Of good bases, at the first panel's sites."""
    x_ratio: Estimate
    """The depth of X against the autosomes, by which the sex was judged."""
    build: str | None
    reads: ReadCounts | None
    warnings: list[Notice]
