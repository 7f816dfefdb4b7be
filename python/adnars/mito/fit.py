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
_FIRST_SHARES = (0.25, 0.01)
"""A mixture, with unequal shares so that the genomes start apart; and a clean library."""
_ROUNDS_BEFORE_LEARNING = 2
"""The people's genomes take shape first, or the background would learn an archaic one's bases."""
DAMAGED_ALIKE = 0.5
"""A contaminant with this part of the individual's damage cannot be told from it by damage."""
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
        if learning:
            mixture.learn()
        last, fit = fit, evaluate(mixture, fit.parameters.improved(fit.expected, pace))
        gain = fit.objective - last.objective
        if abs(gain) < _STEADY and not learning and number > 1:
            return replace(fit, converged=True)
        learning &= number < 3 or abs(gain) > 0.3 + 3e-3 * fit.expected.molecules[:, 2].sum()
        pace = pace / 2 if gain < 0 else min(1.5 * pace, 1)
    return fit


def fit_sample(
    screen: Screen, damage: TerminalDamage, *, several: bool | None, majority: bool
) -> list[Fit]:
    """The best fit, and then the best with the two people's names exchanged, if that is allowed."""
    starts = (Parameters.first(screen, damage, share, bool(several)) for share in _FIRST_SHARES)
    best = max((climb(Mixture(screen), start, learning=True) for start in starts), key=_objective)
    mirror = climb(best.mixture.mirrored(), best.parameters.mirrored())
    ranked = sorted([best, mirror], key=_objective, reverse=True)

    # Only damage can make the scarcer genome the individual's.
    def is_allowed(fit: Fit) -> bool:
        by_damage = damage.is_sure.any() and fit.parameters.relative_damage < DAMAGED_ALIKE
        return fit.share <= 0.5 or (by_damage and not majority)

    fits = [fit for fit in ranked if is_allowed(fit)] or [min(ranked, key=lambda fit: fit.share)]
    plain = fits[0]
    if plain.share > 0.005:
        variants = [replace(plain.parameters, several=True)] if several is None else []
        if local_share(plain.mixture.windows(), plain.share).log_evidence > 2:
            variants.append(replace(plain.parameters, uneven=True))
        fits[0] = max([plain, *(climb(plain.mixture.copy(), one) for one in variants)], key=_objective)
    return fits


def _objective(fit: Fit) -> float:
    return fit.objective
