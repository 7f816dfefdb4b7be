"""Whether a taxon's molecules are deaminated.

The core gives, for each base near an end, the ratio `R` of its likelihood had it been deaminated to
its likelihood as it is, under the taxon's own genome. At a rate `d` its likelihood is then
`1 + d (R - 1)`, so neither divergence nor a poor quality passes for damage. A molecule that is the
taxon's with probability `r` under the fitted rates adds

    log(1 - r + r P(ends | d) / P(ends | fitted rates)),

so one that may as well be a damaged relative's lends a living person no damage.
"""

from dataclasses import dataclass

import numpy as np

from adnars._core import identify as core
from adnars.identify.mixture import Floats
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate

_C_TO_T, _G_TO_A = range(2)
_RATES = np.sin(np.linspace(0, np.pi / 2, 201)[:-1] + np.pi / 800) ** 2
"""Evenly spaced under Jeffreys's prior."""
_ANCIENT_RATES = np.geomspace(0.05, 0.65, 8)
_MODERN_RATES = np.array([0, 0.003, 0.01])
"""Present-day DNA shows up to about 1% at the last base."""
_DECAYS = (0.1, 0.4, 0.7)
"""Of the rate from one base to the next, from half UDG treatment to none."""
_KINDS = ((_C_TO_T, _G_TO_A), (_C_TO_T, _C_TO_T), (_G_TO_A, _G_TO_A))
"""At the two ends of a double-stranded library, a single-stranded one, and its complement."""
_ANCIENT_ODDS, _MODERN_ODDS = 200, 20
"""A false claim of age does more harm, and a sample has many taxa."""
_MOST_MOLECULES = 20_000
_LEAST_BASES = 5


@dataclass(frozen=True)
class EndDamage:
    five_prime: Estimate
    three_prime: Estimate
    ancient: bool | None


def end_damage(parts: list[tuple[core.EndRatios, Floats | None]]) -> EndDamage:
    """From each of the taxon's components, with its fitted rates by kind and zone."""
    stride = sum(len(part.weights) for part, _ in parts) // _MOST_MOLECULES + 1
    weights = np.concatenate([part.weights[::stride] for part, _ in parts]).astype(float)
    # By molecule, end, distance and kind.
    each = [part.ratios[::stride].astype(float) - 1 for part, _ in parts]
    excess = np.concatenate(each)
    fitted = np.concatenate(
        [_fitted(own, rates) for own, (_, rates) in zip(each, parts, strict=True)]
    )
    fitted_ends = fitted.prod(axis=(1, 2))

    def log_likelihood(kinds: tuple[int, int], rates: Floats) -> float:
        ratios = (1 + excess[:, [0, 1], :, kinds] * rates).prod(axis=(0, 2)) / fitted_ends
        return float(np.log(1 - weights + weights * ratios).sum())

    def log_evidence(kinds: tuple[int, int], rates: Floats) -> float:
        profiles = [decay ** np.arange(excess.shape[2]) for decay in _DECAYS]
        each = [log_likelihood(kinds, rate * profile) for rate in rates for profile in profiles]
        return float(np.logaddexp.reduce(each) - np.log(len(each)))

    damaged = [log_evidence(kinds, _ANCIENT_RATES) for kinds in _KINDS]
    intact = [log_evidence(kinds, _MODERN_RATES) for kinds in _KINDS]
    log_odds = np.logaddexp.reduce(damaged) - np.logaddexp.reduce(intact)
    is_ancient, is_modern = log_odds > np.log(_ANCIENT_ODDS), -log_odds > np.log(_MODERN_ODDS)
    kinds = _KINDS[int(np.argmax(damaged)) if is_ancient else 0]
    five_prime, three_prime = (
        _rate(excess[:, end, 0, kinds[end]], fitted[:, end, 0], weights) for end in (0, 1)
    )
    return EndDamage(five_prime, three_prime, bool(is_ancient) if is_ancient or is_modern else None)


def _fitted(excess: Floats, rates: Floats | None) -> Floats:
    """Each base's likelihood under the rates, against none."""
    assert rates is not None
    by_end = rates[:, :-1].reshape(2, 2, -1)[..., : excess.shape[2]].transpose(1, 2, 0)
    return np.asarray(1 + (excess * by_end).sum(axis=-1))


def _rate(excess: Floats, fitted: Floats, weights: Floats) -> Estimate:
    """The likeliest rate at one base, with the posterior's central interval."""
    if weights[np.abs(excess) > 0.5].sum() < _LEAST_BASES:
        return UNKNOWN
    logs = np.log(1 - weights + weights * (1 + np.outer(_RATES, excess)) / fitted).sum(axis=1)
    mass = np.exp(logs - logs.max()).cumsum()
    low, high = np.interp([0.025, 0.975], mass / mass[-1], _RATES)
    best = float(_RATES[logs.argmax()])
    return Estimate(*(round(float(rate), 4) for rate in (best, min(low, best), max(high, best))))
