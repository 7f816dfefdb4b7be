"""Uncertainty as results hold it: the interval of a count, and a likelihood curve."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from adnars._core.statistics import Curve
from adnars.summary import Estimate

UNKNOWN = Estimate(None, 0.0, 1.0)
Z_95 = 1.96
_MOST_REFINEMENTS = 10


@dataclass(frozen=True)
class LikelihoodCurve:
    shares: NDArray[np.float64]
    log_likelihoods: NDArray[np.float64]
    """Against the peak."""

    @classmethod
    def of(cls, points: NDArray[np.float64]) -> "LikelihoodCurve":
        return cls(points[:, 0], points[:, 1] - points[:, 1].max(initial=-np.inf))


def proportion(part: float, whole: float) -> Estimate:
    """With Wilson's score interval, which does not collapse at zero."""
    if whole <= 0:
        return UNKNOWN
    centre = (part + Z_95**2 / 2) / (whole + Z_95**2)
    margin = Z_95 * sqrt(part * (whole - part) / whole + Z_95**2 / 4) / (whole + Z_95**2)
    return Estimate(part / whole, max(centre - margin, 0.0), min(centre + margin, 1.0))


def trace_profile(
    height: Callable[[float], float],
    first: Iterable[float],
    bounds: tuple[float, float],
    points: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A log-likelihood that is costly to evaluate, at so many places that cover its weight.

    It is evaluated at the `first` places, and then wherever the core's `Curve` wants.
    """
    heights: dict[float, float] = {}
    wanted = list(dict.fromkeys(first))
    for _ in range(_MOST_REFINEMENTS):
        heights |= {place: height(place) for place in wanted}
        curve = Curve(sorted(heights.items()))
        if not (wanted := curve.wanted(bounds)):
            break
    known = sorted(heights)
    places = np.interp(np.linspace(0, len(known) - 1, points), np.arange(len(known)), known)
    return places, curve.at(places.tolist())
