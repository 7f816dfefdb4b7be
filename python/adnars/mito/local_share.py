"""A share that varies along the genome, as capture baits and stray PCR products make it.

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

_SPREADS = np.geomspace(0.25, 4, 9)
_CENTRES = np.linspace(-6, 6, 25)
_GRID = np.linspace(LOCAL_EFFECTS[0], LOCAL_EFFECTS[-1], 65)


@dataclass(frozen=True)
class LocalShare:
    spread: float
    effects: NDArray[np.float64]
    """By window: the one that gives its expected share."""
    log_evidence: float
    """Of the sum over all effects, against the likelihood at those that the sweep had."""


def local_share(mixture: Mixture, expected: "Expectation") -> LocalShare:
    """At the likeliest spread, about the centre that makes the windows average to the share."""
    windows = mixture.windows(shares_of(expected.molecules).tolist())
    share = share_of(expected.molecules)
    logs = _product(windows.log_likelihoods, _interpolation())
    tops = logs.max(axis=1)
    likelihoods = np.exp(np.maximum(logs - tops[:, None], -300))
    shares = 1 / (1 + np.exp(-logit(share) - _GRID))
    weights = windows.molecules / windows.molecules.sum()

    def given(spread: float, centres: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        priors = np.exp(-np.minimum(((_GRID[:, None] - centres) / spread) ** 2 / 2, 300))
        priors /= priors.sum(axis=0)
        evidence = _product(likelihoods, priors)
        return evidence, _product(likelihoods * shares, priors) / evidence

    def at(spread: float) -> LocalShare:
        centre = np.interp([share], _product(weights[None], given(spread, _CENTRES)[1])[0], _CENTRES)
        evidence, means = (values[:, 0] for values in given(spread, centre))
        effects = np.log(means / (1 - means)) - logit(share)
        return LocalShare(spread, effects, float((np.log(evidence) + tops).sum()))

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
