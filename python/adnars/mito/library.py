"""How much damage a library shows, and how much of it the individual's molecules may have."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import END_ZONES

if TYPE_CHECKING:
    from adnars._core.mito import Library

_LEAST_DAMAGE = 0.004
"""Less deamination at every end is none: PCR errors and adapter remnants make as much."""
_HIGH_DAMAGE, _HIGH_DAMAGE_SPREAD = 0.5, 0.12
"""Few bones have more at an end, and that is how fast they grow fewer."""
_PROFILE_ERROR = 0.25
"""Of a given profile's rate, as a part of it: it comes from another library, or few molecules."""


@dataclass(frozen=True)
class TerminalDamage:
    """By library: the deamination at its most damaged end's last base that can be seen."""

    ends: NDArray[np.intp]
    """0 for the 5′ end, and 1 for the 3′."""
    rates: NDArray[np.float64]
    errors: NDArray[np.float64]
    is_sure: NDArray[np.bool_]
    given: NDArray[np.float64] | None
    """What the user's profile gives the individual there."""

    @classmethod
    def of(
        cls, libraries: Sequence["Library"], profile: NDArray[np.float64] | None
    ) -> "TerminalDamage":
        ends, rates, errors, least, given = np.transpose(
            [_terminal(one, profile) for one in libraries]
        )
        is_sure = (rates - 2 * errors > least) | (given > 0)
        return cls(ends.astype(np.intp), rates, errors, is_sure, None if profile is None else given)

    def log_prior(self, levels: NDArray[np.float64]) -> float:
        """Of the individual's having these levels of damage, by library and part."""
        level = levels[np.arange(len(levels)), self.ends]
        excess = np.maximum(self.rates * level * self.is_sure - _HIGH_DAMAGE, 0)
        log_prior = -((excess / _HIGH_DAMAGE_SPREAD) ** 2) / 2
        if self.given is not None:
            expected = self.given / level
            variance = self.errors**2 + (_PROFILE_ERROR * np.maximum(expected, self.rates)) ** 2
            # Student's t, so that a profile that does not fit cannot overrule the alleles.
            of_profile = -5 * np.log1p((self.rates - expected) ** 2 / variance / 9)
            log_prior = log_prior + np.nan_to_num(of_profile)
        return float(log_prior.sum())


def own_levels(shares: NDArray[np.float64], relative: float) -> NDArray[np.float64]:
    """The individual's damage over the library's, if the contaminant has these shares of a part."""
    return 1 / (1 - shares * (1 - relative))


def _terminal(library: "Library", profile: NDArray[np.float64] | None) -> list[float]:
    """The end, the rate, its error, the least that would be damage, and the profile's rate."""
    rates, bases, mimicry = library.deamination, library.opportunities, library.background
    candidates = []
    for kind, first in ((0, 0), (1, 0), (0, END_ZONES), (1, END_ZONES)):
        # Masked ends are missing data, so the end is where the bases begin.
        seen = bases[kind, first : first + END_ZONES]
        zone = first + int(np.argmax(seen >= seen.max() / 3))
        rate, other = rates[kind, zone], mimicry[kind, zone]
        error = np.sqrt((rate + other) / (bases[kind, zone] + 4))
        given = np.nan if profile is None else profile[kind, zone]
        candidates.append([first / END_ZONES, rate, error, _LEAST_DAMAGE + other, given])
    if profile is not None and (told := [row for row in candidates if row[4] > 0]):
        return max(told, key=lambda row: row[4])
    return [*max(candidates, key=lambda row: row[1] - 2 * row[2] - row[3])[:4], np.nan]
