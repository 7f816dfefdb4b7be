"""What either method is given, what it finds, and the result that is made of that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars.coverage.windows import looks_duplicated, window_means, window_width
from adnars.deamination.ends import LibraryKind
from adnars.jobs import on_threads
from adnars.mito import genomes
from adnars.mito.database import Database
from adnars.mito.genomes import GenomePosterior, PersonGenome
from adnars.mito.loading import Sample
from adnars.mito.options import Options
from adnars.mito.relatives import Relative, nearest_relative
from adnars.mito.result import (
    Heteroplasmy,
    HypothesisResult,
    LibraryResult,
    Methods,
    MitoResult,
    Person,
    RankedContaminant,
)
from adnars.mito.source import SOURCES, Sources
from adnars.mito.verdict import Findings, mirrored, verdict
from adnars.mito.warnings import MANY_FOREIGN_ENDS, input_warnings, warnings
from adnars.statistics import LikelihoodCurve
from adnars.summary import Estimate, Notice
from adnars.wording import percent

_MAX_ON_OTHER_HOMININS = 0.01


@dataclass(frozen=True)
class Problem:
    sample: Sample
    sources: Sources
    database: Database
    rates: NDArray[np.float64] | None
    """The user's damage profile, by end, distance, true base and new base."""
    options: Options
    threads: int


@dataclass(frozen=True)
class FoundPerson:
    genome: GenomePosterior
    share: Estimate
    ancient: bool | None = None
    damage: float | None = None


@dataclass(frozen=True)
class Reconstruction:
    found: Findings
    people: list[FoundPerson]
    """The individual first."""
    counts: NDArray[np.uint32]
    sources: NDArray[np.float32]
    """Each molecule's probability of each; all zero for one that is not assigned."""
    curve: LikelihoodCurve
    library: LibraryKind
    compare: Callable[[], tuple[Methods, list[RankedContaminant]]]
    """Gives the published estimates, and ranks the database."""
    crowd: Estimate | None = None
    crowd_depths: NDArray[np.float64] | float = 0
    distant_depths: NDArray[np.float64] | None = None
    hypotheses: list[HypothesisResult] = field(default_factory=list)
    libraries: list[LibraryResult] = field(default_factory=list)
    heteroplasmies: list[Heteroplasmy] = field(default_factory=list)
    rescaled: bool = False
    rounds: list[Estimate] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)
    """That only this method gives."""
    files: Iterable[tuple[str, str]] = ()
    """The suffix and text of each file that only this method writes."""


def summarise(problem: Problem, made: Reconstruction) -> tuple[MitoResult, list[PersonGenome]]:
    """The result, and the genomes of the individual, the main contaminant and any others."""
    sample, counts, relatives = problem.sample, made.counts, problem.sources.relatives
    misfits = [*made.found.misfits, *_divided_reads(sample)]
    found = replace(made.found, misfits=[*misfits, *_short_foreign_ends(made.found)])
    mixed, posteriors = found.has_second_genome, [one.genome for one in made.people]
    people = made.people if mixed else made.people[:1]
    pair = [*posteriors, _unseen(posteriors[0])][:2]
    seen = [not found.is_not_human, *[len(people) > 1] * 3]
    # The core compares while Python names the variants.
    jobs: list[Callable[[], Any]] = [made.compare]
    jobs += [
        partial(
            genomes.person_genome, genome, problem.sources, counts, problem.options, seen=is_seen
        )
        for genome, is_seen in zip(pair + posteriors[2 : len(people)], seen, strict=False)
    ]
    (methods, ranking), *called = on_threads(jobs, min(problem.threads, 2))
    endogenous = replace(called[0].summary, depth=found.own_depth)
    contaminant = replace(called[1].summary, depth=found.depth - found.own_depth)
    differing = genomes.probability_of_differing(pair, counts)
    depth, none = float(counts.sum() / len(counts)), np.zeros(len(counts))
    depths = [
        pair[0].depths,
        sum((one.depths for one in posteriors[1:]), none + made.crowd_depths),
        none if made.distant_depths is None else made.distant_depths,
    ]
    result = MitoResult(
        verdict=verdict(found),
        contamination=found.reported(found.share),
        contamination_of_molecules=found.reported(found.of_molecules),
        minor_share=found.minor_share,
        informative_sites=round(differing.sum()),
        contaminants="none" if not mixed else "several" if found.several else "one",
        endogenous=endogenous,
        contaminant=contaminant,
        separating_sites=genomes.separating_sites(
            differing, [one.called for one in called[:2]], counts
        ),
        methods=methods,
        ranking=ranking if mixed else [],
        curve=made.curve,
        library=made.library,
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
        + warnings(found, methods.damage_only)
        + made.warnings
        + input_warnings(
            duplicated=looks_duplicated(*sample.molecules.same_end_pairs, depth),
            rescaled=made.rescaled,
            archaic=endogenous.haplogroup == "archaic",
            mapped_by_adnars=sample.mapped_by_adnars,
            has_relatives=bool(relatives),
        ),
        distant_share=None if made.distant_depths is None else found.distant_share,
        contaminant_damage=found.relative_damage if mixed and found.has_damage else None,
        libraries=made.libraries,
        heteroplasmies=[] if found.is_not_human else made.heteroplasmies,
        rounds=made.rounds,
        people=[] if found.is_not_human else _people(found, people, called, relatives),
        crowd=made.crowd if mixed else None,
        hypotheses=made.hypotheses,
    )
    return result, called


def _divided_reads(sample: Sample) -> list[str]:
    if sample.on_other_hominins < _MAX_ON_OTHER_HOMININS:
        return []
    return [
        f"{percent(sample.on_other_hominins, 0)} of the hominins' reads lie on other hominins' "
        "contigs, and a contaminant's may be among them (map the reads to one hominin, as "
        "`adnars run` does)"
    ]


def _short_foreign_ends(found: Findings) -> list[str]:
    """They are the likeliest cause where a second genome is neither seen nor ruled out."""
    if found.foreign_ends <= MANY_FOREIGN_ENDS or not found.is_inconclusive:
        return []
    return [
        "many molecules end in foreign bases, and such ends of a base or two cannot be told from "
        "a second genome's alleles"
    ]


def _unseen(individual: GenomePosterior) -> GenomePosterior:
    """In the place of a contaminant's genome, where there is none."""
    return replace(individual, depths=np.zeros_like(individual.depths), indels=[])


def _people(
    found: Findings,
    people: list[FoundPerson],
    called: list[PersonGenome],
    relatives: list[Relative],
) -> list[Person]:
    named = (
        nearest_relative(one.genome.posteriors, one.genome.off_tree, relatives) for one in people
    )
    shares = [mirrored(found.reported(found.share)), *(one.share for one in people[1:])]
    return [
        Person(
            share=share,
            haplogroup=genome.summary.haplogroup,
            depth=found.depth * (1 if share.estimate is None else share.estimate),
            ancient=person.ancient,
            damage=person.damage,
            variants=genome.summary.variants,
            sequence=genome.summary.sequence,
            lineage=lineage,
            nearest=nearest,
        )
        for person, share, genome, (lineage, nearest) in zip(
            people, shares, called, named, strict=False
        )
    ]
