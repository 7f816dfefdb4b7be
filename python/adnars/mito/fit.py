"""The loop that fits the model, which the core's `mito` module describes.

There is one objective: the log-likelihood of the alleles, summed over the molecules' sources and
the two genomes, plus the log prior of the parameters. A round passes the messages once, takes one
step in the parameters, and lets the background learn. The objective has several peaks, so the
loop is started at each that a sample can have, and the highest wins.
"""

from dataclasses import dataclass, replace

from adnars._core.mito import Mixture, Screen
from adnars.mito.library import TerminalDamage
from adnars.mito.parameters import Parameters, overall_share, shares_of
from typing import TYPE_CHECKING
import numpy as np
from adnars.mito.local_share import local_share

if TYPE_CHECKING:
    from adnars._core.mito import Expectation

MOST_ROUNDS = 60
_STEADY = 0.03
"""A change of the objective, twice running, that no estimate would feel."""
_FIRST_SHARES = (0.01, 0.06, 0.25)
_ROUNDS_ON_TREE = 4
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
        return overall_share(shares_of(self.expected.bases), self.expected.bases)


def evaluate(mixture: Mixture, parameters: Parameters) -> Fit:
    expected = mixture.sweep(parameters)
    fit = Fit(mixture, parameters, expected, expected.log_likelihood + parameters.log_prior(expected))
    if parameters.uneven:
        local = local_share(mixture.windows(), fit.share)
        parameters = replace(parameters, local_factors=np.exp(local.effects))
        fit = Fit(mixture, parameters, expected, fit.objective + local.log_evidence, local.spread)
    if DEBUG: f=fit;p=parameters; print(f"{f.objective:10.2f} s={f.share:.4f} lam={p.relative_damage:.3f} sl={p.slopes[0].round(2)} D={p.distant_ratios[0].round(4)} Db={expected.bases[:,2].sum()/expected.bases.sum():.4f} sig={f.local_spread:.2f} art={p.artefact_rate:.1e} sev={p.several} open={len(expected.artefacts)}")
    return fit


def climb(mixture: Mixture, parameters: Parameters, *, learning: bool = False) -> Fit:
    if DEBUG: print("climb")
    fit, pace = evaluate(mixture, parameters), 1.0
    for number in range(1, MOST_ROUNDS):
        parameters = fit.parameters.improved(fit.expected, pace)
        parameters = replace(parameters, on_tree=learning and number <= _ROUNDS_ON_TREE)
        if learning and number > 1:
            mixture.learn_background()
        last, fit = fit, evaluate(mixture, parameters)
        if last.parameters.on_tree or parameters.on_tree:
            continue
        gain = fit.objective - last.objective
        if abs(gain) < _STEADY and not learning and number > 1:
            return replace(fit, converged=True)
        learning &= abs(gain) > 0.3 + 3e-3 * fit.expected.molecules[:, 2].sum()
        pace = pace / 2 if gain < 0 else min(1.5 * pace, 1)
    return fit


def fit_sample(
    screen: Screen, damage: TerminalDamage, *, several: bool | None, majority: bool
) -> list[Fit]:
    """The best fit, and then the best with the two people's names exchanged, if that is allowed."""
    starts = (Parameters.first(screen, damage, share, bool(several)) for share in _FIRST_SHARES)
    start = max((evaluate(Mixture(screen), start) for start in starts), key=_objective)
    best = climb(start.mixture, start.parameters, learning=True)
    if best.share > 0.5 and best.parameters.relative_damage > 0.5:
        best = climb(best.mixture.mirrored(), replace(best.parameters.mirrored(), most_relative_damage=1, relative_damage=1))
    fits = [best]
    if damage.is_sure.any() and not majority:
        fits.append(climb(best.mixture.mirrored(), best.parameters.mirrored()))
    fits.sort(key=_objective, reverse=True)
    own, other = fits[0].mixture.off_tree
    if other > 0.5 > own and screen.sites > 16000:
        fits[0] = climb(fits[0].mixture, replace(fits[0].parameters, archaic_contaminant=False), learning=True)
    plain = fits[0]
    if plain.share > 0.005:
        variants = [replace(plain.parameters, several=True)] if several is None else []
        if local_share(plain.mixture.windows(), plain.share).log_evidence > 2:
            variants.append(replace(plain.parameters, uneven=True))
        fits[0] = max([plain, *(climb(plain.mixture.copy(), one) for one in variants)], key=_objective)
    return fits


def _objective(fit: Fit) -> float:
    return fit.objective
