"""The likelihood of a library's molecules, as a mixture of ancient ones and a contaminant's.

A molecule has three parts: its two ends and its interior. For each, the core gives the likelihood
ratio `1 + x` of its bases with this library's damage against no damage, summed over the hidden
overhang. Given the molecule's level of damage, in units of the library's mean, the parts are
independent:

    L = c (1 + b x_inside) + (1 - c) E[ prod over parts (1 + level * scale * x / (1 - c)) ]

- `c` (`SHARE`) is the contaminant's share, which may depend on length. Its mean is reported.
- `level` has a mean of one. A share `LOW_DAMAGE` of the ancient molecules has a fifth of the
  others' level.
- `scale` (`SCALES`) is near one. It carries the uncertainty of each part's rates, and a trend with
  length (`DAMAGE_SLOPE`).
- `b` (`BACKGROUND`) is near zero. It carries the uncertainty of the errors and true variants, which
  look like damage in all molecules.
- In a double-stranded library a nick sets which strand each base was copied from. That correlates
  the parts a little, so `NICK` is added to the second moment of the level.

Damage in two parts at once shows the variance of the level, which both a contaminant and weakly
damaged molecules raise. Only damage in all three parts tells the two apart.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from adnars._core.damage import Patterns

Vector: TypeAlias = NDArray[np.float64]

SHARE, LOW_DAMAGE, BACKGROUND, SHARE_SLOPE, SHARE_CURVATURE, DAMAGE_SLOPE, NICK = range(7)
SCALES = slice(7, 10)
"""The parameters' indices. Slopes and curvature are on the standardised log of the length."""
LOW_LEVEL = 0.2
LEAST_SHARE, MOST_SHARE = 1e-4, 0.995
START = np.array([0.3, 0, 0, 0, 0, 0, 0, 1, 1, 1])
_LOWER_BOUNDS = np.array([LEAST_SHARE, 0, -10, -8, -3, -1, 0, 0, 0, 0])
_UPPER_BOUNDS = np.array([MOST_SHARE, 1 / (1 + LOW_LEVEL), 10, 8, 3, 1, 1, 30, 30, 30])
"""That share of weakly damaged molecules gives the level its highest variance."""
_BACKGROUND_SD = 0.3
"""How far the reverse transition may be from the errors and variants that it stands for."""
_SCALE_SD = 5.0
"""Wide: the interior's rate is an average over bases, of which a long contaminant has most."""
_LENGTH_SDS = (2, 0.5, 0.1)
"""A contaminant is often much longer, but an ancient molecule's damage depends little on that."""
_NICK_SDS = (0.06, 0.03)
"""With one end damaged, and with both, where those on C to T and on G to A mostly cancel."""
_OUTLIERS = 1e-4
"""The share of molecules whose parts are taken as unrelated, so that none is impossible."""
_MOST_STEPS = 40
_TOLERANCE = 0.005


@dataclass(frozen=True)
class Fit:
    parameters: Vector
    log_posterior: float
    information: Vector


