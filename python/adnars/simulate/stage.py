"""The stage from its options to its files."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from adnars import data
from adnars._core import simulate as core
from adnars.errors import OptionError
from adnars.formats.fasta import format_fasta, read_fasta
from adnars.options import flag, one_or_many, stage, thread_count
from adnars.outputs import Outputs
from adnars.simulate.genomes import genome_from, x_chromosomes
from adnars.simulate.library import LIBRARY_KINDS, UNTREATED, Damage, Individual, Library
from adnars.simulate.options import LENGTHS, Options
from adnars.simulate.result import SimulatedGenome, SimulatedLibrary, SimulationResult
from adnars.simulate.sample import Genome, add_heteroplasmy, distant_genomes, people_of

FORMATS = {
    "bam": ["bam", "bam.bai"],
    "molecules": ["fq.gz"],
    "single": ["r1.fq.gz"],
    "pairs": ["r1.fq.gz", "r2.fq.gz"],
}
# Illumina's TruSeq adapters, as each read meets them.
_ADAPTERS = ["AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT"]
_MAX_MOLECULES = 10**9
_MAX_LIBRARIES = 100

Value = TypeVar("Value", str, float)


@dataclass(frozen=True)
class _Recipe:
    """What differs between the libraries of one sample."""

    kind: str
    contamination: float
    depth: float
    part: float
    """Its share of the distant genomes' depth."""


@stage(Options)
def simulate_library(options: Options) -> SimulationResult:
    """Simulate a library. A genome is a FASTA file or the name of a human haplogroup.

    `contamination` is a share of the people's bases, split evenly among the contaminants, and
    `depth` counts theirs too. `damage` scales the deamination of the kind of `library`. Several
    values of `library`, `contamination` or `depth` make as many libraries; they share a single
    `depth` evenly. Nuclear copies and other species come on top of it. Each `heteroplasmy` is the
    share of a second base at one random site. With `panel`, the genomes are male X chromosomes
    drawn from its frequencies.
    """
    format, panel, reference, seed = options.format, options.panel, options.reference, options.seed
    recipes = _recipes(
        _listed(options.library), _listed(options.contamination), _listed(options.depth)
    )
    others, species = one_or_many(options.contaminant), one_or_many(options.other_species)
    minor_shares = _listed(options.heteroplasmy)
    contaminated = any(recipe.contamination for recipe in recipes)
    if contaminated and not others:
        raise OptionError("--contamination needs a --contaminant")
    if species and not options.other_species_depth:
        raise OptionError("--other-species needs an --other-species-depth")
    if panel is not None and (options.nuclear_depth or options.other_species_depth or minor_shares):
        raise OptionError("--panel takes no nuclear copies, other species or heteroplasmy")

    given = [options.endogenous, *(others if contaminated else [])]
    random = np.random.default_rng(seed)
    target = read_fasta(reference or data.RCRS)[0]
    if panel is None:
        sources = [genome_from(genome, random) for genome in given]
    else:
        target, sources = x_chromosomes(panel, target if reference else None, len(given), random)
    aligned_to = target if format == "bam" and panel is None else None
    people = people_of(sources, aligned_to)
    for_distant, for_sites = (np.random.default_rng([seed, stream]) for stream in (1, 2))
    distant = distant_genomes(
        sources[0],
        aligned_to,
        options.nuclear_depth,
        species,
        options.other_species_depth,
        for_distant,
    )
    sites = add_heteroplasmy(people[0], target, minor_shares, for_sites) if minor_shares else []

    circular = not options.linear and panel is None
    plan = Library(
        None, [], 0, 0, options.length_spread, LENGTHS, options.duplication, options.quality, seed
    )
    plans = []
    for number, recipe in enumerate(recipes, 1):
        name_of = f"library{number}" if len(recipes) > 1 else None
        plan = replace(plan, name=name_of, first_molecule=plan.first_molecule + plan.molecules)
        plan = _fill(
            plan,
            recipe,
            people,
            distant,
            options.damage,
            options.methylation,
            (options.length, options.contaminant_length),
            circular,
        )
        plans.append(plan)
    if plan.first_molecule + plan.molecules > _MAX_MOLECULES:
        raise OptionError(
            f"--depth {options.depth} needs over {_MAX_MOLECULES:,} molecules, which is the limit"
        )

    with Outputs(options.output, [*given, *species, reference, panel]) as outputs:
        cores = thread_count(options.threads)
        if format == "bam":
            suffixes = [FORMATS[format]]
            paths = [*map(outputs.path, suffixes[0]), outputs.scratch]
            bases = target.sequence.encode()
            truths = core.write_alignments(plans, target.name, circular, bases, paths, cores)
        else:
            adapters = [] if format == "molecules" else _ADAPTERS
            suffixes = [
                [f"{plan.name}.{end}" if plan.name else end for end in FORMATS[format]]
                for plan in plans
            ]
            truths = [
                core.write_reads(
                    plan, [*map(outputs.path, own)], adapters, options.cycles, options.index, cores
                )
                for plan, own in zip(plans, suffixes, strict=True)
            ]
        counts = np.array(truths)
        total = counts.sum(axis=0)
        by_bases, by_molecules, distant_share = _shares(total, len(people))
        result = SimulationResult(
            contamination=by_bases,
            contamination_of_molecules=by_molecules,
            genomes=[
                SimulatedGenome(one.label, one.source.name, molecules, size, one.source.sequence)
                for one, (molecules, size) in zip(people, total.T.tolist(), strict=False)
            ],
            files=[outputs.final(suffix) for own in suffixes for suffix in own],
            warnings=[],
            distant_share=distant_share,
            libraries=[
                SimulatedLibrary(plan.name, recipe.kind, *_shares(own, len(people)))
                for plan, recipe, own in zip(plans, recipes, counts, strict=True)
            ],
            heteroplasmies=sites,
        )
        if panel is None:
            outputs.write_text("truth.fa", format_fasta(genome.record for genome in people))
        if distant:
            outputs.write_text("distant.fa", format_fasta(genome.record for genome in distant))
        outputs.write_summary("simulate", options.given(), result)
    return result


