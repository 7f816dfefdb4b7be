"""The mixture of individuals that a library's molecules come from.

Component `k` is an individual with `n[k]` molecules (`sizes`), its own damage, and a hidden genome
that joins the panel's tree at a node by a branch of some length. `L[i, k]` (`log_ratios`) is how
much likelier molecule `i` is from it than as foreign DNA, given the component's other molecules.
Three more have no name. One is foreign DNA (`L = 1`), and one a genome of the panel that is drawn
at random (`background`). The third is the individuals' `strays`, whose number grows with their
branches: molecules from hypervariable stretches, which fit some unrelated genome best.

    objective = sum over i of log(sum over k of n[k] L[i, k]) - sum over k of (n[k] + cost[k])

`cost[k]` is what its place on the tree and its other parameters were fitted by. As each molecule is
predicted from the others, a species that the panel lacks is one component, which learns its own
genome. A second one gains only where molecules over the same sites disagree.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars._core import identify as core
from adnars.identify.tree import LENGTHS, Tree

Floats: TypeAlias = NDArray[np.float64]

_COST = 6.0
"""The log of the prior odds against one more component, with its size and its damage."""
_STRAYS = 0.1
"""The share of an individual's molecules that stray, for each unit of its branch's length."""
_BACKGROUND_KEPT = 0.1
"""A new component takes its molecules from the background, so it is proposed against a smaller."""
_LEAST_SIZE = 2.5
"""A smaller one is dropped: a molecule or two may be anything's, however well they fit."""
_LEAST_FITS = 3
"""Damage takes this many steps to settle."""
_PLACE_TOLERANCE = 10
"""A place is slow to fit and moves little, so it waits for this many times the tolerance."""
_MOST_ROUNDS, _MOST_STEPS = 40, 100
_PATIENCE = 10
"""A fit is given up if it would need this many more rounds like its last to reach its target."""


@dataclass(frozen=True)
class Place:
    """On a group's tree."""

    node: int
    length: float
    posterior: Floats
    """By node and length."""
    cost: float
    responsibilities: Floats
    """Those that it was fitted to."""


@dataclass(frozen=True)
class Component:
    group: int
    place: Place
    damage: Floats | None
    log_ratios: Floats
    shares: NDArray[np.float32]
    """Of each set of columns that a molecule may lie on."""
    responsibilities: Floats
    """Those that it was fitted to."""
    fits: int


@dataclass(frozen=True)
class Mixture:
    components: list[Component]
    sizes: Floats
    """The background's, then each component's."""
    responsibilities: Floats
    """By component and molecule."""
    explained: Floats
    """The log of each molecule's sum in the objective, as a new component would meet it."""
    objective: float


@dataclass(frozen=True)
class Model:
    molecules: core.Molecules
    background: Floats
    strays: Floats
    tree_of: Callable[[int], Tree]

    def start(self, proposal: core.Proposal) -> Component:
        """A relative of a genome, of which no molecule has been seen."""
        none = np.zeros(len(self.background))
        pileup = self.molecules.pileup(proposal.group, none, np.empty(0, np.float32), None)
        found = pileup.predict(proposal.leaf, proposal.length)
        place = Place(proposal.leaf, proposal.length, none[:0], _COST, none)
        return Component(proposal.group, place, None, found.log_ratios, found.shares, none, fits=0)

    def pileup(self, component: Component, responsibilities: Floats) -> core.Pileup:
        group, shares, damage = component.group, component.shares, component.damage
        return self.molecules.pileup(group, responsibilities, shares, damage)

    def fit_component(
        self, old: Component, responsibilities: Floats, tolerance: float
    ) -> Component:
        pileup, place = self.pileup(old, responsibilities), old.place
        moved = _change(place.responsibilities, responsibilities)
        if old.fits < _LEAST_FITS or moved > _PLACE_TOLERANCE * tolerance:
            place = _fit_place(pileup, self.tree_of(old.group), responsibilities)
        found = pileup.predict(place.node, place.length)
        learned = found.damage, found.log_ratios, found.shares
        return Component(old.group, place, *learned, responsibilities, old.fits + 1)

    def fit_sizes(self, components: Sequence[Component], sizes: Floats) -> Mixture:
        """By expectation-maximisation. The background has one molecule more than it is given."""
        logs = np.array([self.background, *(one.log_ratios for one in components)])
        top = np.maximum(logs.max(axis=0, initial=0), self.strays)
        ratios, strays = np.exp(logs - top), np.exp(self.strays - top)
        straying = _STRAYS * np.array([0, *(one.place.length for one in components)])
        foreign = (self.molecules.reads - self.molecules.matched + 1) * np.exp(-top)
        for _ in range(_MOST_STEPS):
            totals = sizes @ ratios + (sizes @ straying) * strays + foreign
            old, sizes = sizes, sizes * (ratios @ (1 / totals))
            sizes[0] += 1
            if np.allclose(old, sizes, rtol=1e-4, atol=0.01):
                break
        explained = np.log(totals - (1 - _BACKGROUND_KEPT) * old[0] * ratios[0]) + top
        log_likelihood = (np.log(totals) + top).sum()
        costs = old @ (1 + straying) - np.log(old[0])
        costs += sum(one.place.cost for one in components)
        responsibilities = ratios[1:] * old[1:, None] / totals
        return Mixture(list(components), sizes, responsibilities, explained, log_likelihood - costs)

    def fit(
        self, components: Sequence[Component], sizes: Floats, target: float, tolerance: float
    ) -> Mixture:
        """Until no component's molecules change by the share `tolerance`, or an objective of
        `target` is out of reach."""

        def is_stale(old: Component, responsibilities: Floats) -> bool:
            moved = _change(old.responsibilities, responsibilities)
            return old.fits < _LEAST_FITS or moved > tolerance

        mixture = self.fit_sizes(components, sizes)
        for _ in range(_MOST_ROUNDS):
            kept = np.flatnonzero(mixture.sizes[1:] >= _LEAST_SIZE)
            pairs = [(mixture.components[at], mixture.responsibilities[at]) for at in kept]
            if len(kept) == len(mixture.components) and not any(is_stale(*it) for it in pairs):
                break
            components = [
                self.fit_component(*it, tolerance) if is_stale(*it) else it[0] for it in pairs
            ]
            last, mixture = mixture, self.fit_sizes(components, mixture.sizes[[0, *kept + 1]])
            is_young = any(one.fits < _LEAST_FITS for one in components)
            gain = mixture.objective - last.objective
            if not is_young and target - mixture.objective > _PATIENCE * max(gain, 0):
                break
        return mixture


def _fit_place(pileup: core.Pileup, tree: Tree, responsibilities: Floats) -> Place:
    log_likelihoods = pileup.placements()
    joint = log_likelihoods + tree.log_prior
    node, at = divmod(int(joint.argmax()), len(LENGTHS))
    posterior = np.exp(joint - joint.max())
    log_evidence = joint.max() + np.log(posterior.sum())
    cost = _COST + log_likelihoods[node, at] - log_evidence
    return Place(node, LENGTHS[at], posterior / posterior.sum(), cost, responsibilities)


def _change(old: Floats, new: Floats) -> float:
    """The share of a component's molecules that are others."""
    return float(np.abs(new - old).sum() / new.sum())
