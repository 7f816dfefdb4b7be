"""The one objective, with its gradient and its information.

    objective = ln P(alleles | lengths, damage, θ) + ln P(summaries of damage | θ) + ln P(θ)

The core gives the first term, `damage.py` the second and `parameters.py` the third. The
information is the sum of the molecules' squared gradients (Berndt, Hall, Hall and Hausman 1974).
With it, Laplace's method gives the score by which all hypotheses are judged:

    score = objective - ½ ln det(information / the prior's precision) + ln P(hypothesis)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Mixture
from adnars.mito.model.damage import (
    CLUSTERING,
    ENDS_LEVEL,
    INSIDE_LEVEL,
    LOG_ODDS,
    SLOPE,
    DamageEvidence,
)
from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.local_share import local_share, windows_of
from adnars.mito.model.parameters import CLASSES, SD_ABOVE_CEILING, SOURCE_TERMS, Floats, Parameters

if TYPE_CHECKING:
    from adnars._core.mito import Expectation

_ARTEFACT_DETECTION_RATE = 0.3
"""The part of all artefacts that would have made their sites variable."""
_MIN_AGREEMENT = 0.1
"""A site tells two people apart if they are less likely to have the same base."""
_FINITE_DIFFERENCES = np.array([[-1e-3], [0], [1e-3]])


@dataclass(frozen=True)
class Data:
    """What the objective needs of a sample, besides the core's mixture."""

    damage: DamageEvidence
    root: NDArray[np.uint8]
    """The bases of the tree's root."""
    has_tree: bool = True
    """Another species has none: its genomes are its reference at some divergence."""

    @property
    def sites(self) -> int:
        return len(self.root)


@dataclass(frozen=True)
class Quadratic:
    """The objective about a point. Rows are libraries, and are like `Parameters.values`."""

    step: Floats
    """Newton's."""
    gain: float
    """That the step should bring."""
    gradient: Floats
    log_determinant: float
    covariances: Floats
    """Of the parameters with the log odds of the contamination, and then of each source's share."""
    variances: Floats
    """Of those log odds."""
    shift: float
    """How far the step moves the first of them."""


@dataclass(frozen=True)
class State:
    """The parameters, and the messages and sums of one sweep with them."""

    data: Data
    parameters: Parameters
    mixture: Mixture
    expected: "Expectation"
    objective: float
    quadratic: Quadratic
    shares: Floats
    """By bases and molecules, then by source: of all that is not distant."""
    local_spread: float = 0
    """Of the windows' log odds."""

    @property
    def hypothesis(self) -> Hypothesis:
        return self.parameters.hypothesis

    @cached_property
    def score(self) -> float:
        volume = self.parameters.prior.log_determinant - self.quadratic.log_determinant
        return self.objective + volume / 2 + self.hypothesis.log_prior() - self._log_symmetry()

    def _log_symmetry(self) -> float:
        """The log of the orders of the other people that give this same peak: those that exchange
        only people of one label, whom no site tells apart."""
        now = self.hypothesis
        others = [one for one in range(now.people) if one != now.individual]
        if len(others) < 2:
            return 0
        bases = np.array([self.mixture.variable_bases(one) for one in others])
        labels = np.array(now.ancient)[others]
        agreement = np.einsum("isb,jsb->ijs", bases, bases).min(axis=2, initial=1)
        alike = (agreement > _MIN_AGREEMENT) & (labels == labels[:, None])
        orders = np.array(list(permutations(range(len(others)))))
        return float(np.log(alike[range(len(others)), orders].all(axis=1).sum()))

    @cached_property
    def log_odds(self) -> Floats:
        """Of the contamination, in bases and in molecules."""
        own = self.shares[:, self.hypothesis.individual]
        others = np.delete(self.shares, self.hypothesis.individual, axis=1).sum(axis=1)
        return np.asarray(np.log((others + 1e-12) / own))


