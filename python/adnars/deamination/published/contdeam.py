"""contDeam's estimate of contamination, from damage alone.

Renaud et al. (2015), equations 3 to 8: a molecule is a contaminant, with no damage, or
endogenous, with each end damaged independently. The endogenous rates are those of molecules
damaged at the other end. Here they are fitted with the share, so that the interval holds their
uncertainty too, and an end counts by its first C (or G) alone, since damage clusters.
"""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.alignments import interval
from adnars.deamination.ends import FIVE_PRIME, THREE_PRIME, background, damaged_ends, ends_of
from adnars.statistics import UNKNOWN
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Tally

_LEAST_DOUBLY_DAMAGED = 3
_EM_STEPS = 40


def contamination_from_damage(tally: "Tally") -> Estimate:
    """The contaminant's share of molecules. It needs damage at both ends."""
    ends = ends_of(tally)
    kinds = damaged_ends(ends)
    # The table judges a molecule by its reads' first bases, whatever they are.
    if len(kinds) < 2 or any(end.foreign for end in ends):
        return UNKNOWN
    table = tally.ends[kinds[FIVE_PRIME], kinds[THREE_PRIME]].astype(float)
    if table[2::2, 2::2].sum() < _LEAST_DOUBLY_DAMAGED:
        return UNKNOWN
    errors = [max(background(ends, end, kinds[end]), 1e-5) for end in (FIVE_PRIME, THREE_PRIME)]
    shares = np.linspace(0, 0.99, 100)
    return Estimate(*interval(shares.tolist(), _profile(table, errors, shares).tolist()))


def _profile(
    table: NDArray[np.float64], errors: list[float], shares: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The log-likelihood of each share at its best endogenous rates, found by EM."""

    def by_state(rates: NDArray[np.float64]) -> NDArray[np.float64]:
        both = np.stack([1 - rates, rates], axis=-1).reshape(len(shares), -1)
        return np.hstack([np.ones((len(shares), 1)), both])

    def rates_of(states: NDArray[np.float64]) -> NDArray[np.float64]:
        rates: NDArray[np.float64] = states[..., 2::2] / (
            states[..., 1::2] + states[..., 2::2] + 1e-9
        )
        return rates

    share = shares[:, None, None]
    rates = [rates_of(table.sum(axis)) / (1 - shares[:, None]) for axis in (1, 0)]
    five, three = (by_state(np.full_like(rates[0], error)) for error in errors)
    contaminant = share * five[:, :, None] * three[:, None, :]
    for _ in range(_EM_STEPS):
        five, three = (by_state(np.clip(rate, 1e-6, 0.95)) for rate in rates)
        probabilities = ((1 - share) * five[:, :, None]) @ three[:, None, :] + contaminant
        weights = table / probabilities
        expected = (
            five * (weights @ three[..., None])[..., 0],
            three * (five[:, None] @ weights)[:, 0],
        )
        rates = [rates_of(states) for states in expected]
    return np.asarray((table * np.log(probabilities)).sum((1, 2)))
