"""The loops that fit `model.py`'s parameters by EM, over the hidden bases and the hidden indels.

All contigs share the noise, which belongs to the library. Each has its own divergence, drawn
towards that of all.
"""

from collections.abc import Sequence

import numpy as np

from adnars._core.consensus import Columns, Noise, expect_indels
from adnars.consensus.loading import Stretch
from adnars.consensus.model import Divergence, IndelRates, Model
from adnars.consensus.result import Convergence

_MOST_STEPS, _INDEL_STEPS = 200, 20
_TOLERANCE = 0.01
"""A gain in log-likelihood that no call would feel."""
_USUAL, _USUAL_SITES = Divergence(0.008, 0.002), 100
"""Until the data say otherwise: a near relative, and that belief's weight in sites."""
_POOLED_SITES = 300
"""The weight of all contigs' divergence in that of one."""
_USUAL_INDELS, _USUAL_INDELS_WEIGHT = 0.05, 2
"""Indels for each substitution, and that belief's weight in indels."""


def fit_bases(stretches: Sequence[Stretch], threads: int) -> tuple[Model, Convergence]:
    owners = [number for number, stretch in enumerate(stretches) for _ in stretch.tracks]
    columns = Columns([track for stretch in stretches for track in stretch.tracks], threads)
    model = Model(Noise(), [_USUAL] * len(stretches))
    steps: list[float] = []
    converged = False
    while not converged and len(steps) < _MOST_STEPS:
        expected = columns.expect(model.noise, [model.divergences[at] for at in owners], threads)

        differences = np.zeros((len(stretches), 3))
        np.add.at(differences, owners, expected.differences)
        pooled = _USUAL.after(differences.sum(axis=0), _USUAL_SITES)
        divergences = [pooled.after(own, _POOLED_SITES) for own in differences]
        model = Model(expected.likeliest_noise(), divergences)

        converged = bool(steps) and abs(expected.log_likelihood - steps[-1]) < _TOLERANCE
        steps.append(expected.log_likelihood)
    return model, Convergence(converged, steps, None)


def fit_indels(stretches: Sequence[Stretch], model: Model) -> IndelRates:
    """From tracks that are realigned."""
    tracks = [track for stretch in stretches for track in stretch.tracks]
    sites = np.array([sum(track.covered_sites() for track in one.tracks) for one in stretches])
    covered, cells = float(sites.sum() + 1), sum(track.cells for track in tracks)
    usual = _USUAL_INDELS * float((sites + 1) @ [own.total for own in model.divergences]) / covered
    rates = IndelRates(usual)
    for _ in range(_INDEL_STEPS):
        expected = expect_indels(tracks, rates, cells)
        rates = IndelRates(
            (expected.indels + _USUAL_INDELS_WEIGHT) / (covered + _USUAL_INDELS_WEIGHT / usual),
            expected.slippage_scale,
        )
    return rates
