"""From a fit to the result: the genomes, the shares, the libraries and the published estimates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np

from adnars._core import mito as core
from adnars.coverage.windows import looks_duplicated, window_means, window_width
from adnars.deamination.ends import contamination_from_damage, library_kind
from adnars.genomes.called import CalledGenome
from adnars.mito import genomes
from adnars.mito.database import Candidate
from adnars.mito.fit import Fit
from adnars.mito.loading import Sample
from adnars.mito.parameters import share_of
from adnars.mito.result import LibraryResult, Methods, MitoResult, RankedContaminant
from adnars.mito.share import Profile
from adnars.mito.source import DISTANT, ENDOGENOUS, Sources
from adnars.mito.verdict import Findings, bounds, input_warnings, verdict, warnings
from adnars.statistics import UNKNOWN, LikelihoodCurve, proportion
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.damage import Tally

SOURCES = ("endogenous", "contaminant", "distant")


@dataclass(frozen=True)
class Reconstruction:
    sample: Sample
    sources: Sources
    screen: core.Screen
    profile: Profile
    rival: Profile | None
    """Under the other labelling, if that may be right too."""
    calls: core.Calls
    majority: bool

    @property
    def fit(self) -> Fit:
        return self.profile.peak


def interpret(
    made: Reconstruction, candidates: list[Candidate], min_quality: int
) -> tuple[MitoResult, list[CalledGenome]]:
    sample, calls, prior = made.sample, made.calls, made.sources.genomes
    counts, posteriors, tallies = calls.counts, calls.genomes, calls.tallies
    alike = _main_libraries(made, tallies)
    tally = _summed([tallies[number] for number in alike])
    found = _findings(made, posteriors[ENDOGENOUS], contamination_from_damage(tally), alike)
    mixed = found.has_second_genome
    called = [
        genomes.called_genome(genome, made.sources, counts, seen=seen)
        for genome, seen in zip(posteriors, (not found.is_not_human, mixed), strict=True)
    ]
    endogenous, contaminant = (
        genomes.describe(genome, posterior, prior, min_quality)
        for genome, posterior in zip(called, posteriors, strict=True)
    )
    methods, ranking = _published(made, found, candidates)
    differing = genomes.chance_of_differing(posteriors, counts)
    depth, profile = float(counts.sum() / len(counts)), made.profile
    depths = [*(genome.depths for genome in posteriors), calls.distant_depths]
    result = MitoResult(
        verdict=verdict(found),
        contamination=found.reported(found.share),
        contamination_of_molecules=found.reported(found.of_molecules),
        minor_share=found.minor_share(),
        informative_sites=round(differing.sum()),
        contaminants="none" if not mixed else "several" if found.several else "one",
        endogenous=endogenous,
        contaminant=contaminant,
        separating_sites=genomes.separating_sites(differing, called, counts),
        methods=methods,
        ranking=ranking,
        curve=LikelihoodCurve.of(np.column_stack([profile.of_bases, profile.objectives])),
        library=library_kind(tally),
        contig=sample.contig.name,
        reference=sample.reference_name,
        depth=depth,
        breadth=float(counts.any(axis=1).mean()),
        reads=sample.reads,
        split_records=None,
        window=window_width(len(counts)),
        window_depths=dict(zip(SOURCES, map(window_means, depths), strict=True)),
        counts=counts,
        warnings=sample.warnings
        + warnings(found)
        + input_warnings(
            duplicated=looks_duplicated(*sample.molecules.twins, depth),
            rescaled=any(library.rescaled for library in made.screen.libraries),
            archaic=endogenous.haplogroup == "archaic",
            mapped_by_adnars=sample.mapped_by_adnars,
        ),
        distant_share=found.distant_share,
        contaminant_damage=found.relative_damage if mixed and found.has_damage else None,
        libraries=_libraries(made, found, tallies),
        heteroplasmies=[]
        if found.is_not_human
        else genomes.heteroplasmies(calls.heteroplasmies, depths[ENDOGENOUS], made.sources),
    )
    return result, called


def _findings(
    made: Reconstruction, own: "core.Genome", from_damage: Estimate, alike: list[int]
) -> Findings:
    parameters, expected = made.fit.parameters, made.fit.expected
    share, has_damage = made.profile.bases(), bool(parameters.damage.is_sure.any())
    rival = made.rival.bases() if made.rival else None
    if not has_damage and not made.majority:
        rival = _mirrored(share)
    prior = made.sources.genomes
    return Findings(
        share=share,
        rival=rival,
        of_molecules=made.profile.molecules(),
        from_damage=from_damage,
        from_alleles=share_of(expected.molecules[alike]),
        has_damage=has_damage,
        majority=made.majority,
        relative_damage=parameters.relative_damage,
        depths=tuple((expected.bases.sum(axis=0) / parameters.sites).tolist()),
        distant_molecules=expected.molecules[:, DISTANT].sum(),
        divergence=genomes.divergence(own, prior) if prior.names else None,
        several=parameters.several,
        local_spread=made.fit.local_spread,
        artefacts=expected.artefacts.sum(),
        converged=made.fit.converged,
    )


def _libraries(
    made: Reconstruction, found: Findings, tallies: Sequence["Tally"]
) -> list[LibraryResult]:
    results, expected = [], made.fit.expected
    for number, library in enumerate(made.screen.libraries):
        share = found.reported(found.share)
        if len(tallies) > 1 and found.has_estimate:
            share = Estimate(*made.fit.mixture.library_share(number))
            if found.rival is not None:
                estimate, low, high = bounds(share)
                share = Estimate(estimate, min(low, 1 - high), max(high, 1 - low))
        bases = expected.bases[number]
        results.append(
            LibraryResult(
                name=made.sample.libraries[library.number],
                kind=library_kind(tallies[number]),
                molecules=round(expected.molecules[number].sum()),
                depth=float(bases.sum() / made.screen.sites),
                contamination=share,
                distant_share=float(bases[DISTANT] / bases.sum()) if bases.sum() else None,
            )
        )
    return results


def _published(
    made: Reconstruction, found: Findings, candidates: list[Candidate]
) -> tuple[Methods, list[RankedContaminant]]:
    if not found.has_estimate:
        return Methods(found.from_damage, UNKNOWN, UNKNOWN, 0, UNKNOWN), []
    published = made.calls.published(candidates, bounds(found.share))
    own, other = published.diagnostic_reads
    methods = Methods(
        damage_only=found.from_damage,
        database=Estimate(*published.best_candidate),
        diagnostic_positions=proportion(other, own + other),
        diagnostic_sites=published.diagnostic_sites,
        contammix=Estimate(*published.mixture),
    )
    names = [candidate.name for candidate in candidates]
    names = names or made.sources.genomes.names or [made.sample.reference_name]
    ranking = published.ranking if found.has_second_genome else []
    return methods, [
        RankedContaminant(
            names[one.candidate], one.share, one.log_likelihood - ranking[0].log_likelihood
        )
        for one in ranking
    ]


def _main_libraries(made: Reconstruction, tallies: Sequence["Tally"]) -> list[int]:
    """Those of the deepest damaged library's kind. Damage cannot be pooled over treatments."""
    kinds, depths = list(map(library_kind, tallies)), made.fit.expected.bases.sum(axis=1)
    main = np.lexsort((depths, made.fit.parameters.damage.is_sure))[-1]
    return [number for number, kind in enumerate(kinds) if kind == kinds[main]]


def _summed(tallies: Sequence["Tally"]) -> "Tally":
    first, *others = (cast("dict[str, np.ndarray]", tally) for tally in tallies)
    return cast("Tally", {key: sum((one[key] for one in others), first[key]) for key in first})


def _mirrored(share: Estimate) -> Estimate:
    estimate, low, high = bounds(share)
    return Estimate(1 - estimate, 1 - high, 1 - low)
