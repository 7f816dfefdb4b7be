"""From the posterior to what `mito` reports."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core import mito as core
from adnars.deamination.ends import library_kind
from adnars.mito import genomes
from adnars.mito.genomes import GenomePosterior
from adnars.mito.model import checks
from adnars.mito.model.damage import DamageEvidence
from adnars.mito.model.objective import Data, State
from adnars.mito.model.posterior import Posterior, worth_refitting
from adnars.mito.model.search import Limits, Search, on_all_molecules, search
from adnars.mito.published.comparison import compare
from adnars.mito.published.cont_deam import cont_deam
from adnars.mito.published.mt_cont import mt_cont
from adnars.mito.reconstruction import FoundPerson, Problem, Reconstruction
from adnars.mito.result import HypothesisResult, LibraryResult, Methods, RankedContaminant
from adnars.mito.source import DISTANT
from adnars.mito.verdict import Findings, bounds
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Tally

_log = logging.getLogger(__name__)

_MAX_COMPARED = 40_000
"""Molecules for the published estimates, whose errors no longer fall with more."""
_SEARCH_MOLECULES = 20_000
"""Molecules that show every source that could move an estimate."""
_SURE = 0.95


def reconstruct(problem: Problem) -> Reconstruction:
    sources, molecules, options = problem.sources, problem.sample.molecules, problem.options
    screen = core.Screen(molecules, sources, problem.threads)
    foreign_ends = screen.foreign_ends / max(screen.molecules, 1)
    damage = DamageEvidence.of(screen.libraries, sources.deamination, foreign_ends)
    rates = ", ".join(f"{one.rate:.3f}" for one in damage.terminal)
    _log.info("%d molecules; terminal deamination by library: %s", screen.molecules, rates)
    majority, has_damage = options.endogenous == "majority", bool(damage.is_sure.any())
    limits = Limits(options.contaminants, majority)
    tried = _search(
        screen, problem, Data(damage, sources.genomes.root, bool(sources.genomes.names)), limits
    )
    posterior = Posterior.of(tried, most_log_odds=0 if majority else np.inf)

    state = posterior.best.best
    calls = core.Calls(state.mixture, molecules)
    called, tallies, origins, counts = calls.genomes, calls.tallies, calls.sources, calls.counts
    people = _people(posterior, called, screen.in_fit, has_damage)
    individual, hypothesis = people[0].genome, state.hypothesis
    depths = state.expected.bases.sum(axis=0) / screen.sites
    found = Findings(
        share=posterior.contamination(),
        given_individual=posterior.contamination(given_individual=True),
        of_molecules=posterior.contamination(of_molecules=True),
        of_minor=posterior.minor_share(),
        label_error=posterior.label_error,
        is_uninformative=posterior.is_uninformative,
        has_damage=has_damage,
        majority=majority,
        relative_damage=_relative_damage(state),
        ancient_others=sum(bool(one.ancient) for one in people[1:]),
        others=len(people) - 1,
        several=hypothesis.sources - hypothesis.crowd > 2 or hypothesis.crowd,
        depth=float(depths[:-1].sum()),
        distant_depth=float(depths[-1]),
        distant_molecules=state.expected.molecules[:, -1].sum(),
        divergence=genomes.divergence(individual, sources.genomes),
        hidden_contaminant=checks.probability_of_hidden_contaminant(state),
        misfits=checks.misfits(state, called, calls.heteroplasmies, counts),
        local_spread=state.local_spread,
        artefacts=state.expected.artefacts,
        foreign_ends=foreign_ends,
        converged=posterior.best.converged,
    )
    names = [problem.sample.libraries[library.number] for library in screen.libraries]
    crowd_depths, distant_depths = calls.other_depths.T
    return Reconstruction(
        found=found,
        people=people,
        counts=counts,
        sources=origins,
        curve=posterior.curve(),
        library=library_kind(_main_tally(state, tallies)),
        compare=partial(_published, problem, origins, individual.posteriors, found),
        crowd=posterior.share_of(hypothesis.people) if hypothesis.crowd else None,
        crowd_depths=crowd_depths,
        distant_depths=distant_depths,
        hypotheses=_hypotheses(tried, posterior),
        libraries=_libraries(state, found, names, tallies),
        heteroplasmies=genomes.heteroplasmies(calls.heteroplasmies, individual.depths, sources),
        rescaled=any(library.rescaled for library in screen.libraries),
    )


def _search(screen: core.Screen, problem: Problem, data: Data, limits: Limits) -> Search:
    """A very deep library is searched on some of its molecules."""
    if (every := screen.molecules // _SEARCH_MOLECULES) < 3:
        return search(screen, data, limits)
    thinned = screen.thinned(problem.sample.molecules, every)
    damage = DamageEvidence.of(thinned.libraries, problem.sources.deamination)
    found = search(thinned, replace(data, damage=damage), limits)
    return on_all_molecules(found, screen, data, worth_refitting(found))


def _people(
    posterior: Posterior,
    called: Sequence["core.Genome"],
    in_fit: NDArray[np.bool_],
    has_damage: bool,
) -> list[FoundPerson]:
    """The individual, and then the others from the commonest."""
    state, people = posterior.best.best, []
    own = state.hypothesis.individual
    for number in sorted(range(len(called)), key=lambda one: (one != own, -state.shares[0, one])):
        bases = posterior.bases(number, called[number].posteriors, in_fit)
        genome = replace(GenomePosterior.of(called[number]), posteriors=bases)
        if number == own:
            clades, off_tree = posterior.clades()
            # A wrong label matters only as far as the other genome is seen to have other bases.
            read = called[number].depths >= 1
            lost = (called[number].posteriors - bases)[read].max(initial=0)
            label_error = min(posterior.label_error, float(lost))
            genome = replace(genome, clades=clades, off_tree=off_tree, label_error=label_error)
        probability = posterior.probability_ancient(number)
        ancient = (
            probability > 0.5 if has_damage and max(probability, 1 - probability) > _SURE else None
        )
        damage = float(state.parameters.damage[number]) if has_damage else None
        people.append(FoundPerson(genome, posterior.share_of(number), ancient, damage))
    return people


def _relative_damage(state: State) -> float:
    """Of all the contaminants together."""
    others = np.arange(state.hypothesis.sources) != state.hypothesis.individual
    shares = state.shares[0] * others
    return float(state.parameters.damage @ shares / (shares.sum() + 1e-12))


def _hypotheses(tried: Search, posterior: Posterior) -> list[HypothesisResult]:
    best = max(one.score for one in tried.tried)
    results = [
        HypothesisResult(
            start=one.start,
            people=one.hypothesis.people,
            ancient_people=sum(one.hypothesis.ancient),
            crowd=one.hypothesis.crowd,
            uneven=one.hypothesis.uneven,
            contamination=round(float(1 / (1 + np.exp(-one.log_odds))), 6),
            score=round(one.score - best, 2),
            posterior=round(posterior.of_fits.get(number, 0), 6),
            rounds=one.rounds,
            converged=one.converged,
        )
        for number, one in enumerate(tried.tried)
    ]
    return sorted(results, key=lambda one: (-one.posterior, -one.score))


def _libraries(
    state: State, found: Findings, names: Sequence[str | None], tallies: Sequence["Tally"]
) -> list[LibraryResult]:
    results, expected = [], state.expected
    for number, name in enumerate(names):
        share = found.reported(found.share)
        if len(tallies) > 1 and found.has_estimate:
            share = _library_share(state, number, found)
        bases = expected.bases[number]
        results.append(
            LibraryResult(
                name=name,
                kind=library_kind(tallies[number]),
                molecules=round(expected.molecules[number].sum()),
                depth=float(bases.sum() / state.data.sites),
                contamination=share,
                distant_share=float(bases[-1] / bases.sum()) if bases.sum() else None,
            )
        )
    return results


def _library_share(state: State, number: int, found: Findings) -> Estimate:
    if state.hypothesis.sources == 1:
        # What the sample could hide may all be in this library.
        bases = state.expected.bases[:, 0]
        high = min(bounds(found.share)[2] * bases.sum() / (bases[number] + 1e-9), 1)
        share = Estimate(0.0, 0.0, float(high))
    else:
        share = Estimate(*state.mixture.library_share(number))
    estimate, low, high = bounds(share)
    return (
        Estimate(estimate, min(low, 1 - high), max(high, 1 - low))
        if found.labels_uncertain
        else share
    )


def _published(
    problem: Problem, origins: NDArray[np.float32], endogenous: NDArray[np.float64], found: Findings
) -> tuple[Methods, list[RankedContaminant]]:
    """They know of no distant molecules, and so are given the people's alone."""
    people = np.flatnonzero(origins[:, DISTANT] < 0.5).astype(np.uintp)
    chosen = people[:: len(people) // _MAX_COMPARED + 1].copy()
    reads = core.Reads(problem.sample.molecules, chosen, problem.sources.genomes, problem.threads)
    damage = cont_deam(
        reads, problem.sources.reference, problem.options.damage_length, problem.rates
    )
    if not found.has_estimate:
        return compare(reads, endogenous, problem.database, damage, None), []
    best = mt_cont(reads, endogenous, damage.rates, problem.database)
    return compare(reads, endogenous, problem.database, damage, best.share), best.ranking


def _main_tally(state: State, tallies: Sequence["Tally"]) -> "Tally":
    """Of the deepest damaged library's kind. Damage cannot be pooled over treatments."""
    kinds, depths = list(map(library_kind, tallies)), state.expected.bases.sum(axis=1)
    main = np.lexsort((depths, state.data.damage.is_sure))[-1]
    first, *others = (
        tally for tally, kind in zip(tallies, kinds, strict=True) if kind == kinds[main]
    )
    return sum(others, first)
