"""The loops that fit `model.py`'s parameters by EM, over the hidden bases and the hidden indels.

All contigs share the noise, which belongs to the library. Each has its own divergence, shrunk
towards that of all.
"""

import logging
from collections.abc import Sequence

import numpy as np

from adnars._core.consensus import Columns, Noise, expect_indels
from adnars.consensus.loading import Stretch
from adnars.consensus.model import Divergence, IndelRates, Model
from adnars.consensus.result import Convergence

_log = logging.getLogger(__name__)

_MOST_STEPS, _INDEL_STEPS = 200, 20
_TOLERANCE = 0.01
"""In log-likelihood. A smaller gain changes no call."""
_PRIOR, _PRIOR_SITES = Divergence(0.008, 0.002), 100
"""The prior mean, that of a near relative, and its pseudo-count of sites."""
_POOLED_SITES = 300
"""The pseudo-count of sites with which one contig's divergence is shrunk towards that of all."""
_PRIOR_INDELS, _PRIOR_INDEL_COUNT = 0.05, 2
"""The prior mean of indels per substitution, and its pseudo-count of indels."""


def fit_bases(stretches: Sequence[Stretch], threads: int) -> tuple[Model, Convergence]:
    owners = [number for number, stretch in enumerate(stretches) for _ in stretch.tracks]
    columns = Columns([track for stretch in stretches for track in stretch.tracks], threads)
    model = Model(Noise(), [_PRIOR] * len(stretches))
    log_likelihoods: list[float] = []
    converged = False
    while not converged and len(log_likelihoods) < _MOST_STEPS:
        expected = columns.expect(model.noise, [model.divergences[at] for at in owners], threads)

        differences = np.zeros((len(stretches), 3))
        np.add.at(differences, owners, expected.differences)
        pooled = _PRIOR.updated(differences.sum(axis=0), _PRIOR_SITES)
        divergences = [pooled.updated(own, _POOLED_SITES) for own in differences]
        model = Model(expected.likeliest_noise(), divergences)

        converged = (
            bool(log_likelihoods)
            and abs(expected.log_likelihood - log_likelihoods[-1]) < _TOLERANCE
        )
        log_likelihoods.append(expected.log_likelihood)
        _log.info("EM round %d: log-likelihood %.2f", len(log_likelihoods), log_likelihoods[-1])
    _log.info(
        "divergence %.4f, and %.2f errors for each nominal one",
        pooled.total,
        model.noise.quality_scale,
    )
    return model, Convergence(converged, log_likelihoods, None)


def fit_indels(stretches: Sequence[Stretch], model: Model) -> IndelRates:
    """From tracks that are realigned."""
    tracks = [track for stretch in stretches for track in stretch.tracks]
    sites = np.array([sum(track.covered_sites() for track in one.tracks) for one in stretches])
    covered, cells = float(sites.sum() + 1), sum(track.cells for track in tracks)
    prior_mean = (
        _PRIOR_INDELS * float((sites + 1) @ [own.total for own in model.divergences]) / covered
    )
    rates = IndelRates(prior_mean)
    for _ in range(_INDEL_STEPS):
        expected = expect_indels(tracks, rates, cells)
        rates = IndelRates(
            (expected.indels + _PRIOR_INDEL_COUNT) / (covered + _PRIOR_INDEL_COUNT / prior_mean),
            expected.slippage_scale,
        )
    _log.info(
        "%.2g indels a site, and a slippage scale of %.2f", rates.indels, rates.slippage_scale
    )
    return rates
