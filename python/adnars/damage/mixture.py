"""The likelihood of a library's molecules, as a mixture of ancient ones and a contaminant's.

A molecule has three parts: its two ends and its interior. The core gives each a ratio `1 + x`: how
much likelier its bases are in this library than with no damage, summed over the hidden overhang.
Given the molecule's level of damage, in units of the library's mean, the parts are independent:

    L = c (1 + b x_inside) + (1 - c) E[ prod over parts (1 + level * scale * x / (1 - c)) ]

- `c` is the contaminant's share, which may depend on length. Its mean over molecules is reported.
- `level` has a mean of one. A share of the ancient molecules, `faint`, has a fifth of the others'.
- `scale` is near one. It carries the uncertainty of each part's rates, and a trend with length.
- `b` is near zero. It carries that of the errors and true variants, which mimic damage in all.
- In a double-stranded library a nick sets which strand each base was copied from. That ties the
  parts together a little, so `nick` is added to the mean square of the level.

Damage in two parts at once shows the variance of the level, to which a contaminant and faint
molecules both add. Only damage in all three tells them apart.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from adnars._core.damage import Patterns

Vector: TypeAlias = NDArray[np.float64]

SHARE, FAINT, MIMICRY, SHARE_SLOPE, SHARE_BEND, DAMAGE_SLOPE, NICK = range(7)
SCALES = slice(7, 10)
"""A point's entries. The slopes and the bend are on the standardised log of the length."""
FAINT_LEVEL = 0.2
LEAST_SHARE, MOST_SHARE = 1e-4, 0.995
START = np.array([0.3, 0, 0, 0, 0, 0, 0, 1, 1, 1])
_LOWEST = np.array([LEAST_SHARE, 0, -10, -8, -3, -1, 0, 0, 0, 0])
_HIGHEST = np.array([MOST_SHARE, 1 / (1 + FAINT_LEVEL), 10, 8, 3, 1, 1, 30, 30, 30])
"""That many faint molecules give the widest spread that levels within their range can have."""
_MIMICRY_ERROR = 0.3
"""How far the reverse transition may be from the errors and variants that it stands for."""
_SCALE_ERROR = 5.0
"""Wide: the interior's rate is an average over bases, of which a long contaminant has most."""
_LENGTH_EFFECTS = (2, 0.5, 0.1)
"""A contaminant is often much longer, but an ancient molecule's damage depends little on that."""
_NICK_EFFECTS = (0.06, 0.03)
"""With one end damaged, and with both, where those on C to T and on G to A mostly cancel."""
_OUTLIERS = 1e-4
"""The share of molecules whose parts are taken as unrelated, so that none is impossible."""
_MOST_STEPS = 40
_TOLERANCE = 0.005


@dataclass(frozen=True)
class Fit:
    point: Vector
    log_posterior: float
    information: Vector


