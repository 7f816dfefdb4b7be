"""The parameters of the default method.

Hidden at each site is the genome's base, which is the guide's or else differs from it at the
contig's divergence. Molecules show it through the library's noise: damage, then sequencing error.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Noise


@dataclass(frozen=True)
class Divergence:
    """The chances that a site differs from the guide."""

    transitions: float
    transversions: float

    @property
    def total(self) -> float:
        return self.transitions + self.transversions

    def after(self, differences: NDArray[np.float64], weight: float) -> "Divergence":
        """This belief, worth `weight` sites, updated by sites that are the same or differ."""
        same, transitions, transversions = differences.tolist()
        sites = same + transitions + transversions + weight
        return Divergence(
            (transitions + weight * self.transitions) / sites,
            (transversions + weight * self.transversions) / sites,
        )


@dataclass(frozen=True)
class IndelRates:
    indels: float
    """In the genome, for each site."""
    slippage_scale: float = 1.0
    """The false indels that molecules show, for each one that is usual."""


NO_INDELS = IndelRates(0)


@dataclass(frozen=True)
class Model:
    noise: Noise
    divergences: list[Divergence]
    """By stretch."""
    indels: IndelRates = NO_INDELS
