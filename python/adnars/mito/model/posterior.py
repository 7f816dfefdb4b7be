"""One posterior over all the fits, from which every figure that is reported comes.

    P(contamination = c) ∝ Σ_hypotheses exp(profile(c))
    P(base)              = Σ_fits P(fit) P(base | fit)

Fits of one kind of hypothesis may be peaks of one profile, so where they overlap the higher counts.
A library of one person has all its weight at `c = 0`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars.mito.model.fit import Fit, Profile, profile, standard_error
from adnars.mito.model.objective import State
from adnars.mito.model.parameters import CONTAMINATION, Floats
from adnars.mito.model.search import Search
from adnars.statistics import Z_95, LikelihoodCurve
from adnars.summary import Estimate

_TAIL = 0.025
_DETECTION_QUANTILE, _TRACE = 0.9, 0.1
"""An interval reaches at least this quantile of the share that a contaminant under this one would
have, if there were one: a library with no sign of one may still hold a trace."""
_UNINFORMATIVE_VARIANCE_RATIO = 0.8
"""Of the posterior's to the prior's. Above it, the reads say next to nothing of the share."""
_MAX_DEFICIT_IF_TRACED = 2.5
"""A fit whose score is further below the best's is taken to have a normal profile."""
_MIN_WEIGHT = 1e-3
"""A less likely fit cannot take a base below a quality of 30."""
_CURVE_POINTS, _CURVE_DROP = 40, 6


