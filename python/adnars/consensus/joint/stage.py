"""`call_joint_consensus`, from its options to its files."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TypeVar

from adnars.consensus.evidence import Priors
from adnars.consensus.joint.sharing import share
from adnars.consensus.options import JointOptions, Options
from adnars.consensus.result import ConsensusResult
from adnars.consensus.stage import call, observe
from adnars.errors import InputError
from adnars.formats.kinds import stem_of
from adnars.genomes.alignment import Comparison, read_genome, write_alignment
from adnars.jobs import on_threads
from adnars.options import stage_of_many, thread_count
from adnars.outputs import Outputs
from adnars.summary import NOT_IN_SUMMARY, Notice

T = TypeVar("T")


@dataclass(frozen=True)
class JointConsensusResult:
    samples: dict[str, ConsensusResult] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """By the name of its file, without the ending."""
    failures: dict[str, str]
    """Why, by name."""
    species: dict[str, list[list[list[str]]]]
    """By contig, species and lineage, the samples' names."""
    rounds: int
    genomes: Comparison | None
    """Where files were written, and each sample has one contig."""
    warnings: list[Notice]


@stage_of_many(JointOptions)
def call_joint_consensus(options: JointOptions) -> JointConsensusResult:
    """Call the genomes of several samples on one reference, each with the others as its prior.

    The options are those of `call_consensus`. With `output`, each sample's files are
    `OUTPUT.NAME.*`, and their alignment is `OUTPUT.genomes.fa`. A sample that fails does not
    raise, unless all do: it is in the result's `failures`.
    """
    return _call_all(options, keep_sites=True)


@stage_of_many(JointOptions)
def write_consensus(options: JointOptions) -> ConsensusResult | JointConsensusResult:
    """For the command: the sites, which would take most of its memory, go to their file alone."""
    if len(options.bam) == 1:
        alone = options.for_sample(options.bam[0], options.output, options.threads)
        return call(alone, {}, keep_sites=False)
    return _call_all(options, keep_sites=False)


def _call_all(options: JointOptions, *, keep_sites: bool) -> JointConsensusResult:
    threads, failed = thread_count(options.threads), dict[str, str]()
    workers = min(threads, len(options.bam))
    inputs = [*options.bam, options.reference, options.relatives]
    outputs = None if options.output is None else Outputs(options.output, inputs)
    samples: dict[str, Options] = {}
    for bam in options.bam:
        name = "_".join(stem_of(Path(bam)).split())
        if twin := next((other for other in samples if other.lower() == name.lower()), None):
            raise InputError(f"{bam}: it has the same name as {samples[twin].bam}; rename one")
        prefix = outputs.final(name) if outputs else None
        samples[name] = options.for_sample(bam, prefix, threads // workers)

    def each(work: Callable[[Options, Priors], T], priors: Mapping[str, Priors]) -> dict[str, T]:
        def attempt(name: str) -> T | InputError:
            try:
                return work(samples[name], priors[name])
            except InputError as cause:
                return cause

        outcomes = on_threads([partial(attempt, name) for name in priors], workers)
        found = dict(zip(priors, outcomes, strict=True))
        failed.update({name: str(it) for name, it in found.items() if isinstance(it, InputError)})
        return {name: it for name, it in found.items() if not isinstance(it, InputError)}

    sharing = options.share and options.method == "posterior"
    shared = share(list(samples) * sharing, lambda priors, _: each(observe, priors), threads)
    results = each(
        lambda one, priors: call(one, priors, keep_sites=keep_sites),
        {name: shared.priors.get(name, {}) for name in samples if name not in failed},
    )
    if not results:
        raise InputError(next(iter(failed.values())))
    if outputs is None:
        return JointConsensusResult(
            results, failed, shared.species, shared.rounds, None, shared.warnings
        )
    with outputs:
        genomes = {
            name: read_genome(outputs.final(name), "consensus", options.min_quality)
            for name, result in results.items()
            if len(result.contigs) == 1
        }
        comparison, warnings = write_alignment(genomes, outputs, "genomes.")
        result = JointConsensusResult(
            results, failed, shared.species, shared.rounds, comparison, shared.warnings + warnings
        )
        outputs.write_summary("joint", options.given(), result)
    return result
