"""Fits the share with linkage. The core's `xcontam/linkage.rs` has the likelihood.

There are three nuisance parameters: the rate at which the male's X jumps to any of the panel's
haplotypes, the rate of jumps to a relative of the last, and the probability that an allele is not
the copied one.

A real X is only roughly such a mosaic, so the fit takes some of a contaminant's reads for the
male's own. That bias is measured by a spike-in: a known share of the reads is replaced with reads
of a panel haplotype, and

    estimate = fitted share / recovery

where `recovery` is the part of the spike that the fit finds. Its own error widens the interval.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core import xcontam as core
from adnars._core.alignments import interval
from adnars.statistics import trace_profile

_log = logging.getLogger(__name__)

Vector: TypeAlias = NDArray[np.float64]

# A point is the share and the logs of the other three, which have a normal prior. It is centred
# near hapCon's fixed values, and is wide enough for the reads to set the jumps.
_PRIOR_MEAN = np.array([0, *np.log([200, 200, 0.001])])
_PRIOR_PRECISION = np.diag([0, 1.5**-2, 1.5**-2, 1])
_LOWER_BOUNDS, _UPPER_BOUNDS = np.array([0, 0, 0, -12.0]), np.array([0.5, 12, 12, 0])
_FINITE_DIFFERENCES = np.array([1e-4, 5e-3, 5e-3, 5e-2])
_BLOCKS = 200
_MOST_ROUNDS = 30
_TOLERANCE = 0.05
"""The fit stops when a step is predicted to gain less than this in log-likelihood."""
_SPIKE = 0.15
_SPIKED_SITES = 150_000
"""Over all the spiked copies, which tells the recovery to about 1%."""
_COPIES = (4, 64)
_RECOVERY_SD = 0.1
"""Of its prior, centred on 1, so that a thin library's noise does not scale the estimate."""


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
        """Each point's log posterior, with the prior shared out among the blocks."""
        chosen = [Parameters.at(point) for point in points]
        prior = -((points - _PRIOR_MEAN) ** 2 @ _PRIOR_PRECISION).sum(axis=1, keepdims=True) / 2
        found = self.mosaic.log_likelihoods(chosen, _BLOCKS, self.threads)
        return np.asarray(found + prior / _BLOCKS)

    def gradient(self, point: Vector, current: Vector) -> tuple[Vector, Vector]:
        """Also the BHHH information: the variance of the scores between the blocks."""
        scores = (
            self.by_block(point + np.diag(_FINITE_DIFFERENCES)) - current
        ) / _FINITE_DIFFERENCES[:, None]
        # A unit ridge keeps it invertible where the reads say nothing of the share.
        return scores.sum(axis=1), _BLOCKS * np.cov(scores) + _PRIOR_PRECISION + np.diag(
            [1, 0, 0, 0]
        )


def fit_linked(mosaic: "core.Mosaic", contaminants: Sequence[int], threads: int) -> LinkedFit:
    """`contaminants` are the numbers of their people's haplotypes."""
    posterior = Posterior(mosaic, threads)
    best, information, converged = _maximise(posterior)
    error = float(np.linalg.inv(information)[0, 0] ** 0.5)
    recovery, recovery_error = _recovery(posterior, best, list(contaminants))
    _log.info("%s, with a recovery of %.3f", Parameters.at(best), recovery)
    curve = _profile(posterior, best, information, error, _UPPER_BOUNDS[0] * recovery) / [
        recovery,
        1,
    ]
    # The recovery's error is independent of the reads', and in proportion to the share.
    error /= recovery
    inflation = float(np.hypot(1, best[0] / recovery * recovery_error / error))
    curve[:, 1] /= inflation**2
    estimate, low, high = interval(*curve.T.tolist())
    return LinkedFit(
        estimate,
        low,
        high,
        error * inflation,
        curve,
        mosaic.sites,
        Parameters.at(best),
        recovery,
        converged,
    )


def _maximise(posterior: Posterior) -> tuple[Vector, Vector, bool]:
    """BHHH steps with step halving. Returns the mode, the information and whether it converged."""
    point = _PRIOR_MEAN + np.array([0.03, 0, 0, 0])
    current = posterior.by_block(point[None])
    for number in range(1, _MOST_ROUNDS + 1):
        _log.info(
            "round %d: log posterior %.2f at a share of %.4f", number, current.sum(), point[0]
        )
        gradient, information = posterior.gradient(point, current)
        free = np.where(gradient < 0, point > _LOWER_BOUNDS, point < _UPPER_BOUNDS)
        step = np.zeros_like(point)
        step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        while step @ gradient / 2 > _TOLERANCE:
            proposal = (point + step).clip(_LOWER_BOUNDS, _UPPER_BOUNDS)
            if (evaluated := posterior.by_block(proposal[None])).sum() > current.sum():
                point, current = proposal, evaluated
                break
            step /= 2
        else:
            return (point + step).clip(_LOWER_BOUNDS, _UPPER_BOUNDS), information, True
    return point, information, False


def _recovery(posterior: Posterior, best: Vector, contaminants: list[int]) -> tuple[float, float]:
    """With its relative error. It is a one-step estimate, from the spiked copies' expected mode."""
    mosaic, threads = posterior.mosaic, posterior.threads
    found = []
    for seed in range(np.clip(_SPIKED_SITES // mosaic.sites, *_COPIES)):
        copy, added = mosaic.spiked(_SPIKE, contaminants, seed, threads)
        spiked = Posterior(copy, threads)
        expected = np.array([best[0] + added * (1 - best[0]), *best[1:]])
        found.append(spiked.gradient(expected, spiked.by_block(expected[None])))
    gradient, information = (np.mean(each, axis=0) for each in zip(*found, strict=True))
    missed = np.linalg.solve(information, gradient)[0] / _SPIKE
    variance = np.linalg.inv(information)[0, 0] / len(found) / _SPIKE**2
    weight = _RECOVERY_SD**2 / (_RECOVERY_SD**2 + variance)
    return float(np.exp(missed * weight)), float(variance * weight) ** 0.5


def _profile(
    posterior: Posterior, best: Vector, information: Vector, error: float, most: float
) -> Vector:
    """Shares and their log posteriors, with the nuisance parameters at their conditional mode."""
    ridge = np.array([1, *-np.linalg.solve(information[1:, 1:], information[1:, 0])])

    def log_posteriors(shares: list[float]) -> list[float]:
        points = best + np.outer(np.array(shares) - best[0], ridge)
        points[:, 0], points[:, 1:] = (
            shares,
            points[:, 1:].clip(_LOWER_BOUNDS[1:], _UPPER_BOUNDS[1:]),
        )
        return list(posterior.by_block(points).sum(axis=1))

    near = (best[0] + error * np.array([-3, -1.5, 0, 1.5, 3])).clip(0, most)
    return np.array(trace_profile(log_posteriors, sorted({0, most, *near}), (0, most)))
