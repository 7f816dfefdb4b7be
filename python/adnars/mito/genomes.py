"""The core's posteriors as genomes: sequences, haplogroups, and the sites that separate them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars.dna import encode
from adnars.genomes.called import CalledGenome, Indel, phred
from adnars.mito.haplotypes import GenomePrior
from adnars.mito.mutations import SURE_CLADE, mutations, sure_clade
from adnars.mito.nomenclature import by_position, position_of, variant_names
from adnars.mito.options import Options
from adnars.mito.result import Genome, Heteroplasmy, SeparatingSite
from adnars.mito.source import Sources

if TYPE_CHECKING:
    from adnars._core import mito as core

_SURELY_DIFFERENT = 0.9
_PSEUDO_SITES = 300
"""Counted as the root's, so that a handful of reads cannot make a genome another species'."""


@dataclass(frozen=True)
class GenomePosterior:
    posteriors: NDArray[np.float64]
    """By site and base."""
    depths: NDArray[np.float64]
    indels: Sequence["core.Indel"]
    clades: NDArray[np.float64]
    off_tree: float
    archaic: bool
    """It lies off the tree all along its length."""
    label_error: float = 0
    """The probability that this person has another of the genomes. The indels do not include it."""

    @classmethod
    def of(cls, found: "core.Genome") -> "GenomePosterior":
        return cls(
            found.posteriors,
            found.depths,
            found.indels,
            found.clades,
            found.off_tree,
            found.archaic,
        )


@dataclass(frozen=True)
class PersonGenome:
    called: CalledGenome
    unshown: NDArray[np.bool_]
    """By site: no read shows its base, or the indel that starts there."""
    summary: Genome

    def is_inferred(self, start: int, length: int) -> bool:
        """Of the VCF record with these sites. An insertion lies before the next."""
        return bool(self.unshown[start : start + length].any())


def person_genome(
    found: GenomePosterior,
    sources: Sources,
    counts: NDArray[np.uint32],
    options: Options,
    *,
    seen: bool,
) -> PersonGenome:
    """A genome that was not `seen` has no known base."""
    prior, min_quality = sources.genomes, options.min_quality
    called = _called(found, sources, counts, options.min_depth, seen=seen)
    is_shown = counts[np.arange(len(counts)), called.bases] > 0
    unshown = ~is_shown & called.covered & (called.bases != encode(called.reference))
    lacking = {one.position for one in found.indels if not one.support} - set(called.spacers)
    shown = [one for one in called.indels if one.position not in lacking]
    for indel in called.indels:
        unshown[indel.position : indel.position + indel.deleted] = False
    unshown[list(called.spacers)] = False
    # In a VCF an indel starts with the base before it.
    unshown[[one.position - 1 for one in called.indels if one.position in lacking]] = True

    variants = read = variant_names(called, min_quality, human=bool(prior.names))
    if unshown.any():
        bases = np.where(is_shown, called.bases, encode(called.reference) % 4)
        read = variant_names(
            replace(called, bases=bases, indels=shown), min_quality, human=bool(prior.names)
        )
    haplogroup, posterior = _haplogroup(found, prior) if called.covered.any() else (None, None)
    evidence = None
    if haplogroup is not None and haplogroup != "archaic":
        is_read = is_shown & called.covered & (called.qualities >= min_quality)
        evidence = mutations(haplogroup, variants, by_position(is_read, called.reference))
    sequence = called.masked_sequence(min_quality)
    summary = Genome(
        haplogroup=haplogroup,
        haplogroup_posterior=posterior,
        depth=float(found.depths.mean()),
        length=len(sequence),
        unknown_bases=sequence.count("N"),
        variants=variants,
        sequence=sequence,
        qualities=called.qualities,
        inferred=[name for name in variants if name not in set(read)],
        mutations=evidence,
    )
    return PersonGenome(called, unshown, summary)


def _called(
    found: GenomePosterior,
    sources: Sources,
    counts: NDArray[np.uint32],
    min_depth: int,
    *,
    seen: bool,
) -> CalledGenome:
    posteriors, covered = found.posteriors, (found.depths > 0) & seen
    # The spacer's deletion is as good as certain beforehand, so only clear reads leave it uncalled.
    deleted = {one.position + shift for one in found.indels if one.deleted for shift in (0, 1)}
    spacers = [site for site in sources.genomes.spacers if site in deleted or not covered[site]]
    bases, depths = posteriors.argmax(axis=1).astype(np.uint8), counts.sum(axis=1, dtype=np.int64)
    covered &= np.minimum(counts[np.arange(len(bases)), bases], found.depths.round()) >= min_depth
    # The other three bases' sum keeps its digits where one minus the best would not.
    qualities = phred(np.sort(posteriors, axis=1)[:, :3].sum(axis=1)) * covered

    def indel(one: "core.Indel") -> Indel:
        quality = int(phred(np.array(one.error + found.label_error))) * (one.support >= min_depth)
        return Indel(one.position, one.deleted, one.inserted, quality, one.depth)

    indels = [
        indel(one)
        for one in found.indels
        if seen and (one.depth or one.deleted) and one.position not in spacers
    ]
    for spacer in spacers:
        # An aligner takes the spacer for any base, and so may leave out the one before instead.
        if shifted := [one for one in indels if (one.position, one.deleted) == (spacer - 1, 1)]:
            indels.remove(shifted[0])
            for values in (bases, qualities, covered):
                values[spacer - 1] = values[spacer]
    return CalledGenome(sources.reference, bases, qualities, depths, covered, indels, spacers)


def divergence(found: GenomePosterior, prior: GenomePrior) -> float | None:
    """From the human root, as over a whole genome: the sites that are covered may be fast ones.
    `None` on another species' reference."""
    if not prior.names:
        return None
    differs = 1 - found.posteriors[np.arange(len(prior.root)), prior.root]
    covered = found.depths > 0
    return float(differs[covered].sum() / (prior.spread[covered].sum() + _PSEUDO_SITES))


def probability_of_differing(
    genomes: Sequence[GenomePosterior], counts: NDArray[np.uint32]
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


def _haplogroup(found: GenomePosterior, prior: GenomePrior) -> tuple[str | None, float | None]:
    if not prior.names:
        return None, None
    if found.off_tree >= SURE_CLADE:
        return ("archaic", min(found.off_tree, 1.0)) if found.archaic else (None, None)
    if (node := sure_clade(found.clades)) is None:
        return None, None
    return prior.names[node], min(float(found.clades[node]), 1.0)
