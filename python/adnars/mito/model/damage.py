"""What a library's damage says of its sources, apart from any allele.

The likelihood of the alleles takes each molecule's damage as given. Three summaries of that damage
are modelled here. With `s_k` for a source's share of molecules and `d_k` for its damage over the
library's average:

- The rate at the most damaged end is the individual's over `d`. An individual's rate is
  log-normal, or none at all where UDG removed it.
- The molecules that are damaged at both ends are `G · Σ s_k d_k²` times more than chance would
  make. `G` is gamma-distributed, since one person's molecules are unevenly preserved.
- Damage changes with length as the sources' lengths predict, give or take a normal slope.

`G` and that slope keep a deep library's damage from outweighing its alleles.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import CLASS_LENGTHS, END_ZONES

if TYPE_CHECKING:
    from adnars._core.mito import Library

_MIN_DAMAGE = 0.004
"""Less deamination at every end is none: PCR errors and adapter remnants make as much."""
_RATES = np.geomspace(0.003, 0.7, 48)
_MEDIAN_RATE, _RATE_SD = 0.12, 1.0
"""An individual's terminal damage: its median, and the standard deviation of its log."""
_PROFILE_SD, _PRIOR_OF_WRONG_PROFILE = 0.25, 0.02
"""A given profile comes from another library, or few molecules."""
_RATE_ERROR = 0.1
"""The part of a measured rate by which it may be off, at any depth."""
_PRIOR_OF_NO_DAMAGE = 0.15
"""That a library shows no damage, being treated with UDG or not ancient."""
_PRESERVATION_MEAN, _PRESERVATION_SHAPE = 1.2, 16
_SLOPE_SD = 0.12
_NEARLY_ALL = 0.85

_LENGTHS = np.array(CLASS_LENGTHS)
_BASIS = np.stack([np.ones_like(_LENGTHS), _LENGTHS, _LENGTHS**2 - 1])

ENDS_LEVEL, INSIDE_LEVEL, CLUSTERING, SLOPE, LOG_ODDS = range(5)
"""What `predict` gives: the logs of the library's damage at the ends and inside, on the scale of
the sources' levels; `ln Σ s d²`; the slope; and the log odds of the contaminants' bases."""


@dataclass(frozen=True)
class TerminalDamage:
    """The deamination at a library's most damaged end's last base that can be seen."""

    rate: float
    error: float
    least: float
    """That would be damage."""
    given: float
    """What the user's profile gives the individual there, or NaN."""

    @property
    def is_sure(self) -> bool:
        return self.rate - 2 * self.error > self.least or self.given > 0

    @property
    def z_score(self) -> float:
        return (self.rate - self.least) / self.error


