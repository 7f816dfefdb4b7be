"""The parameters of the default method.

The guide is the genome from which the sample's diverged: the reference, or a nearer relative.
Hidden at each site is the sample's base `b`, and the molecules show the bases `x_i`:

    P(b | x) ∝ P(b | guide) * prod over molecules P(x_i | b)

`P(b | guide)` is the contig's `Divergence`. `P(x_i | b)` is the library's `Noise`: damage, then
sequencing error.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Noise


@dataclass(frozen=True)
class Divergence:
    """The probabilities that a site differs from the guide."""

    transitions: float
    transversions: float

    @property
    def total(self) -> float:
        return self.transitions + self.transversions

    def updated(self, differences: NDArray[np.float64], weight: float) -> "Divergence":
        """The posterior mean, with this as a Dirichlet prior of `weight` sites."""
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
    """The false indels that molecules show, as a multiple of the usual rate."""


NO_INDELS = IndelRates(0)


@dataclass(frozen=True)
class Model:
    noise: Noise
    divergences: list[Divergence]
    """By stretch."""
    indels: IndelRates = NO_INDELS
