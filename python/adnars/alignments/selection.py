"""Which of an alignment file's molecules to read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adnars.options import Option, PathLike, StageOptions


@dataclass(frozen=True)
class Contig:
    number: int
    name: str
    length: int
    """0 where a SAM file has no header."""
    aliases: tuple[str, ...] = ()
    """From the header's AN tag."""
    topology: str | None = None
    """From its TP tag."""

    @property
    def names(self) -> tuple[str, ...]:
        return self.name, *self.aliases


MinMappingQuality: TypeAlias = Annotated[int, Option("Leave out reads below this.", (0, 255))]
MappedTo: TypeAlias = Annotated[
    PathLike | None, Option("What the reads were mapped to.", metavar="FASTA", otherwise="the rCRS")
]


@dataclass(frozen=True, kw_only=True)
class Filters(StageOptions):
    """The options of every stage that reads alignments."""

    min_mapping_quality: MinMappingQuality = 20
    min_length: Annotated[int, Option("Leave out shorter reads.", (0, 60_000))] = 25
    keep_duplicates: Annotated[bool, Option("Use reads flagged as duplicates.")] = False


@dataclass(frozen=True)
class Windows:
    """Parts of contigs, in order and apart; zero-based and half-open."""

    contigs: NDArray[np.int64]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    @classmethod
    def of(cls, rows: ArrayLike) -> "Windows":
        """From rows of a contig's number, a start and an end, in any order."""
        columns = np.asarray(rows, np.int64).reshape(-1, 3).T
        return cls(*np.ascontiguousarray(columns[:, np.lexsort(columns[::-1])]))

    def rows(self) -> list[tuple[int, int, int]]:
        return list(
            zip(self.contigs.tolist(), self.starts.tolist(), self.ends.tolist(), strict=True)
        )


@dataclass(frozen=True)
class Selection:
    """Which molecules to read, and against what."""

    filters: Filters
    reference: Callable[[int], bytes | None] = lambda _: None
    """A contig's letters by its number; `None` leaves the MD tags to tell them."""
    contig: int | None = None
    span: tuple[int, int] | None = None
    """Zero-based and half-open, within the contig."""
    circular: bool = False
    indexed_fasta: Path | None = None
    """For CRAM, where the reference is too large to be written out again."""
    windows: Sequence[tuple[int, int, int]] = ()
    """For CRAM with no `contig`: convert just these contigs, starts and ends."""
