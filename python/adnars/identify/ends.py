"""Whether a taxon's molecules are deaminated.

The core gives, for each base near an end, the ratio `R` of its likelihood had it been deaminated to
its likelihood as it is, under the taxon's own genome. At a rate `d` its likelihood is then
`1 + d (R - 1)`, so neither divergence nor a poor quality passes for damage.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars._core import identify as core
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


def end_damage(parts: list[core.EndRatios]) -> EndDamage:
    weights = np.concatenate([part.weights for part in parts]).astype(float)
    stride = len(weights) // _MOST_MOLECULES + 1
    # By molecule, end, distance and kind.
    excess = np.concatenate([part.ratios for part in parts])[::stride].astype(float) - 1
    weights = weights[::stride]

    def log_likelihood(kinds: tuple[int, int], rates: NDArray[np.float64]) -> float:
        chosen = excess[:, [0, 1], :, kinds]
        return float(np.log1p(chosen * rates).sum(axis=(0, 2)) @ weights)

    def log_evidence(kinds: tuple[int, int], rates: NDArray[np.float64]) -> float:
        profiles = [decay ** np.arange(excess.shape[2]) for decay in _DECAYS]
        each = [log_likelihood(kinds, rate * profile) for rate in rates for profile in profiles]
        return float(np.logaddexp.reduce(each) - np.log(len(each)))

    damaged = [log_evidence(kinds, _ANCIENT_RATES) for kinds in _KINDS]
    intact = [log_evidence(kinds, _MODERN_RATES) for kinds in _KINDS]
    log_odds = np.logaddexp.reduce(damaged) - np.logaddexp.reduce(intact)
    is_ancient, is_modern = log_odds > np.log(_ANCIENT_ODDS), -log_odds > np.log(_MODERN_ODDS)
    kinds = _KINDS[int(np.argmax(damaged)) if is_ancient else 0]
    five_prime, three_prime = (_rate(excess[:, end, 0, kinds[end]], weights) for end in (0, 1))
    return EndDamage(five_prime, three_prime, bool(is_ancient) if is_ancient or is_modern else None)


def _rate(excess: NDArray[np.float64], weights: NDArray[np.float64]) -> Estimate:
    """The likeliest rate at one base, with the posterior's central interval."""
    tells = np.abs(excess) > 0.5
    if weights[tells].sum() < _LEAST_BASES:
        return UNKNOWN
    logs = np.log1p(np.outer(_RATES, excess)) @ weights
    mass = np.exp(logs - logs.max()).cumsum()
    low, high = np.interp([0.025, 0.975], mass / mass[-1], _RATES)
    best = float(_RATES[logs.argmax()])
    return Estimate(*(round(float(rate), 4) for rate in (best, min(low, best), max(high, best))))
