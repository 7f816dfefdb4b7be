"""Fits the share with linkage. The core's `xcontam/linkage.rs` has the likelihood.

Beside the share, three things are unknown: how often the male's X jumps to any of the panel's
haplotypes, how often to a relative of the last, and how often an allele is not the copied one.

A real X is only roughly such a mosaic, so the fit takes some of a contaminant's reads for the
male's own. How many is measured as a chemist would, by standard addition: the library is spiked
with a known share of reads from the panel, and the part that the fit recovers scales the estimate.
That part's own error widens the interval.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core import xcontam as core
from adnars._core.alignments import interval

Vector: TypeAlias = NDArray[np.float64]

# A point is the share and the logs of the other three, which have a normal prior. It is centred
# near hapCon's fixed values, and is wide enough for the reads to set the jumps.
_USUAL = np.array([0, *np.log([200, 200, 0.001])])
_PRECISION = np.diag([0, 1.5**-2, 1.5**-2, 1])
_LOWEST, _HIGHEST = np.array([0, 0, 0, -12.0]), np.array([0.5, 12, 12, 0])
_NUDGES = np.array([1e-4, 5e-3, 5e-3, 5e-2])
_BLOCKS = 200
_MOST_ROUNDS = 30
_STEADY = 0.05
"""A step that promises less than this in log-likelihood is the last."""
_SPIKE = 0.15
_SPIKED_SITES = 150_000
"""Over all the spiked copies, which tells the recovery to about 1%."""
_COPIES = (4, 64)
_RECOVERY_SPREAD = 0.1
"""Of its prior, about 1: it keeps a thin library's chance from scaling the estimate."""


@dataclass(frozen=True)
class Parameters:
    share: float
    far_jumps: float
    near_jumps: float
    miscopy: float

    @classmethod
    def at(cls, point: Vector) -> "Parameters":
        return cls(float(point[0]), *np.exp(point[1:]).tolist())


@dataclass(frozen=True)
class LinkedFit:
    estimate: float
    low: float
    high: float
    standard_error: float
    curve: Vector
    sites: int
    best: Parameters
    recovery: float
    converged: bool


@dataclass(frozen=True)
class Posterior:
    mosaic: "core.Mosaic"
    threads: int

    def by_block(self, points: Vector) -> Vector:
        """Each point's log, with the prior shared out among the blocks."""
        chosen = [Parameters.at(point) for point in points]
        prior = -((points - _USUAL) ** 2 @ _PRECISION).sum(axis=1, keepdims=True) / 2
        found = self.mosaic.log_likelihoods(chosen, _BLOCKS, self.threads)
        return np.asarray(found + prior / _BLOCKS)

    def slope(self, point: Vector, here: Vector) -> tuple[Vector, Vector]:
        """And the information, which is how much the slope varies between the blocks."""
        slopes = (self.by_block(point + np.diag(_NUDGES)) - here) / _NUDGES[:, None]
        # One read's worth keeps it invertible where the reads say nothing of the share.
        return slopes.sum(axis=1), _BLOCKS * np.cov(slopes) + _PRECISION + np.diag([1, 0, 0, 0])


def fit_linked(mosaic: "core.Mosaic", contaminants: Sequence[int], threads: int) -> LinkedFit:
    """`contaminants` are the numbers of their people's haplotypes."""
    posterior = Posterior(mosaic, threads)
    best, information, converged = _climb(posterior)
    error = float(np.linalg.inv(information)[0, 0] ** 0.5)
    recovery, recovery_error = _recovery(posterior, best, list(contaminants))
    curve = _profile(posterior, best, information, error, _HIGHEST[0] * recovery) / [recovery, 1]
    # The recovery's error is independent of the reads', and in proportion to the share.
    error /= recovery
    widening = float(np.hypot(1, best[0] / recovery * recovery_error / error))
    curve[:, 1] /= widening**2
    estimate, low, high = interval(*curve.T.tolist())
    return LinkedFit(
        estimate,
        low,
        high,
        error * widening,
        curve,
        mosaic.sites,
        Parameters.at(best),
        recovery,
        converged,
    )


def _climb(posterior: Posterior) -> tuple[Vector, Vector, bool]:
    """Scoring, after Berndt, Hall, Hall and Hausman: the peak, the information, whether steady."""
    point = _USUAL + np.array([0.03, 0, 0, 0])
    here = posterior.by_block(point[None])
    for _ in range(_MOST_ROUNDS):
        slope, information = posterior.slope(point, here)
        free = np.where(slope < 0, point > _LOWEST, point < _HIGHEST)
        step = np.zeros_like(point)
        step[free] = np.linalg.solve(information[np.ix_(free, free)], slope[free])
        while step @ slope / 2 > _STEADY:
            further = (point + step).clip(_LOWEST, _HIGHEST)
            if (there := posterior.by_block(further[None])).sum() > here.sum():
                point, here = further, there
                break
            step /= 2
        else:
            return (point + step).clip(_LOWEST, _HIGHEST), information, True
    return point, information, False


def _recovery(posterior: Posterior, best: Vector, contaminants: list[int]) -> tuple[float, float]:
    """With its relative error. One step from where the copies' peak should be tells where it is."""
    mosaic, threads = posterior.mosaic, posterior.threads
    found = []
    for seed in range(np.clip(_SPIKED_SITES // mosaic.sites, *_COPIES)):
        copy, added = mosaic.spiked(_SPIKE, contaminants, seed, threads)
        spiked = Posterior(copy, threads)
        expected = np.array([best[0] + added * (1 - best[0]), *best[1:]])
        found.append(spiked.slope(expected, spiked.by_block(expected[None])))
    slope, information = (np.mean(each, axis=0) for each in zip(*found, strict=True))
    missed = np.linalg.solve(information, slope)[0] / _SPIKE
    variance = np.linalg.inv(information)[0, 0] / len(found) / _SPIKE**2
    weight = _RECOVERY_SPREAD**2 / (_RECOVERY_SPREAD**2 + variance)
    return float(np.exp(missed * weight)), float(variance * weight) ** 0.5


def _profile(
    posterior: Posterior, best: Vector, information: Vector, error: float, most: float
) -> Vector:
    """Shares and their log posteriors, along the ridge on which the other three follow."""
    ridge = np.array([1, *-np.linalg.solve(information[1:, 1:], information[1:, 0])])
    heights: dict[float, float] = {}
    wanted = sorted({0, most, *(best[0] + error * np.array([-3, -1.5, 0, 1.5, 3])).clip(0, most)})
    for _ in range(_MOST_ROUNDS):
        points = best + np.outer(np.array(wanted) - best[0], ridge)
        points[:, 0], points[:, 1:] = wanted, points[:, 1:].clip(_LOWEST[1:], _HIGHEST[1:])
        heights.update(zip(wanted, posterior.by_block(points).sum(axis=1), strict=True))
        curve = np.array(sorted(heights.items()))
        if not (wanted := core.finer_shares(*curve.T.tolist())):
            break
    return curve
