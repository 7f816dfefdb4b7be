"""What is fitted under a hypothesis: each parameter, its prior, and the core's terms of them.

In library `l`, source `k` has the log odds `log_odds[k] + offsets[l, k]` against the individual,
which change with a molecule's length by `length_slopes` and `length_curves`. Its damage is
`exp(log_damage[k])` times the individual's, and the library's average is fixed by the reads:

    d[l, k] = exp(log_damage[k]) / Σ_j share[l, j] exp(log_damage[j])

All priors are normal, on the scale that is named. The individual's own values are fixed near zero.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import inf, log
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars.mito.model.hypothesis import Hypothesis

Floats = NDArray[np.float64]
CLASSES = 4
"""Of the distant background."""
SOURCE_TERMS = 5
"""The core's, for each source: log odds, two on length, and damage at the ends and inside."""


@dataclass(frozen=True)
class Normal:
    mean: float
    sd: float


@dataclass(frozen=True)
class Role:
    """The priors that depend on what a source is."""

    log_damage: Normal
    length_slope: Normal
    length_curve: Normal = Normal(0, 0.25)
    log_damage_ceiling: float = inf
    """Above this the prior falls faster."""


_FIXED = Normal(0, 0.01)
_INDIVIDUAL = Role(_FIXED, _FIXED, _FIXED)
_ANCIENT = Role(log_damage=Normal(0, 0.35), length_slope=Normal(0, 0.5))
_PRESENT_DAY = Role(
    log_damage=Normal(log(0.05), 1.1), length_slope=Normal(0.4, 0.9), log_damage_ceiling=log(0.35)
)
SD_ABOVE_CEILING = 0.3
"""The standard deviation there. A present-day person is never as damaged as the individual."""
CONTAMINATION = Normal(-2.2, 1.9)
"""Its log odds. A tenth is usual; one library in a hundred is over 90%, and a trace of DNA is
seldom the individual."""
_SD_BETWEEN_CONTAMINANTS, _SD_BETWEEN_LIBRARIES = 0.9, 2.0
"""Of their log odds."""
_BACKGROUND, _SD_BETWEEN_CLASSES = Normal(log(1e-3), 3.5), 1.2
"""The log of a distant class's ratio to the people. The classes rise together: the nearest is hard
to tell from a person, but young nuclear copies never come alone."""
_REFERENCE_BIAS = (Normal(0.02, 0.06), Normal(0.01, 0.08))
"""The loss of molecules for each difference from the reference, and for the square of those after
the first."""
_ARTEFACTS = Normal(log(1e-4), 1.5)


class Layout:
    """Where each parameter lies in a library's vector: first those that all libraries share."""

    def __init__(self, sources: int) -> None:
        ends = np.cumsum([0, sources, sources, 2, 1, sources, sources, sources, CLASSES]).tolist()
        (
            self.log_odds,
            self.log_damage,
            self.reference_bias,
            self.log_artefact_rate,
            self.offsets,
            self.length_slopes,
            self.length_curves,
            self.log_distant,
        ) = map(slice, ends, ends[1:])
        self.sources, self.shared, self.size = sources, self.offsets.start, ends[-1]

    def source_terms(self, values: NDArray[Any]) -> NDArray[Any]:
        """By source: its log odds, its two terms of length, and the log of its damage."""
        log_odds = values[..., self.log_odds] + values[..., self.offsets]
        others = (self.length_slopes, self.length_curves, self.log_damage)
        return np.stack([log_odds, *(values[..., one] for one in others)], axis=-1)

    @cached_property
    def by_source(self) -> list[slice]:
        return [
            self.log_odds,
            self.log_damage,
            self.offsets,
            self.length_slopes,
            self.length_curves,
        ]

    @cached_property
    def to_source_terms(self) -> Floats:
        """The matrix of `source_terms`."""
        return self.source_terms(np.eye(self.size)).reshape(self.size, -1).T

    @cached_property
    def to_core(self) -> Floats:
        """The same for all the core's terms, before the library's average damage is taken off."""
        unit = np.eye(self.size)
        terms = self.source_terms(unit)[..., [0, 1, 2, 3, 3]].reshape(self.size, -1)
        return np.hstack([terms, unit[:, self.log_distant], unit[:, self.reference_bias]]).T


layout_for = cache(Layout)


@dataclass(frozen=True)
class Prior:
    mean: Floats
    precision: Floats
    """Of one library's vector. The shared part counts once in all, and the rest once a library."""
    log_determinant: float
    log_damage_ceilings: Floats


