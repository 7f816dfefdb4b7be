"""A share that varies along the genome, as capture baits and stray PCR products make it.

Each window's log odds of the contaminant has an effect of its own, drawn from a normal
distribution. Its spread is chosen by the evidence, summed over the effects by Laplace's method,
and is zero in an even library.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from adnars._core.mito import Expectation

_SPREADS = np.array([0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.2, 3])
_LOG_PRIOR_UNEVEN = -2.5
"""Of each of those spreads against none."""
_LONGEST_STEP = 1.5


@dataclass(frozen=True)
class LocalShare:
    effects: NDArray[np.float64]
    spread: float = 0.0
    offset: float = 0.0
    """Added to every effect, so that the windows' shares average to the overall one."""

    def log_prior(self, expected: "Expectation") -> float:
        if not self.spread:
            return 0.0
        volume = np.log1p(self.spread**2 * expected.window_information).sum()
        return float(_LOG_PRIOR_UNEVEN - ((self.effects / self.spread) ** 2).sum() / 2 - volume / 2)

    def refitted(self, expected: "Expectation", share: float, *, keep_spread: bool) -> "LocalShare":
        information = expected.window_information
        pulls = expected.window_scores + information * self.effects
        # What all windows have in common belongs to the overall share.
        pulls -= information * pulls.sum() / (information.sum() + 1e-12)
        spread = self.spread if keep_spread else _best_spread(pulls, information)
        if not spread:
            return LocalShare(np.zeros_like(pulls))
        variances = 1 / (information + spread**-2)
        step = np.clip(pulls * variances - self.effects, -_LONGEST_STEP, _LONGEST_STEP)
        effects = self.effects + step
        return LocalShare(
            effects, spread, _offset(effects, variances, expected.window_molecules, share)
        )


def _best_spread(pulls: NDArray[np.float64], information: NDArray[np.float64]) -> float:
    variances = _SPREADS[:, None] ** 2
    gains = pulls**2 / (information + 1 / variances) - np.log1p(variances * information)
    evidence = gains.sum(axis=1) / 2 + _LOG_PRIOR_UNEVEN
    return float(_SPREADS[evidence.argmax()]) if evidence.max() > 0 else 0.0


def _offset(
    effects: NDArray[np.float64],
    variances: NDArray[np.float64],
    molecules: NDArray[np.float64],
    share: float,
) -> float:
    offsets = np.linspace(-12, 12, 97)
    # The mean of a logistic over a normal distribution is nearly a flatter logistic.
    log_odds = (logit(share) + offsets[:, None] + effects) / np.sqrt(1 + np.pi * variances / 8)
    means = (molecules / (1 + np.exp(-log_odds))).sum(axis=1) / molecules.sum()
    return float(np.interp(logit(share), np.log(means / (1 - means + 1e-12)), offsets))


def logit(share: float) -> float:
    return float(np.log(share / (1 - share)))
