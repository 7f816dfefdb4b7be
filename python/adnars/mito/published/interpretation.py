"""From schmutzi's last round to what `mito` reports."""

import numpy as np

from adnars._core.mito import Reads
from adnars.deamination.ends import library_kind
from adnars.deamination.published.contdeam import contamination_from_damage
from adnars.mito import genomes
from adnars.mito.published import logs
from adnars.mito.published.comparison import compare
from adnars.mito.published.cont_deam import cont_deam
from adnars.mito.published.endo_caller import Sides
from adnars.mito.published.schmutzi import is_steady, iterate
from adnars.mito.reconstruction import Problem, Reconstruction
from adnars.mito.verdict import Findings, bounds, mirrored
from adnars.summary import Estimate


def reconstruct(problem: Problem) -> Reconstruction:
    sources, options, prior = problem.sources, problem.options, problem.sources.genomes
    molecules = problem.sample.molecules
    reads = Reads(molecules, np.arange(len(molecules), dtype=np.uintp), prior, problem.threads)
    first = cont_deam(reads, sources.reference, options.damage_length, problem.rates)
    rounds = iterate(reads, sources, first, problem.database, options)
    last, kind = rounds[-1], library_kind(first.tally)
    share, (endogenous, contaminant) = last.estimate.share, last.genomes
    own, other = (rates[:, 0].sum() for rates in last.sides.rates)
    has_damage = (
        problem.rates is not None or kind.udg in ("none", "half") or kind.strands != "unknown"
    )
    majority = options.endogenous == "majority"
    found = Findings(
        share=share,
        rival=None if has_damage or majority else mirrored(share),
        of_molecules=_of_molecules(share, last.sides),
        from_damage=contamination_from_damage(first.tally),
        has_damage=has_damage,
        majority=majority,
        relative_damage=float(other / own) if own else 0,
        depths=(float(endogenous.depths.mean()), float(contaminant.depths.mean()), 0),
        divergence=genomes.divergence(endogenous, prior) if prior.names else None,
        several=options.contaminants == "several",
        converged=is_steady(rounds),
    )
    estimate = share if found.has_estimate else None
    methods = compare(reads, endogenous.posteriors, problem.database, first, estimate)
    return Reconstruction(
        found=found,
        genomes=last.genomes,
        counts=reads.counts,
        sources=np.pad(last.on_side, ((0, 0), (0, 1))).astype(np.float32),
        curve=last.estimate.curve,
        library=kind,
        compare=lambda: (methods, last.estimate.ranking),
        rounds=[one.estimate.share for one in rounds],
        files=logs.texts(reads, sources.reference, last),
    )


def _of_molecules(share: Estimate, sides: Sides) -> Estimate:
    ratio = sides.lengths[1].mean / sides.lengths[0].mean if sides.lengths else 1
    return Estimate(*(part / (part + (1 - part) * ratio) for part in bounds(share)))
