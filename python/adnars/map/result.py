"""What `map` found."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars.summary import NOT_IN_SUMMARY, Notice


@dataclass(frozen=True)
class ReadGroup:
    id: str
    sample: str
    library: str


@dataclass(frozen=True)
class ContigCoverage:
    name: str
    length: int
    circular: bool
    reads: int
    depth: float
    """The mean number of reads over a base."""
    breadth: float
    """The share of bases under at least one read."""
    depths: NDArray[np.uint32] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """The reads over each base; empty for a whole genome."""


@dataclass(frozen=True)
class MapResult:
    """Mates count as two reads. Depth and breadth are over the whole reference."""

    bam: Path
    reads: int
    mapped: int
    mapped_share: float | None
    ambiguous: int
    """Mapped reads that fit another place as well."""
    properly_paired: int
    depth: float
    breadth: float
    contigs: list[ContigCoverage]
    warnings: list[Notice]