class Mixture:
    def __init__(self, patterns: "Patterns", background: float, ends: Mapping[int, int]) -> None:
        """`background` is the rate of what looks like deamination inside, over that of the real.

        `ends` has each damaged end's kind of change. An undamaged end is left out, since it
        behaves as more interior, and is not independent of it.
        """
        ratios = np.where([0 in ends, 1 in ends, True], patterns.ratios, 1)
        self.strata, self.sampled, self.weights = (
            patterns.strata,
            patterns.sampled,
            patterns.weights,
        )
        self.counts = self.sampled * self.weights
        self.excess = np.ascontiguousarray(ratios.T) - 1
        self.outliers = _OUTLIERS * ratios.prod(axis=1)
        lengths, self.length_class = np.unique(patterns.log_lengths, return_inverse=True)
        self.by_length = np.bincount(self.length_class, self.counts) / self.counts.sum()
        lengths = lengths - self.by_length @ lengths
        self.lengths = (lengths / max((self.by_length @ lengths**2) ** 0.5, 0.1)).clip(-3, 3)
        prior_sds = np.full(len(START), _SCALE_SD)
        prior_sds[[SHARE_SLOPE, SHARE_CURVATURE, DAMAGE_SLOPE]] = _LENGTH_SDS
        prior_sds[BACKGROUND] = min(_BACKGROUND_SD * background, _SCALE_SD)
        prior_sds[NICK] = _NICK_SDS[len(ends) - 1] if _may_have_nicks(ends) else 1e-4
        self.precision = prior_sds**-2.0
        self.precision[[SHARE, LOW_DAMAGE]] = 0

    def fit(self, start: Vector, fixed: Sequence[int]) -> Fit:
        """The posterior mode with the `fixed` parameters held, by BHHH steps with step halving.

        BHHH takes the information to be the outer product of the patterns' scores.
        """
        parameters = start
        log_posterior, scores = self._evaluate(parameters)
        for _ in range(_MOST_STEPS):
            weighted = scores * self.counts
            gradient = weighted.sum(axis=1) - self.precision * (parameters - START)
            # The small ridge keeps it invertible where the reads say nothing.
            information = weighted @ scores.T + np.diag(self.precision + 0.01)
            step = _bounded_step(parameters, gradient, information, fixed)
            while step @ gradient / 2 > _TOLERANCE:
                proposal = (parameters + step).clip(_LOWER_BOUNDS, _UPPER_BOUNDS)
                if (evaluated := self._evaluate(proposal))[0] > log_posterior:
                    parameters, (log_posterior, scores) = proposal, evaluated
                    break
                step /= 2
            else:
                break
        return Fit(parameters, log_posterior, information)

    def design_effect(self, fit: Fit, parameter: int, fixed: Sequence[int]) -> float:
        """The factor by which stratified sampling inflates the parameter's variance."""
        free = [at for at in range(len(START)) if at not in fixed]
        covariance = np.linalg.inv(fit.information[np.ix_(free, free)])[free.index(parameter)]
        influence = covariance @ self._evaluate(fit.parameters)[1][free]
        sums = np.bincount(self.strata, self.sampled * influence)
        means = sums / np.maximum(np.bincount(self.strata, self.sampled), 1)
        added = (self.counts * (self.weights - 1)) @ (influence - means[self.strata]) ** 2
        return float(1 + added / covariance[free.index(parameter)])

    def _evaluate(self, parameters: Vector) -> tuple[float, Vector]:
        """The log posterior, and the scores by parameter and pattern."""
        own, own_slopes = self._shares_by_length(parameters)
        share, length = own[self.length_class], self.lengths[self.length_class]
        unit = self.excess * (np.exp(parameters[DAMAGE_SLOPE] * length) / (1 - parameters[SHARE]))
        five, three, inside = parts = unit * parameters[SCALES, None]
        pairs, triple = five * three + (five + three) * inside, five * three * inside
        (second, third), (second_slope, third_slope) = _moments(parameters[LOW_DAMAGE])
        second += parameters[NICK]
        ancient = 1 + five + three + inside + second * pairs + third * triple
        contaminant = 1 + parameters[BACKGROUND] * self.excess[2]
        mixed = (1 - share) * ancient + share * contaminant
        likelihood = np.maximum(mixed, 0) + self.outliers

        others = np.array([three * inside, five * inside, five * three])
        by_part = (1 - share) * (1 + second * (parts.sum(axis=0) - parts) + third * others)
        by_level = (by_part * parts).sum(axis=0)
        scores = np.empty((len(parameters), len(share)))
        scores[[SHARE, SHARE_SLOPE, SHARE_CURVATURE]] = own_slopes[:, self.length_class] * (
            contaminant - ancient
        )
        scores[SHARE] += by_level / (1 - parameters[SHARE])
        scores[LOW_DAMAGE] = (1 - share) * (second_slope * pairs + third_slope * triple)
        scores[NICK] = (1 - share) * pairs
        scores[BACKGROUND] = share * self.excess[2]
        scores[DAMAGE_SLOPE] = by_level * length
        scores[SCALES] = by_part * unit
        scores *= (mixed > 0) / likelihood
        prior = -self.precision @ (parameters - START) ** 2 / 2
        return float((self.counts * np.log(likelihood)).sum() + prior), scores

    def _shares_by_length(self, parameters: Vector) -> tuple[Vector, Vector]:
        """Logistic in the length, with `SHARE` as its mean; and its three derivatives."""
        terms = np.array([self.lengths, self.lengths**2])
        odds = np.exp(parameters[[SHARE_SLOPE, SHARE_CURVATURE]] @ terms)
        odds *= parameters[SHARE] / (1 - parameters[SHARE])
        for _ in range(_MOST_STEPS):
            shares = odds / (1 + odds)
            variances = shares * (1 - shares)
            mean_variance = self.by_length @ variances
            if abs(step := (parameters[SHARE] - self.by_length @ shares) / mean_variance) < 1e-9:
                break
            odds *= np.exp(min(max(step, -2), 2))
        centred = terms - (terms @ (self.by_length * variances))[:, None] / mean_variance
        return shares, np.vstack([variances / mean_variance, variances * centred])


def _may_have_nicks(ends: Mapping[int, int]) -> bool:
    """All but a library with the same change at both ends, which is single-stranded."""
    return ends.get(0) != ends.get(1)


def _moments(low_damage: float) -> tuple[Vector, Vector]:
    """The level's second and third moments, and their derivatives by `low_damage`."""
    powers = np.arange(1, 4)
    slopes = LOW_LEVEL**powers - 1
    raw = 1 + low_damage * slopes
    moments = raw / raw[0] ** powers
    return moments[1:], (moments * (slopes / raw - powers * slopes[0] / raw[0]))[1:]


def _bounded_step(
    parameters: Vector, gradient: Vector, information: Vector, fixed: Sequence[int]
) -> Vector:
    """A Newton step with an active set: a parameter at a bound that it would cross is held."""
    free = np.ones(len(parameters), bool)
    free[list(fixed)] = False
    while True:
        step = np.zeros_like(parameters)
        step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        blocked = free & np.where(
            step < 0, parameters <= _LOWER_BOUNDS, parameters >= _UPPER_BOUNDS
        )
        if not blocked.any():
            return step
        free &= ~blocked