def evaluate(data: Data, mixture: Mixture, parameters: Parameters) -> State:
    hypothesis = parameters.hypothesis
    predicted, slopes = _predict(data.damage, parameters)
    mixture, expected = mixture.sweep(
        parameters.for_core(predicted[:, [ENDS_LEVEL, INSIDE_LEVEL]], data.has_tree)
    )
    counts = np.array([expected.bases, expected.molecules])[..., : hypothesis.sources] + 1e-12
    objective, spread = expected.log_likelihood, 0.0
    if hypothesis.uneven:
        # The windows scatter round the share that the parameters give.
        by_library = data.damage.shares(parameters.source_terms)
        counts = by_library.swapaxes(0, 1)[::-1] * counts.sum(axis=2, keepdims=True)
        local = local_share(windows_of(mixture, counts[1], hypothesis.individual))
        parameters = replace(parameters, local_factors=local.factors)
        objective, spread = objective + local.log_evidence, local.spread
    shares = counts.sum(axis=1) / counts.sum(axis=(1, 2))[:, None]

    terms = _Terms.of_alleles(expected, parameters, slopes)
    objective += terms.add_damage(data.damage, parameters, predicted, slopes)
    objective += terms.add_artefacts(expected.artefacts, parameters, data.sites)
    objective += terms.add_prior(parameters)
    quadratic = terms.solve(parameters, _share_gradients(counts[0], parameters, slopes))
    return State(data, parameters, mixture, expected, objective, quadratic, shares, spread)


def _predict(damage: DamageEvidence, parameters: Parameters) -> tuple[Floats, Floats]:
    """What `damage.predict` gives by library, and its derivatives by the complex step."""
    terms, size = parameters.source_terms, 1e-20
    steps = np.eye(terms[0].size).reshape(-1, 1, *terms[0].shape) * (size * 1j)
    found = damage.predict(terms + steps, parameters.hypothesis.individual)
    return found[0].real, found.imag.transpose(1, 2, 0) @ parameters.layout.to_source_terms / size


def _share_gradients(bases: Floats, parameters: Parameters, slopes: Floats) -> Floats:
    """By library and parameter: of the log odds of the contamination, and of each source."""
    at, own = parameters.layout, parameters.hypothesis.individual
    within, overall = bases / bases.sum(axis=1, keepdims=True), bases.sum(axis=0) / bases.sum()
    moved = bases[:, :, None] * (np.eye(at.sources) - within[:, None, :]) / bases.sum()
    moved /= (overall * (1 - overall) + 1e-12)[:, None]
    of_sources = moved @ at.to_source_terms[::4]
    of_all = moved[:, own, own, None] * slopes[:, LOG_ODDS]
    return np.concatenate([of_all[:, None], of_sources], axis=1).swapaxes(1, 2)


