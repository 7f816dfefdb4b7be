"""From schmutzi's last round to what `mito` reports."""

import numpy as np

from adnars._core.mito import Reads
from adnars.deamination.ends import library_kind
from adnars.mito import genomes
from adnars.mito.genomes import GenomePosterior
from adnars.mito.published import logs
from adnars.mito.published.comparison import compare
from adnars.mito.published.cont_deam import cont_deam
from adnars.mito.published.endo_caller import Sides
from adnars.mito.published.schmutzi import PREDICTED, Round, has_converged, iterate
from adnars.mito.reconstruction import FoundPerson, Problem, Reconstruction
from adnars.mito.verdict import Findings, bounds, mirrored
from adnars.summary import Estimate, Notice
from adnars.wording import percent

_MIN_DEPTH = 5
"""With fewer reads, endoCaller's flat prior lets errors and damage into both genomes."""
_DAMAGED_ALIKE = 0.5


def reconstruct(problem: Problem) -> Reconstruction:
    sources, options, prior = problem.sources, problem.options, problem.sources.genomes
    molecules = problem.sample.molecules
    reads = Reads(molecules, np.arange(len(molecules), dtype=np.uintp), prior, problem.threads)
    first = cont_deam(reads, sources.reference, options.damage_length, problem.rates)
    rounds = iterate(reads, sources, first, problem.database, options)
    last, kind = rounds[-1], library_kind(first.tally)
    share, (endogenous, contaminant) = last.estimate.share, map(GenomePosterior.of, last.genomes)
    own, other = (rates[:, 0].sum() for rates in last.sides.rates)
    has_damage = (
        problem.rates is not None or kind.udg in ("none", "half") or kind.strands != "unknown"
    )
    estimate, low, high = bounds(share)
    relative_damage = float(other / own) if own else 0
    depth = float(reads.counts.sum() / len(prior.root))
    found = Findings(
        share=share,
        given_individual=share,
        of_molecules=_of_molecules(share, last.sides),
        of_minor=Estimate(min(estimate, 1 - estimate), min(low, 1 - high), min(high, 1 - low, 0.5)),
        has_damage=has_damage,
        majority=options.endogenous == "majority",
        relative_damage=relative_damage,
        others=1,
        ancient_others=has_damage and relative_damage >= _DAMAGED_ALIKE,
        several=options.contaminants == "several",
        depth=depth,
        divergence=genomes.divergence(endogenous, prior),
        converged=has_converged(rounds),
        is_too_thin=depth < _MIN_DEPTH,
    )
    methods = compare(
        reads, endogenous.posteriors, problem.database, first, share if found.has_estimate else None
    )
    return Reconstruction(
        found=found,
        people=[FoundPerson(endogenous, mirrored(share)), FoundPerson(contaminant, share)],
        counts=reads.counts,
        sources=np.pad(last.on_side, ((0, 0), (0, 1))).astype(np.float32),
        curve=last.estimate.curve,
        library=kind,
        compare=lambda: (methods, last.estimate.ranking),
        rounds=[one.estimate.share for one in rounds],
        warnings=_advice(last) if found.has_estimate else [],
        files=logs.texts(reads, sources.reference, last),
    )


def _advice(last: Round) -> list[Notice]:
    """If the database alone gives under half the estimate, the called genome made the rest."""
    best, *others = last.estimate.ranking
    if best.name != PREDICTED or not others or others[0].contamination > best.contamination / 2:
        return []
    message = (
        f"The estimate rests on the contaminant that schmutzi called, which in a clean library is "
        f"made of errors and damage. The database alone gives {percent(others[0].contamination)}; "
        "try --no-predicted-contaminant."
    )
    return [Notice("predicted_contaminant", message)]


def _of_molecules(share: Estimate, sides: Sides) -> Estimate:
    ratio = sides.lengths[1].mean / sides.lengths[0].mean if sides.lengths else 1
    return Estimate(*(part / (part + (1 - part) * ratio) for part in bounds(share)))
