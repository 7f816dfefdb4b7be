"""A share that varies along the genome, as capture baits and stray PCR products make it.

Each window's log odds of the contaminant has a hidden effect of its own, drawn from a normal
distribution, which is summed over on a grid. Alleles show the effect where the genomes differ,
and damage shows it everywhere.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import LOCAL_EFFECTS

if TYPE_CHECKING:
    from adnars._core.mito import Windows

_SPREADS = np.geomspace(0.2, 4, 12)
_CENTRES = np.linspace(-6, 6, 49)
_GRID = np.linspace(LOCAL_EFFECTS[0], LOCAL_EFFECTS[-1], 97)


@dataclass(frozen=True)
class LocalShare:
    spread: float
    effects: NDArray[np.float64]
    """By window: the one that gives its expected share."""
    log_evidence: float
    """Of the sum over all effects, against the likelihood at those that the sweep had."""


def local_share(windows: "Windows", share: float) -> LocalShare:
    """At the likeliest spread, about the centre that makes the windows average to `share`."""
    logs = windows.log_likelihoods @ _interpolation()
    tops = logs.max(axis=1)
    likelihoods = np.exp(np.maximum(logs - tops[:, None], -300))
    shares = 1 / (1 + np.exp(-logit(share) - _GRID))
    weights = windows.molecules / windows.molecules.sum()

    def given(spread: float, centres: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        priors = np.exp(-np.minimum(((_GRID[:, None] - centres) / spread) ** 2 / 2, 300))
        priors /= priors.sum(axis=0)
        evidence = likelihoods @ priors
        return evidence, (likelihoods * shares) @ priors / evidence

    def at(spread: float) -> LocalShare:
        centre = np.interp([share], weights @ given(spread, _CENTRES)[1], _CENTRES)
        evidence, expected = (values[:, 0] for values in given(spread, centre))
        effects = np.log(expected / (1 - expected)) - logit(share)
        return LocalShare(spread, effects, float((np.log(evidence) + tops).sum()))

    return max(map(at, _SPREADS.tolist()), key=lambda found: found.log_evidence)


def logit(share: float) -> float:
    return float(np.log(share / (1 - share)))


def _interpolation() -> NDArray[np.float64]:
    """From the core's effects to the grid, by the cubic through the four nearest."""
    known = np.array(LOCAL_EFFECTS)
    near = np.clip(np.searchsorted(known, _GRID) - 2, 0, len(known) - 4)[:, None] + np.arange(4)
    powers = (known[near] - _GRID[:, None])[:, :, None] ** np.arange(4)
    weights = np.zeros((len(_GRID), len(known)))
    np.put_along_axis(weights, near, np.linalg.inv(powers)[:, 0], axis=1)
    return weights.T
