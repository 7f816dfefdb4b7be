"""Runs a published method on the alignment matrix."""

import logging
from typing import TYPE_CHECKING

from adnars._core.consensus import Matrix, Noise
from adnars.consensus.options import Settings
from adnars.consensus.published import em
from adnars.consensus.result import Convergence

if TYPE_CHECKING:
    from adnars._core.consensus import Decisions

_log = logging.getLogger(__name__)

_MOST_R_HAT = 1.1
"""The customary limit."""


def decide(
    matrix: Matrix, settings: Settings, noise: Noise, threads: int
) -> tuple["Decisions", Convergence]:
    if settings.method == "vote":
        return matrix.vote(settings), Convergence(True, [], None)
    if settings.method in em.ERRORS:
        parameters, convergence = em.fit(matrix, em.ERRORS[settings.method], threads)
        return matrix.decide(parameters, threads), convergence
    damage = noise if settings.method == "gibbs-deamination" else None
    decisions = matrix.sample(settings, damage, threads)
    _log.info("largest split R-hat: %.3f", decisions.r_hat or 1)
    return decisions, Convergence((decisions.r_hat or 1) <= _MOST_R_HAT, [], decisions.r_hat)