@cache
def prior_for(hypothesis: Hypothesis, libraries: int) -> Prior:
    at, own = layout_for(hypothesis.sources), hypothesis.individual
    roles = [_ANCIENT if ancient else _PRESENT_DAY for ancient in hypothesis.ancient]
    roles = [*roles[:own], _INDIVIDUAL, *roles[own + 1 :], *[_PRESENT_DAY] * hypothesis.crowd]
    others = np.arange(at.sources) != own
    count = max(int(others.sum()), 1)
    log_odds = Normal(CONTAMINATION.mean - log(count), _SD_BETWEEN_CONTAMINANTS if count > 1 else 0)
    offset = Normal(0, _SD_BETWEEN_LIBRARIES) if libraries > 1 else _FIXED
    normals = [
        *(log_odds if other else _FIXED for other in others),
        *(role.log_damage for role in roles),
        *_REFERENCE_BIAS,
        _ARTEFACTS,
        *(offset if other else _FIXED for other in others),
        *(role.length_slope for role in roles),
        *(role.length_curve for role in roles),
        *[Normal(_BACKGROUND.mean, _SD_BETWEEN_CLASSES)] * CLASSES,
    ]
    covariance = np.diag([normal.sd**2 for normal in normals])
    covariance[at.log_odds, at.log_odds] += np.outer(others, others) * CONTAMINATION.sd**2
    covariance[at.log_distant, at.log_distant] += _BACKGROUND.sd**2
    shared, rest = slice(at.shared), slice(at.shared, None)
    logs = [np.linalg.slogdet(covariance[part, part])[1] for part in (shared, rest)]
    mean = np.array([normal.mean for normal in normals])
    ceilings = np.array([role.log_damage_ceiling for role in roles])
    return Prior(mean, np.linalg.inv(covariance), -float(logs[0] + libraries * logs[1]), ceilings)


@dataclass(frozen=True)
class CoreParameters:
    """What a sweep takes."""

    off_tree: list[float]
    crowd: bool
    individual: int
    sources: Floats
    """By library, source and term."""
    distant: Floats
    local_factors: NDArray[np.float32]
    reference_bias: list[float]
    artefact_rate: float


@dataclass(frozen=True)
class Parameters:
    hypothesis: Hypothesis
    values: Floats
    """A vector for each library. The shared part is the same in all."""
    local_factors: NDArray[np.float32]
    """Each window's factor on the contaminants' odds; none unless the hypothesis is uneven."""

    @classmethod
    def first(cls, distant_ratios: Floats, libraries: int) -> "Parameters":
        """Of one person."""
        hypothesis = Hypothesis((True,))
        values = np.tile(prior_for(hypothesis, libraries).mean, (libraries, 1))
        values[:, layout_for(1).log_distant] = np.log(distant_ratios)
        return cls(hypothesis, values, np.ones(0, np.float32))

    @property
    def layout(self) -> Layout:
        return layout_for(self.hypothesis.sources)

    @property
    def prior(self) -> Prior:
        return prior_for(self.hypothesis, len(self.values))

    @property
    def source_terms(self) -> Floats:
        return self.layout.source_terms(self.values)

    @property
    def damage(self) -> Floats:
        """Each source's, over the individual's."""
        logs = self.values[0, self.layout.log_damage]
        return np.asarray(np.exp(logs - logs[self.hypothesis.individual]))

    @property
    def artefact_rate(self) -> float:
        return float(np.exp(self.values[0, self.layout.log_artefact_rate.start]))

    def under(
        self, hypothesis: Hypothesis, origins: list[int | None], shares: Floats | None = None
    ) -> "Parameters":
        """A start for another hypothesis. Each of its sources takes the values of the one that
        `origins` names, or else its prior's; and these `shares`, if they are given."""
        old, new = self.layout, layout_for(hypothesis.sources)
        values = np.tile(prior_for(hypothesis, len(self.values)).mean, (len(self.values), 1))
        for name in ("reference_bias", "log_artefact_rate", "log_distant"):
            values[:, getattr(new, name)] = self.values[:, getattr(old, name)]
        kept = [source for source, origin in enumerate(origins) if origin is not None]
        own = origins[hypothesis.individual] or 0
        for before, after in zip(old.by_source, new.by_source, strict=True):
            relative = self.values[:, before] - self.values[:, before][:, [own]]
            values[:, after][:, kept] = relative[:, [one for one in origins if one is not None]]
        if shares is not None:
            values[:, new.log_odds] = np.log(shares / shares[hypothesis.individual])
        factors = self.local_factors if hypothesis.uneven else self.local_factors[:0]
        if own != self.hypothesis.individual:
            factors = np.reciprocal(factors)
        return Parameters(hypothesis, values, factors)

    def for_core(self, log_averages: Floats, has_tree: bool) -> CoreParameters:
        """`log_averages` are each library's damage at the ends and inside, like `log_damage`."""
        hypothesis, terms, at = self.hypothesis, self.source_terms, self.layout
        levels = terms[..., 3:] - log_averages[:, None, :]
        return CoreParameters(
            hypothesis.off_tree if has_tree else [1.0] * hypothesis.people,
            hypothesis.crowd,
            hypothesis.individual,
            np.ascontiguousarray(np.concatenate([terms[..., :3], levels], axis=-1)),
            np.ascontiguousarray(self.values[:, at.log_distant]),
            self.local_factors,
            self.values[0, at.reference_bias].tolist(),
            self.artefact_rate,
        )
