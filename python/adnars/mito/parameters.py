"""The model's parameters, their prior, and the step that improves them."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars.mito.library import TerminalDamage, own_levels
from adnars.mito.source import CONTAMINANT, ENDOGENOUS

if TYPE_CHECKING:
    from adnars._core.mito import Expectation, Screen

LEAST_SHARE = 5e-5
FAINT = 0.005
"""A scarcer contaminant has too few molecules to show what it is made of."""
DAMAGED_ALIKE = 0.5
"""A contaminant with this part of the individual's damage cannot be told from it by damage."""
_SLOPES, _RATIOS, _DAMAGE = slice(0, 4), slice(4, 8), slice(8, 10)
"""The terms of a library's score."""
_SLOPE_SPREADS = np.array([3.0, 1.0, 0.15, 0.1])
"""The prior's standard deviation for a library's log odds about its sisters', and for the slopes
on length, its square and the aligner's loss."""
LEAST_RATIO, _MOST_RATIO = 1e-7, 1e3
_LEAST_CLASS_SHARES = np.array([0, 0.03, 0.03, 0])
"""Conserved genes make any background look nearer here and there, so those classes never die."""
_YOUNG_COPIES, _YOUNG_TO_OLD = 0.003, 2
"""The nearest distant class is hard to tell from a person. Its expected ratio is the first of
these, and the second times the other classes', since young nuclear copies never come alone."""
_LEAST_RELATIVE_DAMAGE = 0.005
_LEAST_ARTEFACT_RATE = 1e-4
LOG_PRIOR_OF_VARIANT = -3
"""Of several contaminants, and of an uneven share, against the plain model."""
_LONGEST_STEP = 1.5


