"""What `dedup` found. A template is a mapped single read, or a pair with a mapped read."""

from dataclasses import dataclass
from pathlib import Path

from adnars.summary import Estimate, Notice


@dataclass(frozen=True)
class LibraryDuplication:
    name: str | None
    templates: int
    molecules: int
    duplication_rate: float
    complexity: Estimate
    """The distinct molecules that endless sequencing would find on this reference."""
    read_length: int | None
    """The cycles of its longest single-end run, whose full reads match by their start alone."""
    copies: dict[int, int]
    """How many molecules were seen once, twice, and so on."""
    trimmed_copies: int = 0
    """Duplicates that lack a base or two at an end."""
    told_by_umi: int = 0
    """Molecules that only their UMIs told from another."""


@dataclass(frozen=True)
class DedupResult:
    bam: Path
    records_in: int
    records_out: int
    templates: int
    molecules: int
    duplicates: int
    duplication_rate: float | None
    complexity: Estimate
    """The sum over the libraries."""
    libraries: list[LibraryDuplication]
    warnings: list[Notice]
