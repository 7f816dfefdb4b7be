"""The contaminant's share with its interval, from the objective's profile about a peak."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import asin, sin, sqrt

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import interval
from adnars.mito.fit import Fit, climb, evaluate, step
from adnars.mito.parameters import LEAST_SHARE, Parameters, share_of
from adnars.summary import Estimate

_RELEVANT_DROP = 4.5
"""Shares further below the peak hold no weight that matters."""
_MOST_ROUNDS_A_POINT = 6
_CLOSE = 0.5
"""A point is near enough its best once a round gains less than this."""
_FILLING = 4
_HIGHER = 1.5
_MOST_POINTS = 8


@dataclass(frozen=True)
class Profile:
    """The objective at rising shares, with all other parameters at their best."""

    peak: Fit
    of_bases: NDArray[np.float64]
    of_molecules: NDArray[np.float64]
    objectives: NDArray[np.float64]

    def bases(self) -> Estimate:
        return Estimate(*interval(self.of_bases.tolist(), self.objectives.tolist()))

    def molecules(self) -> Estimate:
        bounds = interval(self.of_bases.tolist(), self.objectives.tolist())
        return Estimate(*np.interp(bounds, self.of_bases, self.of_molecules).tolist())


@dataclass(frozen=True)
class _Point:
    """What is kept of a fit. Its mixture is as large as the library."""

    parameters: Parameters
    of_molecules: float
    objective: float

    @classmethod
    def of(cls, fit: Fit) -> "_Point":
        return cls(fit.parameters, share_of(fit.expected.molecules), fit.objective)


def trace(fit: Fit, most: float, restarts: int = 3) -> Profile:
    """From none to the `most` that the share can be."""
    points = {fit.share: _Point.of(fit)}
    for end in (LEAST_SHARE, most - LEAST_SHARE):
        for point in _towards(fit, end):
            if point.objective > fit.objective + _HIGHER and restarts and not fit.parameters.uneven:
                # The walk has come upon a higher peak.
                return trace(climb(point), most, restarts - 1)
            points[point.share] = _Point.of(point)
            del point
    top = max(points.values(), key=lambda point: point.objective)
    if top.objective > fit.objective + _HIGHER and restarts:
        # An uneven share's windows take up what a step would answer to, so the walk finds its peak.
        again = replace(evaluate(fit.mixture.copy(), top.parameters), converged=fit.converged)
        return trace(again, most, restarts=0)
    rows = np.array(
        [(share, point.of_molecules, point.objective) for share, point in sorted(points.items())]
    )
    # The objective cannot be taken at a share of none or all, but it is nearly there.
    if rows[0, 0] < 3 * LEAST_SHARE:
        rows[0, :2] = 0
    if rows[-1, 0] > 1 - 3 * LEAST_SHARE:
        rows[-1, :2] = 1
    return Profile(fit, *_filled(*rows.T))


def _filled(
    bases: NDArray[np.float64], molecules: NDArray[np.float64], objectives: NDArray[np.float64]
) -> tuple[NDArray[np.float64], ...]:
    """With more shares between the points, on the parabola through the three nearest."""
    if len(bases) < 3:
        return bases, molecules, objectives
    steps = np.linspace(0, len(bases) - 1, _FILLING * (len(bases) - 1) + 1)
    shares = np.interp(steps, np.arange(len(bases)), bases)
    # A point near a neighbour would bend the parabola by its rounding, so the gentler bend is used.
    slopes = np.diff(objectives) / np.diff(bases)
    bends = np.pad(np.diff(slopes) / (bases[2:] - bases[:-2]), 1, "edge")
    at = np.minimum(steps.astype(int), len(bases) - 2)
    bend = np.minimum(np.maximum(bends[at], bends[at + 1]), 0)
    rise = bend * (shares - bases[at]) * (shares - bases[at + 1])
    return shares, np.interp(shares, bases, molecules), np.interp(shares, bases, objectives) + rise


def _towards(peak: Fit, end: float) -> Iterator[Fit]:
    """Steps of about one standard error, on the angular scale where that is nearly constant."""
    start, last = asin(sqrt(peak.share)), asin(sqrt(end))
    information = peak.expected.information[:, 0, 0].sum() / (peak.share * (1 - peak.share))
    depth = peak.expected.bases[:, :2].sum() / peak.parameters.sites
    # Deep genomes do not change with the share, so one round finds each point.
    are_known = peak.is_deep and not peak.parameters.uneven
    stride = (
        (1.0 if are_known else 0.6)
        / sqrt(max(information, 10 * depth, 10))
        * (1 + 2 * peak.local_spread)
    )
    mixture, fit, top, distance = peak.mixture.copy(), peak, peak.objective, 0.0
    for _ in range(_MOST_POINTS):
        if distance > abs(last - start) - 1e-3:
            return
        distance = min(distance + stride, abs(last - start))
        share = sin(start + np.sign(last - start) * distance) ** 2
        for number in range(_MOST_ROUNDS_A_POINT):
            before, fit = fit, evaluate(mixture, step(fit, share=share))
            if are_known or (number and abs(fit.objective - before.objective) < _CLOSE):
                break
        yield fit
        top = max(top, fit.objective)
        if (drop := top - fit.objective) > _RELEVANT_DROP:
            return
        stride = min(1.2 * distance / sqrt(2 * drop + 1e-9), 2 * stride)
