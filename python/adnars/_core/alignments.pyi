from pathlib import Path
from typing import final, type_check_only

import numpy as np
from numpy.typing import NDArray

from adnars.alignments.selection import Selection, Windows

@final
class Source:
    def __new__(cls, path: Path, name: Path) -> Source: ...
    @property
    def contigs(self) -> list[tuple[str, int]]: ...
    @property
    def header_text(self) -> str: ...
    @property
    def libraries(self) -> list[str | None]: ...
    @property
    def indexed(self) -> bool: ...
    def mapped_records(self, threads: int) -> list[int]: ...
    def bases_by_md_tags(self, contig: int, expected: str, threads: int) -> NDArray[np.uint8]:
        """By site, a bit for each base that a tag gives it. It stops once `expected` is sure."""

@type_check_only
class Counts:
    """It has the fields of `ReadCounts`."""

    records: int
    molecules: int

@final
class Molecules:
    def __new__(
        cls, source: Source, selection: Selection, most: int, threads: int
    ) -> Molecules: ...
    @staticmethod
    def sample(
        source: Source, selection: Selection, windows: Windows, most: int, threads: int
    ) -> list[Molecules]: ...
    @property
    def counts(self) -> Counts: ...
    def __len__(self) -> int: ...
    @property
    def cells(self) -> int: ...
    @property
    def same_end_pairs(self) -> tuple[int, int]: ...

def interval(shares: list[float], log_likelihoods: list[float]) -> tuple[float, float, float]: ...
