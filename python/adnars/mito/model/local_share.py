"""A share that varies along the genome, as capture baits and PCR products make it.

Each window's log odds of the contaminant has a hidden effect of its own, drawn from a normal
distribution, which is summed over on a grid. Alleles show the effect where the genomes differ,
and damage shows it everywhere.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import LOCAL_EFFECTS, Mixture

UNEVEN = 0.6
"""A spread of the local log odds that a reader would see in the plot of depths."""
_MIN_FIRST_FACTOR = 0.05
_SPREADS = np.geomspace(0.25, 4, 7)
_CENTRES = np.linspace(-6, 6, 25)
_NEARBY = np.linspace(-0.5, 0.5, 11)
_GRID = np.linspace(LOCAL_EFFECTS[0], LOCAL_EFFECTS[-1], 65)


@dataclass(frozen=True)
class LocalShare:
    spread: float
    factors: NDArray[np.float32]
    """By window: the one on the contaminants' odds that gives its expected share."""
    log_evidence: float
    """Of the sum over all effects, against the likelihood at those that the sweep had."""


@dataclass(frozen=True)
class Windows:
    likelihoods: NDArray[np.float64]
    """By window and effect on the grid, and the sum of the logs of what they were divided by."""
    log_scale: float
    weights: NDArray[np.float64]
    share: float
    """The contaminants', of all the molecules."""


def windows_of(mixture: Mixture, molecules: NDArray[np.float64], individual: int) -> Windows:
    """`molecules` are by library and source."""
    found = mixture.windows((molecules / molecules.sum(axis=1, keepdims=True)).tolist())
    logs = _product(found.log_likelihoods, _interpolation())
    tops = logs.max(axis=1)
    return Windows(
        np.exp(np.maximum(logs - tops[:, None], -300)),
        float(tops.sum()),
        found.molecules / (found.molecules.sum() + 1e-12),
        float(np.clip(1 - molecules[:, individual].sum() / molecules.sum(), 1e-9, 1 - 1e-9)),
    )


def most_evidence(windows: Windows) -> float:
    """A quick and generous guess at `local_share`'s."""
    centres = np.outer([0, 0.2, 0.5], _SPREADS**2 * (2 * windows.share - 1))
    priors = _priors(np.tile(_SPREADS, 3), centres.ravel())
    return float(
        np.log(_product(windows.likelihoods, priors)).sum(axis=0).max() + windows.log_scale
    )


def local_share(windows: Windows) -> LocalShare:
    """At the centre and spread with which the reads, and the windows' average, are likeliest."""
    share, likelihoods, weights = windows.share, windows.likelihoods, windows.weights[:, None]
    odds = share / (1 - share)
    shares = 1 / (1 + np.exp(-_GRID) / odds)

    def given(spread: float, centres: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        """By centre: the log evidence, the average share, and each window's."""
        priors = _priors(spread, centres)
        evidence, first, second = (_product(likelihoods * shares**n, priors) for n in range(3))
        means, variances = first / evidence, second / evidence - (first / evidence) ** 2
        average, variance = (weights * means).sum(axis=0), (weights**2 * variances).sum(axis=0)
        misfit = (average - share) ** 2 / (2 * variance + 1e-12)
        return np.log(evidence).sum(axis=0) + windows.log_scale - misfit, average, means.T

    def at(spread: float) -> LocalShare:
        near = np.interp(share, given(spread, _CENTRES)[1], _CENTRES)
        evidence, _, means = given(spread, near + spread * _NEARBY)
        best = means[evidence.argmax()]
        factors = (best / (1 - best) / odds).astype(np.float32)
        return LocalShare(spread, factors, float(evidence.max()))

    return max(map(at, _SPREADS.tolist()), key=lambda found: found.log_evidence)


def factors_by_depth(windows: Windows) -> NDArray[np.float32]:
    """A first guess: what a window has over the median depth is the contaminants'."""
    covered = np.sort(windows.weights[windows.weights > 0])
    excess = windows.weights / covered[len(covered) // 2] - 1
    factors = excess * (1 - windows.share) / windows.share
    return np.asarray(np.maximum(factors, _MIN_FIRST_FACTOR), np.float32)


def _priors(
    spreads: NDArray[np.float64] | float, centres: NDArray[np.float64]
) -> NDArray[np.float64]:
    priors = np.exp(-np.minimum(((_GRID[:, None] - centres) / spreads) ** 2 / 2, 300))
    return np.asarray(priors / priors.sum(axis=0))


def _product(one: NDArray[np.float64], other: NDArray[np.float64]) -> NDArray[np.float64]:
    """Without BLAS, whose threads would go on spinning beside the core's."""
    return np.asarray(np.einsum("ij,jk->ik", one, other))


@cache
def _interpolation() -> NDArray[np.float64]:
    """From the core's effects to the grid, by the cubic through the four nearest."""
    known = np.array(LOCAL_EFFECTS)
    near = np.clip(np.searchsorted(known, _GRID) - 2, 0, len(known) - 4)[:, None] + np.arange(4)
    powers = (known[near] - _GRID[:, None])[:, :, None] ** np.arange(4)
    weights = np.zeros((len(_GRID), len(known)))
    np.put_along_axis(weights, near, np.linalg.inv(powers)[:, 0], axis=1)
    return weights.T
