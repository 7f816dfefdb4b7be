"""Uncertainty as results hold it: the interval of a count, and a likelihood curve."""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import NDArray

from adnars._core.statistics import Curve
from adnars.summary import Estimate

UNKNOWN = Estimate(None, 0.0, 1.0)
Z_95 = 1.96
_MOST_REFINEMENTS = 12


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
    heights: Callable[[list[float]], list[float]], first: list[float], bounds: tuple[float, float]
) -> list[tuple[float, float]]:
    """Rising places with their log-likelihoods: the `first`, and then wherever the core's `Curve`
    wants, until they cover the weight."""
    found: dict[float, float] = {}
    wanted = list(dict.fromkeys(first))
    for _ in range(_MOST_REFINEMENTS):
        found.update(zip(wanted, heights(wanted), strict=True))
        if not (wanted := Curve(sorted(found.items())).wanted(bounds)):
            break
    return sorted(found.items())
