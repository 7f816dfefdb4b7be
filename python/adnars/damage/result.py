"""What `damage` returns."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.alignments.file import ReadCounts
from adnars.deamination.ends import LibraryKind
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate, Notice

Rates: TypeAlias = dict[str, NDArray[np.float64]]


@dataclass(frozen=True)
class LibraryDamage:
    name: str | None
    """Its `LB`."""
    kind: LibraryKind
    molecules: int
    contamination: Estimate
    nuclear_contamination: Estimate | None
    """Without the mitochondrion; `None` unless the reads were mapped to a whole genome."""
    masked_ends: dict[str, int] = field(default_factory=dict)
    """With `mask_ends`, how many bases by end and change, like `"5' C>T"`."""
    least_contamination: float | None = None
    """The lower bound, if the ancient molecules differ up to fivefold in their damage."""
    least_nuclear_contamination: float | None = None
    uneven_damage: bool = False
    """Whether the reads show that they differ."""
    median_length: int | None = None
    five_prime_damage: Estimate = UNKNOWN
    three_prime_damage: Estimate = UNKNOWN


@dataclass(frozen=True)
class CpgRates:
    """C to T and G to A, at the reference's CpG and elsewhere."""

    five_prime: Rates
    three_prime: Rates
    other_five_prime: Rates
    other_three_prime: Rates


@dataclass(frozen=True)
class WrittenBam:
    kind: str
    """`damaged`, `rescaled` or `masked`."""
    bam: Path
    records: int
    changed_bases: int


@dataclass(frozen=True)
class DamageResult:
    """Rates are keyed like `"C>T"`, on the molecule's strand; entry 0 is the end's last base."""

    library: LibraryKind
    contamination: Estimate
    """The contaminant's share of molecules, from damage alone."""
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
    nuclear_contamination: Estimate | None = None
    libraries: list[LibraryDamage] = field(default_factory=list)
    written: list[WrittenBam] = field(default_factory=list)
    least_contamination: float | None = None
    least_nuclear_contamination: float | None = None
    contdeam: Estimate = UNKNOWN
    """The published estimate, from the ends alone."""
    five_prime_damage: Estimate = UNKNOWN
    three_prime_damage: Estimate = UNKNOWN
    """The last base's rate of the change that this kind of library has there."""
    cpg: CpgRates | None = None
    """Where CpG is more damaged than other cytosines."""
