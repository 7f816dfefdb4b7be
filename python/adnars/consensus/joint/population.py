"""Fits the allele frequencies of a population by EM.

A site has a main base, which diverged from the guide's. It may also have a minor base, at one of a
few frequencies. The divergence, and how many sites have each frequency (the spectrum), are learned.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Population
from adnars.consensus.evidence import BySite, likeliest
from adnars.consensus.model import Divergence
from adnars.dna import TRANSITION

_log = logging.getLogger(__name__)

_FREQUENCIES = 5
_MOST_STEPS, _TOLERANCE = 100, 0.05


@dataclass(frozen=True)
class Hyperprior:
    """The prior means of a population's parameters."""

    divergence: Divergence
    polymorphic: float
    """The share of sites with a minor base."""
    sites: float
    """Their pseudo-count."""


@dataclass(frozen=True)
class Model:
    guide: BySite
    divergence: Divergence
    spectrum: NDArray[np.float64]
    """The probability of each state of a site, given its main base."""


def fit(
    samples: Sequence[BySite], guide: BySite, hyperprior: Hyperprior, threads: int
) -> tuple[Population, Model]:
    # The same states follow each main base: no minor base, then each other base at each frequency.
    rare = np.geomspace(0.5, 0.25 / len(samples), _FREQUENCIES)
    steps = np.repeat([0, 1, 2, 3], [1, *[_FREQUENCIES] * 3])
    minor = np.concatenate([[0], np.tile(rare, 3)])[:, None]
    frequencies = [(1 - minor) * np.eye(4)[b] + minor * np.eye(4)[b ^ steps] for b in range(4)]
    mains = np.repeat(range(4), len(steps)).tolist()
    population = Population(mains, np.concatenate(frequencies), samples, threads)

    transition_share = hyperprior.divergence.transitions / hyperprior.divergence.total
    by_change = np.where(steps == TRANSITION, transition_share, (1 - transition_share) / 2)
    prior_mean = by_change * hyperprior.polymorphic / _FREQUENCIES
    prior_mean[0] = 1 - hyperprior.polymorphic
    model, before = Model(guide, hyperprior.divergence, np.tile(prior_mean, 4)), -np.inf
    for _ in range(_MOST_STEPS):
        expected = population.expect(model)
        sites = expected.states.reshape(4, -1).sum(axis=0) + hyperprior.sites * prior_mean
        divergence = hyperprior.divergence.updated(expected.differences, hyperprior.sites)
        model = Model(guide, divergence, np.tile(sites / sites.sum(), 4))
        if abs(expected.log_likelihood - before) < _TOLERANCE:
            break
        before = expected.log_likelihood
    _log.info(
        "%d genomes pooled: log-likelihood %.2f, divergence %.4f",
        len(samples),
        expected.log_likelihood,
        divergence.total,
    )
    return population, model


def predict(
    lineages: Sequence[Sequence[BySite]], guide: BySite, hyperprior: Hyperprior, threads: int
) -> tuple[list[list[BySite]], NDArray[np.uint8]]:
    """For each sample of a species, its leave-one-out prior; and the consensus.

    The lineages are themselves a population. So each has the others in the guide's place, at a
    divergence of its own, and its samples take their frequencies from one another alone.
    """
    fits = [fit(samples, guide, hyperprior, threads) for samples in lineages]
    species, model = fits[0]
    if len(lineages) > 1:
        mains = [_relative(population.of_main_bases(own)) for population, own in fits]
        species, model = fit(mains, guide, hyperprior, threads)
        fits = [
            fit(samples, species.leave_out(model, own), hyperprior, threads)
            for samples, own in zip(lineages, mains, strict=True)
        ]
    priors = [
        [population.leave_out(own, sample) for sample in samples]
        for (population, own), samples in zip(fits, lineages, strict=True)
    ]
    of_new_sample = species.leave_out(model, np.ones_like(guide))
    return priors, likeliest(of_new_sample)


def _relative(likelihoods: NDArray[np.float64]) -> BySite:
    return np.asarray(likelihoods / likelihoods.max(axis=1, keepdims=True), np.float32)
