"""The stage from its options to its files. `model.py` and `fit.py` have the default method."""

from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from adnars.alignments.file import Alignments
from adnars.consensus import files
from adnars.consensus.assembly import Assembly
from adnars.consensus.calling import Caller
from adnars.consensus.evidence import Evidence, Observation, Priors, indel_log_ratios
from adnars.consensus.human import hominins, remove_human
from adnars.consensus.loading import Sample, load
from adnars.consensus.options import Options
from adnars.consensus.pieces import Piece
from adnars.consensus.relatives import Choice, follow_nearest
from adnars.consensus.result import ConsensusResult, ContigConsensus, Sites
from adnars.consensus.warnings import warnings_for
from adnars.options import stage, thread_count
from adnars.outputs import Outputs
from adnars.references.contigs import LARGEST_ORGANELLE
from adnars.summary import Notice

_LEAST_INDEL_PRIOR = 0.01
"""An indel with this prior is genotyped though no alignment shows it."""


@stage(Options)
def call_consensus(options: Options) -> ConsensusResult:
    """Call the haploid genome in a BAM, SAM or CRAM file.

    `region` is `NAME` or `NAME:START-END`; without it, every contig with reads is called.
    Uncovered sites come from the reference, or from the nearest genomes in the FASTA `relatives`.
    `prior` to `seed` belong to the samplers, and the next three to the vote. With `output`, the
    files `OUTPUT.*` are written.
    """
    return call(options, {}, keep_sites=True)


def observe(options: Options, priors: Priors) -> Observation:
    """What the sample has to give its study. The priors help to fit its noise, and to realign."""
    threads, observation = thread_count(options.threads), {}
    with Alignments(options.bam, threads) as alignments:
        sample = load(alignments, options)
        if not _can_share(sample):
            return {}
        _guide(sample, options, threads)
        guides = [stretch.guide for stretch in sample.stretches]
        _inform(sample, options, priors, _LEAST_INDEL_PRIOR, threads)
    model = Caller(sample.stretches, options.settings(), options.min_quality, threads).model
    for stretch, guide in zip(sample.stretches, guides, strict=True):
        track, asked = stretch.tracks[0], list(stretch.study.indels if stretch.study else ())
        indels, new = indel_log_ratios(track.candidates(model.indels), asked)
        bases = track.likelihoods(model.noise)
        observation[stretch.contig.name] = Evidence(guide, bases, indels, new)
    return observation


def _can_share(sample: Sample) -> bool:
    return sum(len(stretch.reference) for stretch in sample.stretches) <= LARGEST_ORGANELLE


def _guide(sample: Sample, options: Options, threads: int) -> Choice:
    warnings = hominins(sample.stretches, threads) if options.removes_human else []
    if options.relatives is None:
        return Choice([None] * len(sample.stretches), warnings)
    choice = follow_nearest(sample.stretches, options.relatives, options, threads)
    return Choice(choice.names, warnings + choice.warnings)


def _inform(
    sample: Sample, options: Options, priors: Priors, least_indel: float, threads: int
) -> tuple[int, list[Notice]]:
    """Then, with the best guide there is, leaves out people's molecules, and counts them."""
    for stretch in sample.stretches:
        if stretch.contig.name in priors:
            stretch.inform(priors[stretch.contig.name], least_indel)
    return remove_human(sample.stretches, threads) if options.removes_human else (0, [])


def call(options: Options, priors: Priors, *, keep_sites: bool) -> ConsensusResult:
    settings, threads = options.settings(), thread_count(options.threads)

    with ExitStack() as stack:
        sample = load(stack.enter_context(Alignments(options.bam, threads)), options)
        stretches, choice = sample.stretches, _guide(sample, options, threads)
        human, of_human = _inform(sample, options, priors, 0, threads)
        outputs = None
        if options.output is not None:
            inputs = [options.bam, options.reference, options.relatives]
            outputs = stack.enter_context(Outputs(options.output, inputs))
            for suffix in files.SUFFIXES:
                outputs.path(suffix)
        caller, assembly = (
            Caller(stretches, settings, options.min_quality, threads),
            Assembly(stretches, keep_sites=keep_sites),
        )

        def take(number: int, piece: Piece, sites: Sites) -> None:
            assembly.add(number, piece, sites)
            if outputs is not None:
                files.write_sites(
                    outputs, stretches[number].contig.name, piece.start, sites, threads
                )

        for number in range(len(stretches)):
            caller.call(number, partial(take, number))
        contigs = assembly.finish(caller.model.divergences, choice.names)
        result = _summarise(contigs, caller, assembly, sample, options)
        warnings = result.reads.notices() + sample.warnings + choice.warnings + of_human
        warnings += warnings_for(result, *assembly.same_end_pairs)
        result = replace(result, human_molecules=human, warnings=warnings)
        if outputs is not None:
            lengths = {stretch.contig.name: len(stretch.reference) for stretch in stretches}
            files.write_genome(outputs, contigs, lengths, options.min_quality)
            outputs.write_summary("consensus", options.given() | settings.in_use(), result)
    return result


def _summarise(
    contigs: list[ContigConsensus],
    caller: Caller,
    assembly: Assembly,
    sample: Sample,
    options: Options,
) -> ConsensusResult:
    growths = [
        len(variant.alternative) - len(variant.reference)
        for contig in contigs
        for variant in contig.variants
        if variant.quality >= options.min_quality
    ]
    sizes = [contig.end - contig.start + 1 for contig in contigs]
    noise = caller.model.noise
    return ConsensusResult(
        method=options.method,
        depth=float(np.average([contig.depth for contig in contigs], weights=sizes)),
        breadth=float(np.average([contig.breadth for contig in contigs], weights=sizes)),
        length=sum(contig.length for contig in contigs),
        masked=sum(contig.masked for contig in contigs),
        imputed=sum(contig.imputed for contig in contigs),
        expected_errors=assembly.expected_errors,
        expected_errors_unmasked=assembly.expected_errors_unmasked,
        substitutions=growths.count(0),
        insertions=sum(growth > 0 for growth in growths),
        deletions=sum(growth < 0 for growth in growths),
        mixed_sites=assembly.mixed_sites,
        contigs=contigs,
        contigs_without_reads=sample.contigs_without_reads,
        deamination={
            end: {"C>T": c_to_t, "G>A": g_to_a}
            for end, (c_to_t, g_to_a) in zip(
                ("5p", "3p"), noise.terminal_deamination.tolist(), strict=True
            )
        },
        quality_scale=noise.quality_scale,
        convergence=caller.convergence,
        reads=sample.reads,
        window=assembly.window,
        window_depths=assembly.window_depths(),
        warnings=[],
    )
