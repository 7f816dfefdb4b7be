"""Keeps people's molecules out of an animal's mitochondrial genome.

Each molecule is a person's or the animal's, and the people's share is fitted by EM. Only those
that could mislead are left out: one that is the same in both does no harm, and fills a hole.
"""

import logging
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from adnars._core.consensus import Noise
from adnars.consensus.fit import fit_bases
from adnars.consensus.loading import Stretch
from adnars.consensus.model import Divergence
from adnars.dna import places_on, rotate_to
from adnars.references.lookup import human_references
from adnars.summary import Notice

_log = logging.getLogger(__name__)

_APE, _FROM_APE = 0.13, Divergence(0.04, 0.005)
"""The distance from people within which all their molecules map, and a related ape's."""
_ALL_HUMAN = 0.8
_MOST_HUMAN_POSTERIOR = 0.1
"""Low, since a person's molecule that is kept gives confident errors, and a lost one only a gap."""
_STEPS = 200


def remove_human(stretches: Sequence[Stretch], threads: int) -> tuple[int, list[Notice]]:
    """Returns how many molecules were left out."""
    removed, warnings, model = 0, [], None
    for number, stretch in enumerate(stretches):
        if stretch.is_hominin or not stretch.has_animal_reference:
            continue
        model = model or fit_bases(stretches, threads)[0]
        found = stretch.tracks[0].human_odds(
            human_references()["rCRS"], model.noise, model.divergences[number], threads
        )
        human = (_posteriors(found.odds) > _MOST_HUMAN_POSTERIOR) & found.differs
        if count := int(human.sum()):
            stretch.tracks[0].retain(~human)
            removed += count
            message = (
                f"{count:,} of the {len(human):,} molecules on {stretch.contig.name} are human, "
                "and were left out (--keep-human)."
            )
            warnings.append(Notice("human_contamination", message))
    return removed, warnings


def hominins(stretches: Sequence[Stretch], threads: int) -> list[Notice]:
    """Marks where a hominin was mapped to an ape. Call it while the guide is still the ape."""
    human, warnings = human_references()["rCRS"], []
    for stretch in (one for one in stretches if one.has_animal_reference):
        if places_on(rotate_to(human, stretch.reference), stretch.reference, _APE) is None:
            continue
        odds = stretch.tracks[0].human_odds(human, Noise(), _FROM_APE, threads).odds
        if len(odds) and _posteriors(odds).mean() > _ALL_HUMAN:
            stretch.is_hominin = True
            message = (
                f"Nearly all molecules on {stretch.contig.name} are nearer to people than to it, "
                "so none was left out as human. If the sample is an ape's, this is its "
                "contaminant's genome; if it is a hominin's, give no --reference."
            )
            warnings.append(Notice("looks_human", message))
    return warnings


def _posteriors(odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """That each molecule is a person's."""
    share, possible = 0.5, odds[odds > 0].clip(max=1e100)
    for _ in range(_STEPS):
        probabilities = share * possible / (share * possible + 1 - share)
        before, share = share, float(probabilities.sum()) / (len(odds) + 1)
        if abs(share - before) < 1e-4 * share:
            break
    _log.info("human share of the molecules: %.4f", share)
    posteriors = np.zeros(len(odds))
    posteriors[odds > 0] = probabilities
    return posteriors
