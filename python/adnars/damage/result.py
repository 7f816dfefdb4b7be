"""What `damage` returns."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.alignments.file import ReadCounts
from adnars.deamination.ends import LibraryKind
from adnars.summary import Estimate, Notice

Rates: TypeAlias = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class DamageResult:
    """Rates are keyed like `"C>T"`, on the molecule's strand; entry 0 is the end's last base."""

    library: LibraryKind
    contamination: Estimate
    """contDeam's share of molecules, from damage alone."""
    five_prime: Rates
    three_prime: Rates
    conditional_five_prime: Rates
    """In the molecules whose other end is deaminated."""
    conditional_three_prime: Rates
    lengths: NDArray[np.int64]
    """Whole molecules, by their length."""
    median_length: int | None
    reads: ReadCounts
    warnings: list[Notice]