class Mixture:
    def __init__(self, patterns: "Patterns", mimicry: float, ends: Mapping[int, int]) -> None:
        """`mimicry` is the rate of what looks like deamination inside, over that of the real.

        `ends` has each damaged end's kind of change. An undamaged end does not count:
        it is more interior, and not independent of it.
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
        spreads = np.full(len(START), _SCALE_ERROR)
        spreads[[SHARE_SLOPE, SHARE_BEND, DAMAGE_SLOPE]] = _LENGTH_EFFECTS
        spreads[MIMICRY] = min(_MIMICRY_ERROR * mimicry, _SCALE_ERROR)
        spreads[NICK] = _NICK_EFFECTS[len(ends) - 1] if _may_have_nicks(ends) else 1e-4
        self.precision = spreads**-2.0
        self.precision[[SHARE, FAINT]] = 0

    def fit(self, start: Vector, fixed: Sequence[int]) -> Fit:
        """The highest point with the `fixed` entries as they are, by Fisher's scoring."""
        point = start
        height, scores = self._evaluate(point)
        for _ in range(_MOST_STEPS):
            weighted = scores * self.counts
            slope = weighted.sum(axis=1) - self.precision * (point - START)
            # The small ridge keeps it invertible where the reads say nothing.
            information = weighted @ scores.T + np.diag(self.precision + 0.01)
            step = _bounded_step(point, slope, information, fixed)
            while step @ slope / 2 > _TOLERANCE:
                further = (point + step).clip(_LOWEST, _HIGHEST)
                if (there := self._evaluate(further))[0] > height:
                    point, (height, scores) = further, there
                    break
                step /= 2
            else:
                break
        return Fit(point, height, information)

    def design_effect(self, fit: Fit, entry: int, fixed: Sequence[int]) -> float:
        """How many times the entry's variance grows for resting on a sample of the molecules."""
        free = [at for at in range(len(START)) if at not in fixed]
        covariance = np.linalg.inv(fit.information[np.ix_(free, free)])[free.index(entry)]
        influence = covariance @ self._evaluate(fit.point)[1][free]
        sums = np.bincount(self.strata, self.sampled * influence)
        means = sums / np.maximum(np.bincount(self.strata, self.sampled), 1)
        added = (self.counts * (self.weights - 1)) @ (influence - means[self.strata]) ** 2
        return float(1 + added / covariance[free.index(entry)])

    def _evaluate(self, point: Vector) -> tuple[float, Vector]:
        """The log posterior, and by entry and pattern the slope of the log-likelihood."""
        own, own_slopes = self._shares_by_length(point)
        share, length = own[self.length_class], self.lengths[self.length_class]
        unit = self.excess * (np.exp(point[DAMAGE_SLOPE] * length) / (1 - point[SHARE]))
        five, three, inside = parts = unit * point[SCALES, None]
        pairs, triple = five * three + (five + three) * inside, five * three * inside
        (second, third), (second_slope, third_slope) = _moments(point[FAINT])
        second += point[NICK]
        ancient = 1 + five + three + inside + second * pairs + third * triple
        modern = 1 + point[MIMICRY] * self.excess[2]
        mixed = (1 - share) * ancient + share * modern
        likelihood = np.maximum(mixed, 0) + self.outliers

        others = np.array([three * inside, five * inside, five * three])
        by_part = (1 - share) * (1 + second * (parts.sum(axis=0) - parts) + third * others)
        by_level = (by_part * parts).sum(axis=0)
        scores = np.empty((len(point), len(share)))
        scores[[SHARE, SHARE_SLOPE, SHARE_BEND]] = own_slopes[:, self.length_class] * (
            modern - ancient
        )
        scores[SHARE] += by_level / (1 - point[SHARE])
        scores[FAINT] = (1 - share) * (second_slope * pairs + third_slope * triple)
        scores[NICK] = (1 - share) * pairs
        scores[MIMICRY] = share * self.excess[2]
        scores[DAMAGE_SLOPE] = by_level * length
        scores[SCALES] = by_part * unit
        scores *= (mixed > 0) / likelihood
        prior = -self.precision @ (point - START) ** 2 / 2
        return float((self.counts * np.log(likelihood)).sum() + prior), scores

    def _shares_by_length(self, point: Vector) -> tuple[Vector, Vector]:
        """Logistic in the length, with the point's mean; and their slopes by its three entries."""
        terms = np.array([self.lengths, self.lengths**2])
        odds = np.exp(point[[SHARE_SLOPE, SHARE_BEND]] @ terms)
        odds *= point[SHARE] / (1 - point[SHARE])
        for _ in range(_MOST_STEPS):
            shares = odds / (1 + odds)
            variances = shares * (1 - shares)
            mean_variance = self.by_length @ variances
            if abs(step := (point[SHARE] - self.by_length @ shares) / mean_variance) < 1e-9:
                break
            odds *= np.exp(min(max(step, -2), 2))
        centred = terms - (terms @ (self.by_length * variances))[:, None] / mean_variance
        return shares, np.vstack([variances / mean_variance, variances * centred])


def _may_have_nicks(ends: Mapping[int, int]) -> bool:
    """All but a library with the same change at both ends, which is single-stranded."""
    return ends.get(0) != ends.get(1)


def _moments(faint: float) -> tuple[Vector, Vector]:
    """The level's second and third, and their slopes by the share of faint molecules."""
    powers = np.arange(1, 4)
    slopes = FAINT_LEVEL**powers - 1
    raw = 1 + faint * slopes
    moments = raw / raw[0] ** powers
    return moments[1:], (moments * (slopes / raw - powers * slopes[0] / raw[0]))[1:]


def _bounded_step(
    point: Vector, slope: Vector, information: Vector, fixed: Sequence[int]
) -> Vector:
    """Newton's, in the entries that it does not push past the bound at which they stand."""
    free = np.ones(len(point), bool)
    free[list(fixed)] = False
    while True:
        step = np.zeros_like(point)
        step[free] = np.linalg.solve(information[np.ix_(free, free)], slope[free])
        blocked = free & np.where(step < 0, point <= _LOWEST, point >= _HIGHEST)
        if not blocked.any():
            return step
        free &= ~blocked