def _listed(given: Value | Sequence[Value]) -> list[Value]:
    values: list[Value] = np.atleast_1d(given).tolist()
    return values


def _recipes(kinds: list[str], shares: list[float], depths: list[float]) -> list[_Recipe]:
    counts = {"library": len(kinds), "contamination": len(shares), "depth": len(depths)}
    count = max(*counts.values(), 1)
    if count > _MAX_LIBRARIES:
        raise OptionError(f"{count:,} libraries are over the limit of {_MAX_LIBRARIES}")
    for name, values in counts.items():
        if values not in (1, count):
            raise OptionError(
                f"{flag(name)} takes one value, or one for each of {count} libraries, not {values}"
            )
    recipes = []
    for at in range(count):
        kind, share, depth = (
            kinds[at % len(kinds)],
            shares[at % len(shares)],
            depths[at % len(depths)],
        )
        shared_by = count // len(depths)
        part = depth / shared_by / sum(depths) if sum(depths) else 1 / count
        recipes.append(_Recipe(kind, share, depth / shared_by, part))
    return recipes


def _fill(
    plan: Library,
    recipe: _Recipe,
    people: list[Genome],
    distant: list[Genome],
    damage: float,
    methylation: float,
    medians: tuple[float, float],
    circular: bool,
) -> Library:
    """The plan with each genome's molecules. All but the contaminants' are ancient."""
    decay = LIBRARY_KINDS[recipe.kind].scaled(damage)
    at_cpg = LIBRARY_KINDS[UNTREATED.get(recipe.kind, recipe.kind)].scaled(damage)
    contaminants = range(1, len(people))
    shares = [1 - recipe.contamination] + [
        recipe.contamination / len(contaminants) for _ in contaminants
    ]
    bases = [recipe.depth * len(people[0].source.sequence) * share for share in shares]
    bases += [recipe.part * genome.depth * len(genome.source.sequence) for genome in distant]
    means = [plan.mean_length(median) for median in medians]
    wanted = [size / means[number in contaminants] for number, size in enumerate(bases)]
    total = sum(wanted)
    individuals = [
        Individual(
            label=genome.label,
            genome=genome.source.sequence.encode(),
            places=genome.places,
            weight=wanted[number] / max(total, 1e-9),
            median_length=medians[number in contaminants],
            damage=Damage() if number in contaminants else decay,
            methylation=0 if number in contaminants else methylation,
            cpg_damage=at_cpg,
            circular=circular and genome.whole,
            heteroplasmy=genome.heteroplasmy,
            distant=number >= len(people),
        )
        for number, genome in enumerate(people + distant)
    ]
    return replace(plan, individuals=individuals, molecules=round(total))


def _shares(
    counts: NDArray[np.int64], people: int
) -> tuple[float | None, float | None, float | None]:
    """From each genome's molecules and bases: contamination in both, and the distant share."""

    def beyond(first: int, of: NDArray[np.int64]) -> float | None:
        return 1 - int(of[:first].sum()) / int(of.sum()) if of.any() else None

    molecules, bases = counts
    return beyond(1, bases[:people]), beyond(1, molecules[:people]), beyond(people, bases)
