"""A library to be simulated, as the core takes it, and the damage of each kind of library."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Damage:
    """The model of Briggs et al. (2007)."""

    overhang: float = 0.0
    """The probability that an overhang goes on for one more base."""
    single_strand_rate: float = 0.0
    double_strand_rate: float = 0.0
    single_stranded: bool = False
    copied_only: bool = False

    def scaled(self, factor: float) -> "Damage":
        return replace(
            self,
            single_strand_rate=self.single_strand_rate * factor,
            double_strand_rate=self.double_strand_rate * factor,
        )


LIBRARY_KINDS = {
    "double": Damage(0.55, 0.6, 0.012),
    "single": Damage(0.55, 0.65, 0.015, single_stranded=True),
    "half-udg": Damage(0.1, 0.8, 0.0003),
    "full-udg": Damage(),
    "3-prime-only": Damage(0.55, 0.6, 0.012, copied_only=True),
}
UNTREATED = {"half-udg": "double", "full-udg": "double"}
"""The kind that a treated library would have been, and that its methylated CpG still shows."""


@dataclass(frozen=True)
class Individual:
    label: str
    genome: bytes
    places: NDArray[np.int32]
    """Each base's position on the reference, or -1; empty where they correspond one to one."""
    weight: float
    """Its share of the molecules."""
    median_length: float
    damage: Damage
    methylation: float
    """The share of its molecules whose CpG have `cpg_damage` instead."""
    cpg_damage: Damage
    circular: bool
    heteroplasmy: list[tuple[int, int, float]]
    distant: bool
    """A BAM holds only those of its molecules that a mapper would find."""


@dataclass(frozen=True)
class Library:
    name: str | None
    individuals: list[Individual]
    first_molecule: int
    molecules: int
    length_spread: float
    lengths: tuple[int, int]
    duplication: float
    quality: float
    seed: int

    def mean_length(self, median: float) -> float:
        lengths = np.arange(self.lengths[0], self.lengths[1] + 1)
        log_density = -((np.log(lengths / median) / self.length_spread) ** 2) / 2 - np.log(lengths)
        return float(np.average(lengths, weights=np.exp(log_density - log_density.max())))
