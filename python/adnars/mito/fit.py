"""The loop that fits the model, which the core's `mito` module describes.

There is one objective: the log-likelihood of the alleles, summed over the molecules' sources and
the two genomes, plus the log prior of the parameters. A round takes one step in the parameters
and passes every message once. `alternatives.py` climbs again from the peaks that no step reaches.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from adnars._core.mito import Mixture, Screen
from adnars.mito.library import TerminalDamage
from adnars.mito.local_share import UNEVEN, local_share, looks_uneven
from adnars.mito.parameters import Parameters, share_of
from adnars.mito.source import DISTANT

if TYPE_CHECKING:
    from adnars._core.mito import Expectation

MOST_ROUNDS = 50
_ROUNDS_OF_LEARNING = 5
_FIRST_SHARES = (0.25, 0.06, 0.01)
_STEADY, _ROUNDING = 0.03, 3e-7
"""A gain that no estimate would feel, and what single precision adds to it for each molecule."""
_SLIGHT = 1e-4
"""For each molecule: a background that is not worth learning, and a gain that is not."""
_HOPELESS = 20
_DEEP = 50
_MANY_DIFFERENCES = 10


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

    @property
    def differences(self) -> float:
        """The sites at which the two genomes are expected to differ."""
        return float((1 - self.mixture.variable_bases().prod(axis=1).sum(axis=1)).sum())

    @property
    def is_deep(self) -> bool:
        """Whether both people have so many reads that their genomes and their damage are plain."""
        depths = self.expected.bases[:, :DISTANT].sum(axis=0) / self.parameters.sites
        return bool(depths.min() > _DEEP)

    @property
    def has_background(self) -> bool:
        molecules = self.expected.molecules.sum(axis=0)
        return bool(molecules[DISTANT] > 1 + _SLIGHT * molecules.sum())


def first_fit(screen: Screen, damage: TerminalDamage, *, several: bool) -> Fit:
    starts = []
    # From a share that is far too high, a scarce genome would pass for heteroplasmies.
    for share in _FIRST_SHARES:
        starts.append(evaluate(Mixture(screen), Parameters.first(screen, damage, share, several)))
        if starts[-1].is_deep and starts[-1].differences > _MANY_DIFFERENCES:
            break
    fit = max(starts, key=lambda start: start.objective)
    if not fit.has_background and not (fit := climb(fit)).has_background:
        return fit
    start, fit, minor = fit.parameters, _with_background(fit), int(fit.share < 0.5)
    if fit.mixture.off_tree[minor] > 0.5 and fit.local_spread > UNEVEN:
        # A whole genome has an even depth. What lies off the tree in patches is the background.
        return _with_background(evaluate(Mixture(screen), start.not_archaic(minor)))
    return fit


def climb(fit: Fit, to_beat: float = -np.inf) -> Fit:
    pace = 1.0
    for _ in range(MOST_ROUNDS):
        last, fit = fit, evaluate(fit.mixture, step(fit, pace))
        gain = fit.objective - last.objective
        if abs(gain) < _STEADY + _ROUNDING * fit.expected.molecules.sum():
            return replace(fit, converged=True)
        if fit.objective + 10 * abs(gain) + _HOPELESS < to_beat:
            break
        pace = pace / 2 if gain < 0 else min(1.5 * pace, 1)
    return fit


def evaluate(mixture: Mixture, parameters: Parameters) -> Fit:
    expected = mixture.sweep(parameters)
    objective = expected.log_likelihood + parameters.log_prior(expected)
    if not parameters.uneven:
        return Fit(mixture, parameters, expected, objective)
    local = local_share(mixture, expected)
    parameters = replace(parameters, local_factors=np.exp(local.effects))
    return Fit(mixture, parameters, expected, objective + local.log_evidence, local.spread)


def step(fit: Fit, pace: float = 1, share: float | None = None) -> Parameters:
    parameters = fit.parameters.improved(fit.expected, pace, share)
    # The scarcer genome may lie off the tree only on the evidence of a whole genome.
    minor = int(fit.share < 0.5)
    if fit.mixture.off_tree[minor] > 0.5 and not fit.mixture.archaic[minor]:
        return parameters.not_archaic(minor)
    return parameters


def _with_background(fit: Fit) -> Fit:
    """At first the people keep to the tree, or one of them would become a local animal."""
    fit = learn_background(fit, on_tree=True, uneven=False)
    if uneven := looks_uneven(fit.mixture, fit.expected):
        fit = learn_background(fit, on_tree=True, uneven=True)
    return climb(learn_background(fit, on_tree=False, uneven=uneven))


def learn_background(fit: Fit, *, on_tree: bool, uneven: bool, share: float | None = None) -> Fit:
    for number in range(_ROUNDS_OF_LEARNING):
        parameters = replace(step(fit, share=share), on_tree=on_tree, uneven=uneven)
        fit.mixture.learn_background(parameters)
        last, fit = fit, evaluate(fit.mixture, parameters)
        if number and abs(fit.objective - last.objective) < _SLIGHT * fit.expected.molecules.sum():
            break
    return fit