@dataclass(frozen=True)
class Posterior:
    fits: dict[int, Fit]
    """By their place among those that were tried."""
    weights: Floats
    """Of each point, as are the next three."""
    shares: Floats
    """Of bases, and of molecules."""
    numbers: NDArray[np.intp]
    """The fit that it is of."""
    log_densities: Floats
    """On the scale of the log odds, summed over the hypotheses."""

    @classmethod
    def of(cls, search: Search, most_log_odds: float) -> "Posterior":
        profiles = dict(_profiles(search.fits, most_log_odds))
        places = _sorted_set(np.concatenate([one.log_odds[0] for one in profiles.values()]))
        heights = np.array([_on(places, one) for one in profiles.values()])
        kinds = [search.fits[number].best.hypothesis.kind for number in profiles]
        for kind in set(kinds):
            rows = np.flatnonzero([one == kind for one in kinds])
            heights[rows] = np.where(
                rows[:, None] == rows[heights[rows].argmax(axis=0)], heights[rows], -np.inf
            )
        row, column = np.nonzero(heights > -np.inf)
        molecules = np.array([np.interp(places, *one.log_odds) for one in profiles.values()])
        logs = heights[row, column] + np.log(np.gradient(places))[column]
        shares = 1 / (1 + np.exp(-np.array([places[column], molecules[row, column]])))
        numbers, densities = np.array(list(profiles))[row], np.logaddexp.reduce(heights)[column]
        alone = [number for number, fit in search.fits.items() if fit.best.hypothesis.sources == 1]
        if alone:
            number = max(alone, key=lambda number: search.fits[number].best.score)
            logs, numbers = (
                np.append(logs, search.fits[number].best.score),
                np.append(numbers, number),
            )
            shares, densities = np.pad(shares, ((0, 0), (0, 1))), np.append(densities, -np.inf)
        # However sure one person is, the contaminants keep enough weight to have quantiles.
        weights = np.exp(logs - logs.max()) + 1e-200 * np.exp(logs - logs[: len(row)].max()).clip(
            0, 1
        )
        fits = search.fits | {
            number: replace(search.fits[number], best=one.peak) for number, one in profiles.items()
        }
        return cls(fits, weights / weights.sum(), shares, numbers, densities)

    @cached_property
    def of_fits(self) -> dict[int, float]:
        return {number: float(self.weights[self.numbers == number].sum()) for number in self.fits}

    @cached_property
    def best(self) -> Fit:
        """The likeliest fit among those that have the likeliest individual."""
        likely = [number for number, weight in self.of_fits.items() if weight > _MIN_WEIGHT]
        support = {number: self._with_individual_of(self.fits[number].best) for number in likely}
        most = max(self.weights[mask].sum() for mask in support.values())
        likely = [number for number in likely if self.weights[support[number]].sum() > most - _TAIL]
        return self.fits[max(likely, key=lambda number: self.of_fits[number])]

    @cached_property
    def _same_individual(self) -> NDArray[np.bool_]:
        return self._with_individual_of(self.best.best)

    @property
    def label_error(self) -> float:
        """The probability that the individual is another of the genomes."""
        return float(self.weights[~self._same_individual].sum())

    @property
    def is_uninformative(self) -> bool:
        _, state = next(_distinct(self.fits))
        return bool(
            state.quadratic.variances[0] > _UNINFORMATIVE_VARIANCE_RATIO * CONTAMINATION.sd**2
        )

    def contamination(
        self, *, of_molecules: bool = False, given_individual: bool = False
    ) -> Estimate:
        return self._estimate(self.shares[int(of_molecules)], given_individual)

    def minor_share(self) -> Estimate:
        return self._estimate(
            np.minimum(self.shares[0], 1 - self.shares[0]), given_individual=False
        )

    def share_of(self, source: int) -> Estimate:
        """One of the best fit's sources. Its part of the contamination is taken to be normal on the
        scale of the log odds, and as unsure as the fit's information says."""
        state, whole = self.best.best, self.contamination(given_individual=True)
        estimate, low, high = (
            float(value or 0) for value in (whole.estimate, whole.low, whole.high)
        )
        if source == state.hypothesis.individual:
            whole = self.contamination()
            return Estimate(1 - estimate, 1 - float(whole.high or 0), 1 - float(whole.low or 0))
        if state.hypothesis.sources == 2:
            return whole
        others = np.delete(state.shares[0], state.hypothesis.individual).sum()
        share, variances = estimate * state.shares[0, source] / others, state.quadratic.variances
        # The profile knows that the genomes are unsure, and the information does not.
        traced = np.log(high / (1 - high) * (1 - low) / low) / 2 if low else 0
        margin = max(Z_95, traced / np.sqrt(variances[0])) * np.sqrt(variances[1 + source])
        below, above = share / (share + (1 - share) * np.exp([margin, -margin]))
        return Estimate(float(share), float(below) if low else 0.0, min(float(above), high))

    def probability_ancient(self, person: int) -> float:
        """One of the best fit's people, among the fits that have them."""
        state, weights = self.best.best, np.zeros(2)
        for number, fit in self.fits.items():
            match = _nearest(state, person, fit.best)
            if _nearest(fit.best, match, state) == person:
                weights[int(fit.best.hypothesis.ancient[match])] += self.of_fits[number]
        return float(weights[1] / weights.sum())

    def bases(self, person: int, called: Floats, in_fit: NDArray[np.bool_]) -> Floats:
        """Sum what is `called` for one of the best fit's people with what the other fits say: of
        their individual, or else of the person who is most alike. The sites that are not `in_fit`
        stay as they are."""
        best, total, weights = self.best.best, np.zeros_like(called), 0.0
        is_individual = person == best.hypothesis.individual
        for number, fit in self.fits.items():
            hypothesis, weight = fit.best.hypothesis, self.of_fits[number]
            others = [one for one in range(hypothesis.people) if one != hypothesis.individual]
            if weight > _MIN_WEIGHT and (is_individual or others):
                match = (
                    hypothesis.individual
                    if is_individual
                    else _nearest(best, person, fit.best, others)
                )
                total += weight * (called if fit is self.best else fit.best.mixture.bases(match))
                weights += weight
        return np.where(in_fit[:, None], total / weights, called)

    def clades(self) -> tuple[Floats, float]:
        """The individual's posterior of each clade, and of lying off the tree."""
        clades, off_tree = np.zeros(1), 0.0
        for number, fit in self.fits.items():
            mixture, person = fit.best.mixture, fit.best.hypothesis.individual
            clades = clades + self.of_fits[number] * mixture.clades(person)
            off_tree += self.of_fits[number] * mixture.off_tree[person]
        return clades, off_tree

    def curve(self) -> LikelihoodCurve:
        """The log density of the share, if there is a contaminant."""
        shares, first = np.unique(self.shares[0], return_index=True)
        shares, heights = shares[shares > 0], self.log_densities[first][shares > 0]
        relevant = np.flatnonzero(heights > heights.max() - _CURVE_DROP)
        kept = _sorted_set(np.linspace(relevant[0], relevant[-1], _CURVE_POINTS).astype(int))
        heights = np.maximum(heights, heights.max() - 2 * _CURVE_DROP) - np.log(
            shares * (1 - shares)
        )
        return LikelihoodCurve.of(np.column_stack([shares[kept], heights[kept]]))

    def _estimate(self, values: Floats, given_individual: bool) -> Estimate:
        """The median among the fits with the likeliest individual, and equal tails."""
        of_individual = self.weights * self._same_individual
        weights = of_individual if given_individual else self.weights
        (median,) = _quantiles(values, of_individual, [0.5])
        low, high = _quantiles(values, weights, [_TAIL, 1 - _TAIL])
        traces = of_individual * (values > 0) * (values < _TRACE)
        (unseen,) = _quantiles(values, traces, [_DETECTION_QUANTILE]) if traces.any() else [0.0]
        return Estimate(median, min(low, median), max(high, unseen))

    def _with_individual_of(self, state: State) -> NDArray[np.bool_]:
        own, same = state.hypothesis.individual, []
        for number, fit in self.fits.items():
            theirs = fit.best.hypothesis.individual
            matches = _nearest(state, own, fit.best), _nearest(fit.best, theirs, state)
            if matches == (theirs, own) or _differences(state, own, fit.best, theirs) < 0.5:
                same.append(number)
        return np.isin(self.numbers, same)


