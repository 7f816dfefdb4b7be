"""The loop that fits the model, which the core's `mito` module describes.

There is one objective: the log-likelihood of the alleles, summed over the molecules' sources and
the two genomes, plus the log prior of the parameters. A round takes one step in the parameters
and passes every message once. Each question that a step cannot settle (which genome is ancient,
one contaminant or several, an even share or not) is settled by climbing from each answer.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.library import TerminalDamage
from adnars.mito.local_share import local_share
from adnars.mito.parameters import DAMAGED_ALIKE, LOG_PRIOR_OF_VARIANT, Parameters, share_of
from adnars.mito.source import CONTAMINANT, ENDOGENOUS

if TYPE_CHECKING:
    from adnars._core.mito import Expectation

MOST_ROUNDS = 50
_STEADY = 0.03
"""A gain in the objective that no estimate would feel."""
_FIRST_SHARES = (0.01, 0.06, 0.25)
_ROUNDS_OF_LEARNING = 5
_LEARNED = 1e-4
"""A gain for each molecule, below which the background has little more to learn."""
_HOPELESS = 20
_FAINT = 0.005
"""A scarcer contaminant has too few molecules to show what it is made of."""
DEBUG = False

@dataclass(frozen=True)
class Fit:
    mixture: Mixture
    parameters: Parameters
    expected: "Expectation"
    objective: float
    local_spread: float = 0
    converged: bool = False

    @property
    def share(self) -> float:
        """The contaminant's, of the people's bases."""
        return share_of(self.expected.bases)

    @cached_property
    def support(self) -> float:
        """For its labelling, to which the damage that the objective takes as given speaks too."""
        return self.objective + self.mixture.damage_by_length()


def fit_sample(
    screen: Screen, damage: TerminalDamage, *, several: bool | None, majority: bool
) -> list[Fit]:
    """The best fit, and then the one with the two people's names exchanged, if that may be."""
    blank = Mixture(screen)
    starts = (Parameters.first(screen, damage, share, bool(several)) for share in _FIRST_SHARES)
    first = climb(_learn_background(_best(evaluate(blank.copy(), one) for one in starts)))
    may_be_minority = bool(damage.is_sure.any()) and not majority
    fits = _labellings(first, may_be_minority)
    best = _best([fits[0], *(climb(one, fits[0].objective) for one in _variants(fits[0], several))])
    if several is None and best.parameters.several:
        # What was learned as one contaminant's is a poor start for several.
        return fit_sample(screen, damage, several=True, majority=majority)
    return fits if best is fits[0] else _labellings(best, may_be_minority)


def climb(fit: Fit, to_beat: float = -np.inf) -> Fit:
    if DEBUG: print("climb")
    pace = 1.0
    for _ in range(MOST_ROUNDS):
        last, fit = fit, evaluate(fit.mixture, step(fit, pace))
        gain = fit.objective - last.objective
        if abs(gain) < _STEADY:
            return replace(fit, converged=True)
        if fit.objective + 10 * abs(gain) + _HOPELESS < to_beat:
            break
        pace = pace / 2 if gain < 0 else min(1.5 * pace, 1)
    return fit


def step(fit: Fit, pace: float = 1, share: float | None = None) -> Parameters:
    parameters = fit.parameters.improved(fit.expected, pace, share)
    # Scattered errors and local animals can draw the scarcer genome off the tree. It is archaic
    # only on the evidence of a whole genome.
    minor = int(fit.share < 0.5)
    if fit.mixture.off_tree[minor] > 0.5 and not fit.mixture.archaic[minor]:
        return parameters.on_the_tree(minor)
    return parameters


def evaluate(mixture: Mixture, parameters: Parameters) -> Fit:
    expected = mixture.sweep(parameters)
    fit = Fit(mixture, parameters, expected, expected.log_likelihood + parameters.log_prior(expected))
    if parameters.uneven:
        local = local_share(mixture, expected)
        parameters = replace(parameters, local_factors=np.exp(local.effects))
        fit = Fit(mixture, parameters, expected, fit.objective + local.log_evidence, local.spread)
    if DEBUG: f=fit;p=parameters; print(f"{f.objective:10.2f} s={f.share:.4f} lam={p.relative_damage:.3f} sl={p.slopes[0].round(2)} D={p.distant_ratios[0].round(3)} Db={expected.bases[:,2].sum()/expected.bases.sum():.4f} sig={f.local_spread:.2f} art={p.artefact_rate:.1e} sev={p.several:d} off={np.round(mixture.off_tree,1)} {mixture.archaic}")
    return fit


def _learn_background(fit: Fit) -> Fit:
    """At first the people keep to the tree, or one of them would become a local animal."""
    fit = _learn(fit, on_tree=True)
    if fit.share > _FAINT and _looks_uneven(fit):
        fit = _learn(fit, on_tree=True, uneven=True)
    return _learn(fit, on_tree=False)


def _learn(fit: Fit, **changes) -> Fit:
    for number in range(_ROUNDS_OF_LEARNING):
        parameters = replace(step(fit), **changes)
        fit.mixture.learn_background(parameters)
        last, fit = fit, evaluate(fit.mixture, parameters)
        if number and abs(fit.objective - last.objective) < _LEARNED * fit.expected.molecules.sum():
            break
    return fit


def _labellings(fit: Fit, may_be_minority: bool) -> list[Fit]:
    """Best first. Only damage can make the scarcer genome the individual's."""
    if fit.share > 0.5 and (fit.parameters.relative_damage > DAMAGED_ALIKE or not may_be_minority):
        fit = climb(_mirrored(fit, most_relative_damage=1))
    fits = [fit]
    if may_be_minority:
        fits.append(climb(_mirrored(fit, DAMAGED_ALIKE if fit.share < 0.5 else 1), fit.objective))
    best, *rivals = sorted(fits, key=attrgetter("support"), reverse=True)
    if not best.mixture.archaic[ENDOGENOUS]:
        # An archaic genome does not contaminate one of ours.
        best = replace(best, parameters=best.parameters.on_the_tree(CONTAMINANT))
        best = climb(_varied(best)) if best.mixture.off_tree[CONTAMINANT] > 0.01 else best
    return [best, *rivals]


def _variants(fit: Fit, several: bool | None) -> list[Fit]:
    if fit.share < _FAINT:
        return []
    even = {"uneven": False, "local_factors": np.ones_like(fit.parameters.local_factors)}
    variants = [_varied(fit, **even, several=True)] if several is None else []
    if fit.parameters.uneven:
        return [*variants, _varied(fit, **even)]
    return [*variants, _varied(fit, uneven=True)] if _looks_uneven(fit) else variants


def _looks_uneven(fit: Fit) -> bool:
    return local_share(fit.mixture, fit.expected).log_evidence + LOG_PRIOR_OF_VARIANT > 0


def _varied(fit: Fit, **changes) -> Fit:
    return evaluate(fit.mixture.copy(), replace(fit.parameters, **changes))


def _mirrored(fit: Fit, most_relative_damage: float) -> Fit:
    return evaluate(fit.mixture.mirrored(), fit.parameters.mirrored(most_relative_damage))


def _best(fits) -> Fit:
    return max(fits, key=attrgetter("objective"))
