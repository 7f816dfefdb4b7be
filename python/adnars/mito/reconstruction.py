"""What either method is given, what it finds, and the result that is made of that."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from adnars.coverage.windows import looks_duplicated, window_means, window_width
from adnars.deamination.ends import LibraryKind
from adnars.genomes.called import CalledGenome
from adnars.jobs import on_threads
from adnars.mito import genomes
from adnars.mito.database import Database
from adnars.mito.loading import Sample
from adnars.mito.options import Options
from adnars.mito.result import Heteroplasmy, LibraryResult, Methods, MitoResult, RankedContaminant
from adnars.mito.source import SOURCES, Sources
from adnars.mito.verdict import Findings, input_warnings, verdict, warnings
from adnars.statistics import LikelihoodCurve
from adnars.summary import Estimate

if TYPE_CHECKING:
    from adnars._core.mito import Genome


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
class Reconstruction:
    found: Findings
    genomes: list["Genome"]
    counts: NDArray[np.uint32]
    sources: NDArray[np.float32]
    """Each molecule's chance of each; all zero for one that is not assigned."""
    curve: LikelihoodCurve
    library: LibraryKind
    compare: Callable[[], tuple[Methods, list[RankedContaminant]]]
    """Gives the published estimates, and ranks the database."""
    distant_depths: NDArray[np.float64] | None = None
    libraries: list[LibraryResult] = field(default_factory=list)
    heteroplasmies: list[Heteroplasmy] = field(default_factory=list)
    rescaled: bool = False
    rounds: list[Estimate] = field(default_factory=list)
    files: Iterable[tuple[str, str]] = ()
    """The suffix and text of each file that only this method writes."""


def summarise(problem: Problem, made: Reconstruction) -> tuple[MitoResult, list[CalledGenome]]:
    sample, found, counts = problem.sample, made.found, made.counts
    mixed = found.has_second_genome
    called = [
        genomes.called_genome(genome, problem.sources, counts, seen=seen)
        for genome, seen in zip(made.genomes, (not found.is_not_human, mixed), strict=True)
    ]
    # The core compares while Python names the variants.
    jobs: list[Callable[[], Any]] = [made.compare]
    jobs += [
        partial(genomes.describe, *genome, problem.sources.genomes, problem.options.min_quality)
        for genome in zip(called, made.genomes, strict=True)
    ]
    (methods, ranking), endogenous, contaminant = on_threads(jobs, min(problem.threads, 2))
    differing = genomes.chance_of_differing(made.genomes, counts)
    depth = float(counts.sum() / len(counts))
    depths = [genome.depths for genome in made.genomes]
    depths.append(np.zeros(len(counts)) if made.distant_depths is None else made.distant_depths)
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
        + warnings(found)
        + input_warnings(
            duplicated=looks_duplicated(*sample.molecules.twins, depth),
            rescaled=made.rescaled,
            archaic=endogenous.haplogroup == "archaic",
            mapped_by_adnars=sample.mapped_by_adnars,
        ),
        distant_share=None if made.distant_depths is None else found.distant_share,
        contaminant_damage=found.relative_damage if mixed and found.has_damage else None,
        libraries=made.libraries,
        heteroplasmies=[] if found.is_not_human else made.heteroplasmies,
        rounds=made.rounds,
    )
    return result, called