def worth_refitting(search: Search) -> list[int]:
    """The fits that have a hundredth of the weight, and the best with a contaminant in any case."""
    peaks = list(_distinct(search.fits))
    alone = [
        (number, fit.best)
        for number, fit in search.fits.items()
        if fit.best.hypothesis.sources == 1
    ]
    least = max(state.score for _, state in peaks + alone) + np.log(0.01)
    return [peaks[0][0], *(number for number, state in peaks[1:] + alone if state.score > least)]


def _profiles(fits: dict[int, Fit], most_log_odds: float) -> Iterator[tuple[int, Profile]]:
    peaks = list(_distinct(fits))
    for number, state in peaks:
        # Among ancient people the individual is the commonest.
        hypothesis = state.hypothesis
        most = most_log_odds if sum(hypothesis.ancient) == 1 else np.log(hypothesis.sources - 1)
        yield (
            number,
            profile(state, most, traced=state.score > peaks[0][1].score - _MAX_DEFICIT_IF_TRACED),
        )


def _distinct(fits: dict[int, Fit]) -> Iterator[tuple[int, State]]:
    """The peaks with a contaminant, from the best down, and each once."""
    mixed = [(number, fit.best) for number, fit in fits.items() if fit.best.hypothesis.sources > 1]
    earlier: list[State] = []
    for number, state in sorted(mixed, key=lambda pair: -pair[1].score):
        if not any(_is_same_peak(state, other) for other in earlier):
            earlier.append(state)
            yield number, state


def _is_same_peak(one: State, other: State) -> bool:
    is_near = (one.log_odds[0] - other.log_odds[0]) ** 2 < standard_error(other) ** 2
    is_alike = _nearest(one, one.hypothesis.individual, other) == other.hypothesis.individual
    return one.hypothesis.kind == other.hypothesis.kind and bool(is_near) and is_alike


def _sorted_set(values: NDArray[Any]) -> NDArray[Any]:
    """A plain `np.unique` first imports `numpy.ma`, which takes as long as a thin library's fit."""
    return np.array(sorted(set(values.tolist())))


def _on(places: Floats, profile: Profile) -> Floats:
    return np.interp(places, profile.log_odds[0], profile.log_densities, -np.inf, -np.inf)


def _nearest(state: State, person: int, other: State, among: list[int] | None = None) -> int:
    """The person of the `other` state whose genome is most like this one's. A tie goes to the one
    of the same number."""
    return min(
        among or range(other.hypothesis.people),
        key=lambda one: (_differences(state, person, other, one), one != person),
    )


def _differences(state: State, person: int, other: State, theirs: int) -> float:
    """Between two posteriors, in sites."""
    bases = state.mixture.variable_bases(person) - other.mixture.variable_bases(theirs)
    return float(np.abs(bases).sum() / 2)


def _quantiles(values: Floats, weights: Floats, levels: list[float]) -> list[float]:
    order = np.argsort(values, kind="stable")
    totals = np.cumsum(weights[order])
    places = np.searchsorted(totals, np.array(levels) * totals[-1])
    return [float(value) for value in values[order][places]]
