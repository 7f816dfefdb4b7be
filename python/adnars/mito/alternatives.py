"""The questions that no step can settle, each settled by climbing from both answers.

They are which genome is the ancient one, whether the contaminant is one person, several or
only nuclear copies or heteroplasmy, and whether its share is even along the genome.
"""

from dataclasses import dataclass, replace

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.fit import Fit, climb, evaluate, first_fit, learn_background
from adnars.mito.library import TerminalDamage
from adnars.mito.local_share import looks_uneven
from adnars.mito.parameters import DAMAGED_ALIKE, FAINT, LEAST_RATIO, LEAST_SHARE, Parameters
from adnars.mito.source import CONTAMINANT, ENDOGENOUS

_NEAR_EVEN = 0.2
"""So near one half, sites that were phased before the damage was known may be wrong."""
_BETTER = 0.5
"""A smaller gain is the same peak, climbed a little further."""
_AT_THE_BOUND = -1.5
"""A fit held at "damaged alike" has only the edge of its peak: the rest is the majority's."""
_TRACE = 0.03
"""The lengths of a scarcer person are not known, and nor is the damage that they predict."""
_OF_A_RELATIVE = 0.25
"""A first share: one far below it would not be told from heteroplasmy."""
_SURE_LABELS = 3.7
"""The log odds at which it counts as known which genome is the ancient one: 97.5%."""


@dataclass(frozen=True)
class Choice:
    best: Fit
    rival: Fit | None = None
    """With the two people's names exchanged, where that may be right too."""


def choose(
    screen: Screen, damage: TerminalDamage, *, several: bool | None, majority: bool
) -> Choice:
    by_damage = bool(damage.is_sure.any()) and not majority
    choice = _label(first_fit(screen, damage, several=bool(several)), by_damage)
    plain = choice.best
    starts = [_from(plain, one) for one in _variants(plain, several)]
    if abs(plain.share - 0.5) < _NEAR_EVEN:
        starts.append(evaluate(plain.mixture.restarted(), plain.parameters))
    if plain.has_background and plain.parameters.relative_damage > DAMAGED_ALIKE:
        starts.append(_as_background(plain))
    if by_damage and plain.share < _TRACE and plain.expected.heteroplasmies > 0.5:
        # Second bases on molecules that are damaged alike are the individual's own.
        relative = _as_relative(screen, plain)
        starts += [relative] * (relative.parameters.relative_damage < DAMAGED_ALIKE)
    if plain.has_background and any(plain.mixture.archaic):
        starts.append(_as_archaic(screen, plain))
    variants = [climb(start, plain.objective) for start in starts]
    best = max([plain, *variants], key=lambda fit: fit.objective - _BETTER * (fit is not plain))
    if several is None and best.parameters.several:
        # What was learned as one contaminant's is a poor start for several.
        return choose(screen, damage, several=True, majority=majority)
    return choice if best is plain else _label(best, by_damage)


def _label(fit: Fit, by_damage: bool) -> Choice:
    """Only damage can make the scarcer genome the individual's."""
    if fit.share > 0.5 and (fit.parameters.relative_damage > DAMAGED_ALIKE or not by_damage):
        fit = climb(_mirrored(fit, most_relative_damage=1))
    is_plain = fit.is_deep and fit.parameters.relative_damage < DAMAGED_ALIKE / 2
    if is_plain or not by_damage:
        return Choice(_without_archaic_contaminant(fit))
    mirror = climb(_mirrored(fit, DAMAGED_ALIKE if fit.share < 0.5 else 1), fit.objective)
    odds = _support(fit) - _support(mirror)
    best, rival = (fit, mirror) if odds >= 0 else (mirror, fit)
    is_open = abs(odds) < _SURE_LABELS and _names_another_genome(rival, best)
    return Choice(_without_archaic_contaminant(best), rival if is_open else None)


def _support(fit: Fit) -> float:
    """The objective takes the damage as given, but that speaks to the labels too."""
    parameters = fit.parameters
    is_held = parameters.relative_damage == parameters.most_relative_damage < 1
    by_length = fit.mixture.damage_by_length() if abs(fit.share - 0.5) < 0.5 - _TRACE else 0
    return fit.objective + by_length + _AT_THE_BOUND * is_held


def _names_another_genome(one: Fit, other: Fit) -> bool:
    """Near even shares, the mirrored start can come back to the same two genomes."""
    own = one.mixture.variable_bases()[:, ENDOGENOUS]
    same, exchanged = other.mixture.variable_bases().swapaxes(0, 1)
    return bool(np.abs(own - exchanged).sum() < 2 * np.abs(own - same).sum())


def _without_archaic_contaminant(fit: Fit) -> Fit:
    """Both start alike, so that the priors cannot choose the labels. But an archaic genome does
    not contaminate one of ours: what looks so is scattered error."""
    if fit.mixture.archaic[ENDOGENOUS]:
        return fit
    fit = replace(fit, parameters=fit.parameters.not_archaic(CONTAMINANT))
    return climb(_from(fit, fit.parameters)) if fit.mixture.off_tree[CONTAMINANT] > 0.01 else fit


def _variants(fit: Fit, several: bool | None) -> list[Parameters]:
    if fit.share < FAINT:
        return []
    now, even = fit.parameters, _even(fit.parameters)
    variants = [replace(even, several=True)] if several is None else []
    if now.uneven:
        return [*variants, even]
    return variants + [replace(now, uneven=True)] * looks_uneven(fit.mixture, fit.expected)


def _as_background(fit: Fit) -> Fit:
    """Nuclear copies are as damaged as the individual, and have the bases of its ancestors. So
    where they crowd they pass for a relative, unless the background is offered them first."""
    start = _from(fit, _even(fit.parameters))
    for _ in range(2):
        start = learn_background(start, on_tree=False, uneven=False, share=LEAST_SHARE)
    return start


def _as_relative(screen: Screen, fit: Fit) -> Fit:
    """A contaminant that differs at a site or three passes for heteroplasmy, until its molecules
    are known to be longer and less damaged. So it is given the time to learn that."""
    start = Parameters.first(screen, fit.parameters.damage, _OF_A_RELATIVE, fit.parameters.several)
    start = replace(start, distant_ratios=fit.parameters.distant_ratios)
    return climb(evaluate(fit.mixture.restarted(), start))


def _as_archaic(screen: Screen, fit: Fit) -> Fit:
    """An archaic genome's most divergent stretches pass for the background, which then learns
    them. So the genome is offered them first."""
    none = np.full_like(fit.parameters.distant_ratios, LEAST_RATIO)
    start = evaluate(Mixture(screen), replace(fit.parameters, distant_ratios=none))
    start = evaluate(start.mixture, fit.parameters)
    return learn_background(start, on_tree=False, uneven=fit.parameters.uneven)


def _even(parameters: Parameters) -> Parameters:
    return replace(parameters, uneven=False, local_factors=np.ones_like(parameters.local_factors))


def _from(fit: Fit, parameters: Parameters) -> Fit:
    return evaluate(fit.mixture.copy(), parameters)


def _mirrored(fit: Fit, most_relative_damage: float) -> Fit:
    return evaluate(fit.mixture.mirrored(), fit.parameters.mirrored(most_relative_damage))
