"""endoCaller: both genomes, from each molecule's probability of being endogenous
(equations 25 to 27)."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Reads
from adnars.mito.published.cont_deam import Rates

if TYPE_CHECKING:
    from adnars._core.mito import Genome

_MIN_PRIOR = 0.01
"""The program leaves either source this much room."""


@dataclass(frozen=True)
class LogNormal:
    """Of a source's lengths."""

    location: float
    scale: float
    molecules: int

    def log_density(self, lengths: NDArray[np.uintp]) -> NDArray[np.float64]:
        """Equation 26."""
        spread = (np.log(lengths) - self.location) / self.scale
        return np.asarray(-(spread**2) / 2 - np.log(lengths * self.scale * np.sqrt(2 * np.pi)))

    @property
    def mean(self) -> float:
        return float(np.exp(self.location + self.scale**2 / 2))


@dataclass(frozen=True)
class Sides:
    """What is known of the endogenous molecules, and then of the contaminant's."""

    rates: tuple[Rates, Rates]
    lengths: tuple[LogNormal, LogNormal] | None = None


def endo_caller(reads: Reads, share: float, sides: Sides, several: bool) -> list["Genome"]:
    prior = np.clip(1 - share, _MIN_PRIOR, 1 - _MIN_PRIOR)
    # A first call, with every molecule alike, gives the template of equations 21 and 23.
    template = reads.endo_caller(np.full(len(reads.lengths), prior), sides.rates, several)[0]
    probabilities = endogenous_chances(reads, prior, sides, template.posteriors)
    return reads.endo_caller(probabilities, sides.rates, several)


def endogenous_chances(
    reads: Reads, prior: float, sides: Sides, template: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Equations 25 and 27 as one, so that the prior counts once."""
    log_odds = np.log(prior / (1 - prior)) + reads.deamination_ratios(sides.rates[0], template)
    if sides.lengths:
        own, other = (fit.log_density(reads.lengths) for fit in sides.lengths)
        log_odds += own - other
    return np.asarray((1 + np.tanh(log_odds / 2)) / 2)