@dataclass(frozen=True)
class Parameters:
    slopes: NDArray[np.float64]
    """By library: the contaminant's log odds, and their slopes. See the core's `mito::molecule`."""
    distant_ratios: NDArray[np.float64]
    """By library and class, over the people's molecules."""
    relative_damage: float
    """The contaminant's, over the individual's."""
    local_factors: NDArray[np.float64]
    """Each window's own factor on the contaminant's odds; all 1 unless `uneven`."""
    artefact_rate: float
    several: bool
    uneven: bool
    damage: TerminalDamage
    part_shares: NDArray[np.float64]
    """The contaminant's share of each library's 5′ ends, 3′ ends and bases, by those slopes."""
    sites: int
    on_tree: bool = False
    """The people differ only as their haplogroups do, which leaves the rest to the background."""
    may_be_archaic: tuple[bool, ...] = (True, True)
    """Whether each person's genome may lie off the tree."""
    most_relative_damage: float = 1

    @classmethod
    def first(
        cls, screen: "Screen", damage: TerminalDamage, share: float, several: bool
    ) -> "Parameters":
        near, *far = np.maximum(screen.first_shares.astype(float), LEAST_RATIO)
        ratios = np.clip(
            np.array([0, *far]) / near + _YOUNG_COPIES * (0.01 + 10 * sum(far)),
            LEAST_RATIO,
            _MOST_RATIO,
        )
        libraries = len(damage.rates)
        return cls(
            slopes=np.tile([logit(share), 0, 0, 0], (libraries, 1)),
            distant_ratios=np.tile(ratios, (libraries, 1)),
            relative_damage=0.5,
            local_factors=np.ones(screen.windows),
            artefact_rate=_LEAST_ARTEFACT_RATE,
            several=several,
            uneven=False,
            damage=damage,
            part_shares=np.full((libraries, 3), share),
            sites=screen.sites,
        )

    @property
    def damage_levels(self) -> NDArray[np.float64]:
        """By library, person and part."""
        own = own_levels(self.part_shares, self.relative_damage)
        return np.stack([own, own * self.relative_damage], axis=1)

    def mirrored(self, most_relative_damage: float) -> "Parameters":
        """With the two people's names exchanged, and a contaminant that is little damaged."""
        return replace(
            self,
            slopes=self.slopes * [-1, -1, -1, 1],
            relative_damage=most_relative_damage / 2,
            most_relative_damage=most_relative_damage,
            local_factors=1 / self.local_factors,
            part_shares=1 - self.part_shares,
            may_be_archaic=self.may_be_archaic[::-1],
        )

    def not_archaic(self, person: int) -> "Parameters":
        may = tuple(own and one != person for one, own in enumerate(self.may_be_archaic))
        return replace(self, may_be_archaic=may)

    def log_prior(self, expected: "Expectation") -> float:
        young, usual = self._young_copies()
        information = expected.information.diagonal(axis1=1, axis2=2)[:, _SLOPES]
        return float(
            self._of_share_and_damage(expected, 0, 0)
            - ((self._deviations() / _SLOPE_SPREADS) ** 2).sum() / 2
            # The slopes are summed over, by Laplace's method, or thin data would gain by them.
            - np.log1p(information * _SLOPE_SPREADS**2)[:, 1:].sum() / 2
            - ((young / usual) ** 2).sum() / 2
            - _artefact_cost(np.array(self.artefact_rate), self.sites)
            + LOG_PRIOR_OF_VARIANT * (self.several + self.uneven)
        )

    def improved(
        self, expected: "Expectation", pace: float = 1, share: float | None = None
    ) -> "Parameters":
        """`pace` of a Newton step up the objective. A given `share` of bases is held to."""
        step = pace * self._library_steps(expected, share)
        slopes = self.slopes + step[:, _SLOPES]
        slopes[:, 0] = np.clip(slopes[:, 0], logit(LEAST_SHARE) - 1, 1 - logit(LEAST_SHARE))
        shifts = (_leverage(expected) * (slopes - self.slopes)).sum(axis=1)
        ratios = self.distant_ratios * np.exp(step[:, _RATIOS])
        least = LEAST_RATIO + np.outer(ratios.sum(axis=1), _LEAST_CLASS_SHARES)
        return replace(
            self,
            slopes=slopes,
            distant_ratios=np.clip(ratios, least, _MOST_RATIO),
            relative_damage=self._next_relative_damage(expected, pace),
            artefact_rate=self._next_artefact_rate(expected.artefacts),
            part_shares=_shifted(shares_of(expected.parts), shifts[:, None]),
        )

    def _of_share_and_damage(self, expected: "Expectation", shift: float, growth: float) -> float:
        """The log prior, were all log odds shifted and the log of the relative damage grown."""
        share = overall_share(_shifted(shares_of(expected.bases), shift), expected.bases)
        relative = self.relative_damage * np.exp(growth)
        return float(
            # Libraries grow fewer the more contaminated they are. Most contaminants are little
            # damaged, and a few are a second ancient person.
            np.log1p(-share)
            + np.log((1 + 10 * relative) ** -2 + 0.15 * relative**6)
            + self.damage.log_prior(
                own_levels(_shifted(shares_of(expected.parts), shift), relative)
            )
        )

    def _prior_derivatives(
        self, expected: "Expectation", shift: float, growth: float
    ) -> tuple[float, float]:
        """That prior's slope and information along a direction."""
        size = 0.05
        back, here, on = (
            self._of_share_and_damage(expected, step * shift, step * growth)
            for step in (-size, 0, size)
        )
        return (on - back) / (2 * size), max((2 * here - back - on) / size**2, 0)

    def _deviations(self) -> NDArray[np.float64]:
        return np.asarray(self.slopes - np.array([self.slopes[:, 0].mean(), 0, 0, 0]))

    def _young_copies(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        older = self.distant_ratios[:, 1:].sum(axis=1)
        return self.distant_ratios[:, 0], _YOUNG_COPIES + _YOUNG_TO_OLD * older

    def _library_steps(self, expected: "Expectation", held: float | None) -> NDArray[np.float64]:
        shares, people = shares_of(expected.bases), expected.bases[:, :2].sum(axis=1)
        share = overall_share(shares, expected.bases)
        # How far each library's log odds move the overall share's.
        weights = people * shares * (1 - shares) / ((people.sum() + 1e-9) * share * (1 - share))
        along = np.pad(weights[:, None] * _leverage(expected), ((0, 0), (0, 4)))
        slope, curvature = self._prior_derivatives(expected, 1, 0)
        young, usual = self._young_copies()
        scores, precisions = expected.scores[:, :8] + along * slope, np.full(along.shape, 0.3)
        scores[:, _SLOPES] -= self._deviations() / _SLOPE_SPREADS**2
        precisions[:, _SLOPES] += _SLOPE_SPREADS**-2
        precisions[:, 0] += weights * curvature
        scores[:, 4] -= (young / usual) ** 2
        precisions[:, 4] += 2 * (young / usual) ** 2
        information = expected.information[:, :8, :8] + precisions[:, :, None] * np.eye(8)
        steps, easiest = np.linalg.solve(information, np.stack([scores, along], axis=2)).T
        if held is None:
            return _shortened(steps.T)
        # Lagrange's condition, for the step that ends at the given share.
        wanted = logit(held) - logit(share)
        missing = np.clip(wanted, -0.5, 0.5) - np.vdot(along.T, steps)
        steps = _shortened((steps + easiest * missing / (np.vdot(along.T, easiest) + 1e-12)).T)
        steps[:, 0] += (wanted - np.vdot(along, steps)) / max(along[:, 0].sum(), 0.5)
        return steps

    def _next_relative_damage(self, expected: "Expectation", pace: float) -> float:
        # The library's damage is fixed, so what the contaminant gains the individual loses.
        lost = (self.part_shares * self.damage_levels[:, CONTAMINANT]).mean(axis=1)
        along = np.column_stack([-lost, 1 - lost])
        slope, curvature = self._prior_derivatives(expected, 0, 1)
        score = (expected.scores[:, _DAMAGE] * along).sum() + slope
        information = np.einsum(
            "li,lij,lj->", along, expected.information[:, _DAMAGE, _DAMAGE], along
        )
        step = np.clip(score / (information + curvature + 0.3), -_LONGEST_STEP, _LONGEST_STEP)
        return float(
            np.clip(
                self.relative_damage * np.exp(pace * step),
                _LEAST_RELATIVE_DAMAGE,
                self.most_relative_damage,
            )
        )

    def _next_artefact_rate(self, posteriors: NDArray[np.float64]) -> float:
        """The likeliest of a ladder of rates, from the variable sites' posteriors at this one."""
        rates = _LEAST_ARTEFACT_RATE * 1.2 ** np.arange(42)
        gains = np.log1p(posteriors * (rates[:, None] / self.artefact_rate - 1)).sum(axis=1)
        return float(rates[np.argmax(gains - _artefact_cost(rates, self.sites))])


def _artefact_cost(rates: NDArray[np.float64], sites: int) -> NDArray[np.float64]:
    """Against the sites that show none: three in ten artefacts would have been seen."""
    return rates * sites * 0.3


def logit(share: float) -> float:
    return float(np.log(share / (1 - share)))


def shares_of(amounts: NDArray[np.float64]) -> NDArray[np.float64]:
    """The contaminant's share of the two people's bases or molecules, by library."""
    shares = amounts[:, CONTAMINANT] / (amounts[:, ENDOGENOUS] + amounts[:, CONTAMINANT] + 1e-30)
    return np.clip(shares, 1e-9, 1 - 1e-9)


def share_of(amounts: NDArray[np.float64]) -> float:
    """The same over all libraries."""
    return overall_share(shares_of(amounts), amounts)


def overall_share(shares: NDArray[np.float64], amounts: NDArray[np.float64]) -> float:
    people = amounts[:, ENDOGENOUS] + amounts[:, CONTAMINANT]
    return float(np.clip(shares @ people / (people.sum() + 1e-30), 1e-9, 1 - 1e-9))


def _leverage(expected: "Expectation") -> NDArray[np.float64]:
    """How far each slope moves the log odds of its library's share."""
    own, other = expected.bases[:, ENDOGENOUS], expected.bases[:, CONTAMINANT]
    return expected.leverage * ((own + other) / (own * other + 1e-30))[:, None]


def _shifted(
    shares: NDArray[np.float64], log_odds: float | NDArray[np.float64]
) -> NDArray[np.float64]:
    return np.asarray(shares / (shares + (1 - shares) * np.exp(-log_odds)))


def _shortened(steps: NDArray[np.float64]) -> NDArray[np.float64]:
    """A Newton step is trusted only so far."""
    return np.clip(steps, -_LONGEST_STEP, _LONGEST_STEP)