@dataclass(frozen=True)
class DamageEvidence:
    terminal: list[TerminalDamage]
    """By library, as are the next three."""
    lengths: NDArray[np.float64]
    """The share of molecules, and of bases, in each class of length."""
    doubly_damaged: NDArray[np.float64]
    """Seen, and expected by chance."""
    slopes: NDArray[np.float64]
    """The estimate and its variance."""
    clearest: int
    """The library whose terminal rate is modelled."""
    rate_prior: NDArray[np.float64]
    shows_both_ends: bool
    """Nearly every molecule does."""

    @classmethod
    def of(
        cls,
        libraries: Sequence["Library"],
        profile: NDArray[np.float64] | None,
        foreign_ends: float = 0,
    ) -> "DamageEvidence":
        """`foreign_ends` is the share of molecules that had one masked. A quarter of such bases
        look deaminated, and those are the likeliest to have escaped the mask."""
        terminal = [_terminal(library, profile) for library in libraries]
        terminal = [replace(end, least=end.least + foreign_ends / 4) for end in terminal]
        clearest = int(np.argmax([one.z_score for one in terminal]))
        prior = _log_normal(_MEDIAN_RATE, _RATE_SD)
        if (given := terminal[clearest].given) > 0:
            near = _log_normal(float(np.clip(given, *_RATES[[0, -1]])), _PROFILE_SD)
            prior = near + _PRIOR_OF_WRONG_PROFILE * prior
        lengths = np.array([library.lengths.T for library in libraries]) + 1e-3
        return cls(
            terminal,
            lengths / lengths.sum(axis=2, keepdims=True),
            np.array([library.doubly_damaged for library in libraries]),
            np.array([library.damage_slope for library in libraries]),
            clearest,
            prior,
            all(_visibility(library).min() > _NEARLY_ALL for library in libraries),
        )

    @property
    def is_sure(self) -> NDArray[np.bool_]:
        return np.array([one.is_sure for one in self.terminal])

    def shares(self, terms: NDArray[Any]) -> NDArray[Any]:
        """By library, molecules or bases, and source."""
        return np.asarray(self.lengths @ _by_length(terms).swapaxes(-1, -2))

    def predict(self, terms: NDArray[Any], individual: int) -> NDArray[Any]:
        """`terms` end in library, source and term: `a`, `b`, `c` and the log of the level."""
        by_length, levels = _by_length(terms), np.exp(terms[..., 3])
        shares = self.lengths @ by_length.swapaxes(-1, -2)
        average = (shares * levels[..., None, :]).sum(axis=-1)
        clustering = (shares[..., 0, :] * levels**2).sum(axis=-1) / average[..., 0] ** 2
        classes = self.lengths[:, 0]
        centred = _LENGTHS - (classes @ _LENGTHS)[:, None]
        weights = classes * centred / (classes * centred**2).sum(axis=1, keepdims=True)
        slope = ((by_length * levels[..., None]).sum(axis=-2) * weights).sum(axis=-1)
        own = shares[..., 1, individual]
        logs = np.log([average[..., 0], average[..., 1], clustering, (1 + 1e-12) / own - 1])
        return np.stack([*logs[:3], slope / average[..., 0], logs[3]], axis=-1)

    def of_terminal_rate(self, log_levels: NDArray[np.float64], may_be_none: bool) -> NDArray[Any]:
        """The log-likelihood of the individual's having these levels in the clearest library."""
        seen = self.terminal[self.clearest]
        variance = seen.error**2 + (_RATE_ERROR * seen.rate) ** 2
        expected = _RATES * np.exp(-log_levels[..., None])
        densities = np.exp(-((seen.rate - expected) ** 2) / (2 * variance))
        none = np.exp(-(max(seen.rate - _MIN_DAMAGE / 2, 0) ** 2) / (2 * variance))
        total = densities @ self.rate_prior + may_be_none * _PRIOR_OF_NO_DAMAGE * none
        return np.asarray(np.log(total + 1e-30))

    def of_clustering(self, log_excess: NDArray[np.float64]) -> NDArray[np.float64]:
        """Negative binomial, by library."""
        seen, by_chance = self.doubly_damaged.T
        mean = by_chance * _PRESERVATION_MEAN * np.exp(log_excess)
        shape = _PRESERVATION_SHAPE
        return np.asarray(
            seen * log_excess - (seen + shape) * np.log((mean + shape) / (seen + shape))
        )

    def of_slope(self, slope: NDArray[np.float64]) -> NDArray[np.float64]:
        seen, variance = self.slopes.T
        return np.asarray(-((seen - slope) ** 2) / (2 * (variance + _SLOPE_SD**2)))


def _by_length(terms: NDArray[Any]) -> NDArray[Any]:
    """Each source's share of each class of length."""
    odds = np.exp(terms[..., :3] @ _BASIS)
    return np.asarray(odds / odds.sum(axis=-2, keepdims=True))


def _log_normal(median: float, spread: float) -> NDArray[np.float64]:
    weights = np.exp(-((np.log(_RATES / median) / spread) ** 2) / 2)
    return np.asarray(weights / weights.sum())


def _visibility(library: "Library") -> NDArray[np.float64]:
    """Of each end, against the other: a read of a run's full length does not reach its 3′ end."""
    bases = library.opportunities[:, :-1].reshape(2, 2, END_ZONES).sum(axis=(0, 2)) + 1
    return np.asarray(bases / bases.max())


def _terminal(library: "Library", profile: NDArray[np.float64] | None) -> TerminalDamage:
    rates, bases, background = library.deamination, library.opportunities, library.background
    ends = []
    for kind, first in ((0, 0), (1, 0), (0, END_ZONES), (1, END_ZONES)):
        # Masked ends are missing data, so the end is where the bases begin.
        seen = bases[kind, first : first + END_ZONES]
        zone = first + int(np.argmax(seen >= seen.max() / 3))
        rate, other = float(rates[kind, zone]), float(background[kind, zone])
        error = float(np.sqrt((rate + other) / (bases[kind, zone] + 4)))
        given = np.nan if profile is None else float(profile[kind, zone])
        ends.append(TerminalDamage(rate, error, _MIN_DAMAGE + other, given))
    if told := [end for end in ends if end.given > 0]:
        return max(told, key=lambda end: end.given)
    # An end that few molecules show has their damage, and not the library's.
    excess = np.array([end.rate - 2 * end.error - end.least for end in ends])
    return ends[int(np.argmax(np.minimum(excess, excess * _visibility(library).repeat(2) ** 2)))]
