"""The core's posteriors as genomes: sequences, haplogroups, and the sites that separate them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars.genomes.called import CalledGenome, Indel, phred
from adnars.mito.haplotypes import GenomePrior
from adnars.mito.nomenclature import position_of, variant_names
from adnars.mito.result import Genome, Heteroplasmy, SeparatingSite
from adnars.mito.source import Sources

if TYPE_CHECKING:
    from adnars._core import mito as core

_SURE_CLADE = 0.95
_SURELY_DIFFERENT = 0.9
_A_FEW_SITES = 300
"""Counted as the root's, so that a handful of reads cannot make a genome another species'."""


def called_genome(
    found: "core.Genome", sources: Sources, counts: NDArray[np.uint32], *, seen: bool
) -> CalledGenome:
    """A genome that was not `seen` has no known base."""
    posteriors, covered = found.posteriors, (found.depths > 0) & seen
    # The spacer's deletion is as good as certain beforehand, so only clear reads leave it uncalled.
    deleted = {one.position + shift for one in found.indels if one.deleted for shift in (0, 1)}
    spacers = [site for site in sources.genomes.spacers if site in deleted or not covered[site]]
    # The other three bases' sum keeps its digits where one minus the best would not.
    qualities = phred(np.sort(posteriors, axis=1)[:, :3].sum(axis=1)) * covered
    indels = [
        Indel(one.position, one.deleted, one.inserted, int(phred(np.array(one.error))), one.depth)
        for one in found.indels
        if seen and (one.depth or one.deleted) and one.position not in spacers
    ]
    bases, depths = posteriors.argmax(axis=1).astype(np.uint8), counts.sum(axis=1, dtype=np.int64)
    for spacer in spacers:
        # An aligner takes the spacer for any base, and so may leave out the one before instead.
        if shifted := [one for one in indels if (one.position, one.deleted) == (spacer - 1, 1)]:
            indels.remove(shifted[0])
            bases[spacer - 1], qualities[spacer - 1] = bases[spacer], qualities[spacer]
    return CalledGenome(sources.reference, bases, qualities, depths, covered, indels, spacers)


def describe(
    called: CalledGenome,
    found: "core.Genome",
    prior: GenomePrior,
    min_quality: int,
) -> Genome:
    haplogroup, posterior = None, None
    if prior.names and called.covered.any():
        haplogroup, posterior = _haplogroup(found, prior)
    sequence = called.masked_sequence(min_quality)
    return Genome(
        haplogroup=haplogroup,
        haplogroup_posterior=posterior,
        depth=float(found.depths.mean()),
        length=len(sequence),
        unknown_bases=sequence.count("N"),
        variants=variant_names(called, min_quality, human=bool(prior.names)),
        sequence=sequence,
        qualities=called.qualities,
    )


def divergence(found: "core.Genome", prior: GenomePrior) -> float:
    """From the root, as over a whole genome: the sites that are covered may be fast ones."""
    differs = 1 - found.posteriors[np.arange(len(prior.root)), prior.root]
    covered = found.depths > 0
    return float(differs[covered].sum() / (prior.spread[covered].sum() + _A_FEW_SITES))


def chance_of_differing(
    genomes: Sequence["core.Genome"], counts: NDArray[np.uint32]
) -> NDArray[np.float64]:
    endogenous, contaminant = (genome.posteriors for genome in genomes)
    return np.asarray((1 - (endogenous * contaminant).sum(axis=1)) * counts.any(axis=1))


def separating_sites(
    differing: NDArray[np.float64], called: list[CalledGenome], counts: NDArray[np.uint32]
) -> list[SeparatingSite]:
    sure = (differing > _SURELY_DIFFERENT) & called[0].covered & called[1].covered
    sites = []
    for site in np.flatnonzero(sure).tolist():
        own, other = (int(genome.bases[site]) for genome in called)
        reads = counts[site].tolist()
        sites.append(SeparatingSite(site + 1, "ACGT"[own], "ACGT"[other], reads[own], reads[other]))
    return sites


def heteroplasmies(
    found: Sequence["core.Heteroplasmy"], depths: NDArray[np.float64], sources: Sources
) -> list[Heteroplasmy]:
    return [
        Heteroplasmy(
            position_of(one.site, sources.reference, human=bool(sources.genomes.names)),
            "ACGT"[one.major],
            "ACGT"[one.minor],
            one.minor_share,
            round(depths[one.site]),
        )
        for one in found
    ]


def _haplogroup(found: "core.Genome", prior: GenomePrior) -> tuple[str | None, float | None]:
    if found.off_tree >= _SURE_CLADE:
        return ("archaic", min(found.off_tree, 1.0)) if found.archaic else (None, None)
    # Clades this sure nest, and a node comes after its ancestors. The root names nothing.
    sure = np.flatnonzero(found.clades >= _SURE_CLADE)
    if len(sure) < 2:
        return None, None
    return prior.names[sure[-1]], min(float(found.clades[sure[-1]]), 1.0)
