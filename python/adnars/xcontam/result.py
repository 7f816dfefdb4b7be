"""What `xcontam` finds."""

from dataclasses import dataclass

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
class PanelResult:
    panel: str
    contamination: SiteEstimate
    methods: Methods
    error_rate: float | None
    """The minor bases' share beside the sites, as the paper measures it."""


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