@dataclass(frozen=True)
class _Terms:
    """The gradient and the information, by library, as they are added up."""

    gradient: Floats
    information: Floats

    @classmethod
    def of_alleles(
        cls, expected: "Expectation", parameters: Parameters, slopes: Floats
    ) -> "_Terms":
        at, scores, information = parameters.layout, expected.scores, expected.information
        last = at.sources * SOURCE_TERMS
        # A source of which less is seen than was expected has a likelihood like exp(-e^θ). Its
        # information is that shortfall, which the squared gradients miss.
        deficit = np.maximum(-scores, 0)
        shares = expected.molecules[:, :-1] + 1e-12
        against = np.eye(at.sources) - (shares / shares.sum(axis=1, keepdims=True))[:, None]
        block = against.swapaxes(1, 2) @ (deficit[:, :last:SOURCE_TERMS, None] * against)
        for term in range(3):
            information[:, term:last:SOURCE_TERMS, term:last:SOURCE_TERMS] += block
        logs = np.r_[3:last:SOURCE_TERMS, 4:last:SOURCE_TERMS, last : last + CLASSES]
        information[:, logs, logs] += deficit[:, logs]

        jacobian = np.tile(at.to_core, (len(scores), 1, 1))
        jacobian[:, 3:last:SOURCE_TERMS] -= slopes[:, [ENDS_LEVEL]]
        jacobian[:, 4:last:SOURCE_TERMS] -= slopes[:, [INSIDE_LEVEL]]
        return cls(
            (scores[:, None] @ jacobian)[:, 0], jacobian.swapaxes(1, 2) @ information @ jacobian
        )

    def add_damage(
        self, damage: DamageEvidence, parameters: Parameters, predicted: Floats, slopes: Floats
    ) -> float:
        hypothesis, clearest = parameters.hypothesis, damage.clearest
        own = parameters.layout.log_damage.start + hypothesis.individual
        level, direction = (
            parameters.values[:, own] - predicted[:, ENDS_LEVEL],
            -slopes[:, ENDS_LEVEL],
        )
        direction[:, own] += 1

        def of_rate(levels: Floats) -> Floats:
            logs = damage.of_terminal_rate(levels[:, [clearest]], hypothesis.is_commonest)
            return np.asarray(logs * (np.arange(len(level)) == clearest))

        return (
            self._add(of_rate, level, direction)
            + self._add(damage.of_clustering, predicted[:, CLUSTERING], slopes[:, CLUSTERING])
            + self._add(damage.of_slope, predicted[:, SLOPE], slopes[:, SLOPE])
        )

    def _add(self, term: Callable[[Floats], Floats], value: Floats, direction: Floats) -> float:
        """A term of one value a library, which has this gradient."""
        (back, here, on), size = term(value + _FINITE_DIFFERENCES), _FINITE_DIFFERENCES[-1]
        curvature = np.maximum(2 * here - back - on, 0) / size**2
        self.gradient[:] += direction * ((on - back) / (2 * size))[:, None]
        self.information[:] += direction[:, :, None] * (direction * curvature[:, None])[:, None]
        return float(here.sum())

    def add_artefacts(self, found: float, parameters: Parameters, sites: int) -> float:
        """The sites that show none count against their rate."""
        at = parameters.layout.log_artefact_rate.start
        expected = parameters.artefact_rate * sites * _ARTEFACT_DETECTION_RATE
        self.gradient[0, at] += found - expected
        self.information[0, at, at] += max(found, expected)
        return -expected

    def add_prior(self, parameters: Parameters) -> float:
        prior, shared = parameters.prior, parameters.layout.shared
        deviations = parameters.values - prior.mean
        deviations[1:, :shared] = 0
        weighted_deviations = deviations @ prior.precision
        self.gradient[:] -= weighted_deviations
        self.information[:] += prior.precision
        self.information[1:, :shared, :shared] -= prior.precision[:shared, :shared]
        damage = np.r_[parameters.layout.log_damage]
        excess = np.maximum(parameters.values[0, damage] - prior.log_damage_ceilings, 0)
        self.gradient[0, damage] -= excess / SD_ABOVE_CEILING**2
        self.information[0, damage, damage] += (excess > 0) / SD_ABOVE_CEILING**2
        squares = np.vdot(deviations, weighted_deviations) + excess @ excess / SD_ABOVE_CEILING**2
        return -float(squares) / 2

    def solve(self, parameters: Parameters, share_gradients: Floats) -> Quadratic:
        """Each library's own parameters are eliminated first, by the Schur complement."""
        shared, own = slice(parameters.layout.shared), slice(parameters.layout.shared, None)
        right = np.concatenate([self.gradient[..., None], share_gradients], axis=2)
        inverses, links = (
            np.linalg.inv(self.information[:, own, own]),
            self.information[:, shared, own],
        )
        through = links @ inverses
        complement = (self.information[:, shared, shared] - through @ links.swapaxes(1, 2)).sum(
            axis=0
        )
        solved = np.empty_like(right)
        solved[:, shared] = np.linalg.solve(
            complement, (right[:, shared] - through @ right[:, own]).sum(axis=0)
        )
        solved[:, own] = inverses @ right[:, own] - through.swapaxes(1, 2) @ solved[:, shared]
        products = (right * solved).sum(axis=(0, 1))
        return Quadratic(
            step=solved[..., 0],
            gain=float(products[0]) / 2,
            gradient=self.gradient,
            log_determinant=float(
                np.linalg.slogdet(complement)[1] - np.linalg.slogdet(inverses)[1].sum()
            ),
            covariances=solved[..., 1:],
            variances=products[1:] + 1e-12,
            shift=float(np.vdot(share_gradients[..., 0], solved[..., 0])),
        )
