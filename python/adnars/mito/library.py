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
_MOST_DAMAGE = 0.85
"""Above what has been measured in the oldest single-stranded libraries."""
_HIGH_DAMAGE, _HIGH_DAMAGE_SPREAD = 0.5, 0.12
"""Few bones have more at an end, and that is how fast they grow fewer."""
_PROFILE_ERROR = 0.25
"""Of a given profile's rate, as a part of it: it comes from another library, or few molecules."""


@dataclass(frozen=True)
class TerminalDamage:
    """By library: the deamination at its most damaged end's last base that can be seen."""

    rates: NDArray[np.float64]
    errors: NDArray[np.float64]
    is_sure: NDArray[np.bool_]
    given: NDArray[np.float64] | None
    """What the user's profile gives the individual there."""

    @classmethod
    def of(
        cls, libraries: Sequence["Library"], profile: NDArray[np.float64] | None
    ) -> "TerminalDamage":
        rows = np.array([_terminal(library, profile) for library in libraries]).reshape(-1, 4)
        rates, errors, least, given = rows.T
        is_sure = (rates - 2 * errors > least) | (given > 0)
        return cls(rates, errors, is_sure, None if profile is None else given)

    def levels(self, shares: NDArray[np.float64], relative: float) -> NDArray[np.float64]:
        """Each person's damage over the library's, from the contaminant's share of molecules."""
        own = np.minimum(_own_level(shares, relative), _MOST_DAMAGE / np.maximum(self.rates, 1e-4))
        return np.column_stack([own, own * relative])

    def log_prior(self, shares: NDArray[np.float64], relative: float) -> float:
        """Of the damage that the individual must then have, to make up the library's."""
        level = _own_level(shares, relative)
        excess = np.maximum(self.rates * level * self.is_sure - _HIGH_DAMAGE, 0)
        log_prior = -((excess / _HIGH_DAMAGE_SPREAD) ** 2) / 2
        if self.given is not None:
            expected = self.given / level
            variance = self.errors**2 + (_PROFILE_ERROR * np.maximum(expected, self.rates)) ** 2
            # Student's t, so that a profile that does not fit cannot overrule the alleles.
            of_profile = -5 * np.log1p((self.rates - expected) ** 2 / variance / 9)
            log_prior = log_prior + np.nan_to_num(of_profile)
        return float(log_prior.sum())


def _own_level(shares: NDArray[np.float64], relative: float) -> NDArray[np.float64]:
    return 1 / (1 - shares * (1 - relative))


def _terminal(library: "Library", profile: NDArray[np.float64] | None) -> list[float]:
    """The rate, its error, the least that would be damage, and the profile's rate."""
    rates, bases, mimicry = library.deamination, library.opportunities, library.background
    candidates = []
    for kind, first in ((0, 0), (1, 0), (0, END_ZONES), (1, END_ZONES)):
        # Masked ends are missing data, so the end is where the bases begin.
        seen = bases[kind, first : first + END_ZONES]
        zone = first + int(np.argmax(seen >= seen.max() / 3))
        rate, other = rates[kind, zone], mimicry[kind, zone]
        error = np.sqrt((rate + other) / (bases[kind, zone] + 4))
        given = np.nan if profile is None else profile[kind, zone]
        candidates.append([rate, error, _LEAST_DAMAGE + other, given])
    if profile is not None and (told := [row for row in candidates if row[3] > 0]):
        return max(told, key=lambda row: row[3])
    return [*max(candidates, key=lambda row: row[0] - 2 * row[1] - row[2])[:3], np.nan]
