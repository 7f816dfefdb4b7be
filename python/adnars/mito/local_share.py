"""A share that varies along the genome, as capture baits and PCR products make it.

Each window's log odds of the contaminant has a hidden effect of its own, drawn from a normal
distribution, which is summed over on a grid. Alleles show the effect where the genomes differ,
and damage shows it everywhere.
"""

from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import LOCAL_EFFECTS, Mixture
from adnars.mito.parameters import FAINT, LOG_PRIOR_OF_VARIANT, logit, share_of, shares_of

if TYPE_CHECKING:
    from adnars._core.mito import Expectation

UNEVEN = 0.6
"""A spread of the local log odds that a reader would see in the plot of depths."""
_SPREADS = np.geomspace(0.25, 4, 9)
_CENTRES = np.linspace(-6, 6, 25)
_NEARBY = np.linspace(-0.5, 0.5, 11)
_GRID = np.linspace(LOCAL_EFFECTS[0], LOCAL_EFFECTS[-1], 65)


@dataclass(frozen=True)
class LocalShare:
    spread: float
    effects: NDArray[np.float64]
    """By window: the one that gives its expected share."""
    log_evidence: float
    """Of the sum over all effects, against the likelihood at those that the sweep had."""


def local_share(mixture: Mixture, expected: "Expectation") -> LocalShare:
    """At the centre and spread with which the reads, and the windows' average, are likeliest."""
    windows = mixture.windows(shares_of(expected.molecules).tolist())
    share = share_of(expected.molecules)
    logs = _product(windows.log_likelihoods, _interpolation())
    tops = logs.max(axis=1)
    likelihoods = np.exp(np.maximum(logs - tops[:, None], -300))
    shares = 1 / (1 + np.exp(-logit(share) - _GRID))
    weights = windows.molecules[:, None] / windows.molecules.sum()

    def given(spread: float, centres: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        """By centre: the log evidence, the average share, and each window's."""
        priors = np.exp(-np.minimum(((_GRID[:, None] - centres) / spread) ** 2 / 2, 300))
        priors /= priors.sum(axis=0)
        evidence, first, second = (_product(likelihoods * shares**n, priors) for n in range(3))
        means, variances = first / evidence, second / evidence - (first / evidence) ** 2
        average, variance = (weights * means).sum(axis=0), (weights**2 * variances).sum(axis=0)
        misfit = (average - share) ** 2 / (2 * variance + 1e-12)
        return np.log(evidence).sum(axis=0) + tops.sum() - misfit, average, means.T

    def at(spread: float) -> LocalShare:
        near = np.interp(share, given(spread, _CENTRES)[1], _CENTRES)
        evidence, _, means = given(spread, near + spread * _NEARBY)
        best = means[evidence.argmax()]
        return LocalShare(spread, np.log(best / (1 - best)) - logit(share), float(evidence.max()))

    return max(map(at, _SPREADS.tolist()), key=lambda found: found.log_evidence)


def looks_uneven(mixture: Mixture, expected: "Expectation") -> bool:
    if share_of(expected.bases) < FAINT:
        return False
    return local_share(mixture, expected).log_evidence + LOG_PRIOR_OF_VARIANT > 0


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
