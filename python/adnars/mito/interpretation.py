"""From the fitted model to what `mito` reports."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars._core import mito as core
from adnars.deamination.ends import library_kind
from adnars.deamination.published.contdeam import contamination_from_damage
from adnars.mito import genomes
from adnars.mito.alternatives import choose
from adnars.mito.fit import Fit
from adnars.mito.library import TerminalDamage
from adnars.mito.parameters import share_of
from adnars.mito.published.comparison import compare
from adnars.mito.published.cont_deam import cont_deam
from adnars.mito.published.mt_cont import mt_cont
from adnars.mito.reconstruction import Problem, Reconstruction
from adnars.mito.result import LibraryResult, Methods, RankedContaminant
from adnars.mito.share import trace
from adnars.mito.source import DISTANT, ENDOGENOUS
from adnars.mito.verdict import Findings, bounds, mirrored
from adnars.statistics import LikelihoodCurve
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Tally

_SEVERAL = {"auto": None, "one": False, "several": True}
_MOST_COMPARED = 40_000
"""Molecules for the published estimates, whose errors no longer fall with more."""


def reconstruct(problem: Problem) -> Reconstruction:
    sources, molecules, prior = problem.sources, problem.sample.molecules, problem.sources.genomes
    majority = problem.options.endogenous == "majority"
    screen = core.Screen(molecules, sources, problem.threads)
    damage = TerminalDamage.of(screen.libraries, sources.deamination)
    choice = choose(
        screen, damage, several=_SEVERAL[problem.options.contaminants], majority=majority
    )
    profile = trace(choice.best, most=0.5 if majority else 1)
    fit, share, has_damage = profile.peak, profile.bases(), bool(damage.is_sure.any())
    rival = trace(choice.rival, most=1).bases() if choice.rival else None
    calls = core.Calls(fit.mixture, molecules)
    called, tallies, origins = calls.genomes, calls.tallies, calls.sources
    alike = _main_libraries(fit, tallies)
    tally = sum((tallies[number] for number in alike[1:]), tallies[alike[0]])
    found = Findings(
        share=share,
        rival=rival if has_damage or majority else mirrored(share),
        of_molecules=profile.molecules(),
        from_damage=contamination_from_damage(tally),
        from_alleles=share_of(fit.expected.molecules[alike]),
        has_damage=has_damage,
        majority=majority,
        relative_damage=fit.parameters.relative_damage,
        depths=tuple((fit.expected.bases.sum(axis=0) / screen.sites).tolist()),
        distant_molecules=fit.expected.molecules[:, DISTANT].sum(),
        divergence=genomes.divergence(called[ENDOGENOUS], prior) if prior.names else None,
        several=fit.parameters.several,
        local_spread=fit.local_spread,
        artefacts=fit.expected.artefacts.sum(),
        converged=fit.converged,
    )
    names = [problem.sample.libraries[library.number] for library in screen.libraries]
    return Reconstruction(
        found=found,
        genomes=called,
        counts=calls.counts,
        sources=origins,
        curve=LikelihoodCurve.of(np.column_stack([profile.of_bases, profile.objectives])),
        library=library_kind(tally),
        compare=partial(_published, problem, origins, called[ENDOGENOUS].posteriors, found),
        distant_depths=calls.distant_depths,
        libraries=_libraries(fit, found, names, tallies),
        heteroplasmies=genomes.heteroplasmies(
            calls.heteroplasmies, called[ENDOGENOUS].depths, sources
        ),
        rescaled=any(library.rescaled for library in screen.libraries),
    )


def _libraries(
    fit: Fit, found: Findings, names: Sequence[str | None], tallies: Sequence["Tally"]
) -> list[LibraryResult]:
    results, expected = [], fit.expected
    for number, name in enumerate(names):
        share = found.reported(found.share)
        if len(tallies) > 1 and found.has_estimate:
            share = Estimate(*fit.mixture.library_share(number))
            if found.rival is not None:
                estimate, low, high = bounds(share)
                share = Estimate(estimate, min(low, 1 - high), max(high, 1 - low))
        bases = expected.bases[number]
        results.append(
            LibraryResult(
                name=name,
                kind=library_kind(tallies[number]),
                molecules=round(expected.molecules[number].sum()),
                depth=float(bases.sum() / fit.parameters.sites),
                contamination=share,
                distant_share=float(bases[DISTANT] / bases.sum()) if bases.sum() else None,
            )
        )
    return results


def _published(
    problem: Problem, origins: NDArray[np.float32], endogenous: NDArray[np.float64], found: Findings
) -> tuple[Methods, list[RankedContaminant]]:
    """They know of no distant molecules, and so are given the people's alone."""
    people = np.flatnonzero(origins[:, DISTANT] < 0.5).astype(np.uintp)
    chosen = people[:: len(people) // _MOST_COMPARED + 1].copy()
    reads = core.Reads(problem.sample.molecules, chosen, problem.sources.genomes, problem.threads)
    damage = cont_deam(
        reads, problem.sources.reference, problem.options.damage_length, problem.rates
    )
    if not found.has_estimate:
        return compare(reads, endogenous, problem.database, damage, None), []
    best = mt_cont(reads, endogenous, damage.rates, problem.database)
    return compare(reads, endogenous, problem.database, damage, best.share), best.ranking


def _main_libraries(fit: Fit, tallies: Sequence["Tally"]) -> list[int]:
    """Those of the deepest damaged library's kind. Damage cannot be pooled over treatments."""
    kinds, depths = list(map(library_kind, tallies)), fit.expected.bases.sum(axis=1)
    main = np.lexsort((depths, fit.parameters.damage.is_sure))[-1]
    return [number for number, kind in enumerate(kinds) if kind == kinds[main]]
