"""The stage from its options to its files. The models are in the core's `consensus` module."""

from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from adnars._core import consensus as core
from adnars.alignments.file import Alignments
from adnars.consensus import files
from adnars.consensus.contigs import describe
from adnars.consensus.loading import Sample, load
from adnars.consensus.options import Options
from adnars.consensus.relatives import Choice, follow_nearest
from adnars.consensus.result import ConsensusResult, ContigConsensus, Convergence
from adnars.consensus.warnings import warnings_for
from adnars.coverage.windows import window_means, window_width
from adnars.genomes.called import MAX_QUALITY
from adnars.options import stage, thread_count
from adnars.outputs import Outputs

_ERRORS = 10 ** (-np.arange(MAX_QUALITY + 1) / 10)


@stage(Options)
def call_consensus(options: Options) -> ConsensusResult:
    """Call the haploid genome in a BAM, SAM or CRAM file.

    `region` is `NAME` or `NAME:START-END`; without it, every contig with reads is called.
    Uncovered sites come from the reference, or from the nearest genome in the FASTA `relatives`.
    `prior` to `seed` belong to the samplers, and the next three to the vote. With `output`, the
    files `OUTPUT.*` are written.
    """
    settings, threads = options.settings(), thread_count(options.threads)

    with ExitStack() as stack:
        with Alignments(options.bam, threads) as alignments:
            sample = load(
                alignments, options, options.reference, options.region, linear=options.linear
            )
        stretches = sample.stretches
        choice = Choice([None] * len(stretches), [])
        if options.relatives is not None:
            choice = follow_nearest(stretches, options.relatives, threads)
        outputs = None
        if options.output is not None:
            outputs = stack.enter_context(
                Outputs(options.output, [options.bam, options.reference, options.relatives])
            )
            for suffix in files.SUFFIXES:
                outputs.path(suffix)
        found = core.call([stretch.track for stretch in stretches], settings, threads)
        contigs = [
            describe(*parts, options.min_quality)
            for parts in zip(found["contigs"], stretches, choice.names, strict=True)
        ]
        result = _summarise(found, contigs, sample, options.method, options.min_quality)
        warnings = sample.warnings + choice.warnings + warnings_for(result, stretches)
        result = replace(result, warnings=warnings)
        if outputs is not None:
            lengths = {stretch.contig.name: stretch.contig_length for stretch in stretches}
            files.write_genome(outputs, contigs, lengths, options.min_quality, threads)
            outputs.write_summary("consensus", options.given() | settings.in_use(), result)
    return result


def _summarise(
    found: "core.Consensus",
    contigs: list[ContigConsensus],
    sample: Sample,
    method: str,
    min_quality: int,
) -> ConsensusResult:
    depths = np.concatenate([contig.sites.depths for contig in contigs])
    qualities = np.concatenate([contig.qualities for contig in contigs])
    masked = "".join(contig.masked_sequence for contig in contigs)
    unmasked = np.frombuffer(masked.encode(), "S1") != b"N"
    growths = [
        len(variant.alternative) - len(variant.reference)
        for contig in contigs
        for variant in contig.variants
        if variant.quality >= min_quality
    ]
    c_to_t, g_to_a = found["terminal_deamination"]
    return ConsensusResult(
        method=method,
        depth=float(depths.mean()),
        breadth=sum(one.breadth * len(one.sites.depths) for one in contigs) / len(depths),
        length=len(masked),
        masked=sum(contig.masked for contig in contigs),
        imputed=sum(contig.imputed for contig in contigs),
        expected_errors=float(_ERRORS[qualities].sum()),
        expected_errors_unmasked=float(_ERRORS[qualities[unmasked]].sum()),
        substitutions=growths.count(0),
        insertions=sum(growth > 0 for growth in growths),
        deletions=sum(growth < 0 for growth in growths),
        mixed_sites=sum(int(contig.sites.mixed.sum()) for contig in contigs),
        contigs=contigs,
        contigs_without_reads=sample.contigs_without_reads,
        deamination={
            end: {"C>T": c_to_t[side], "G>A": g_to_a[side]} for side, end in enumerate(("5p", "3p"))
        },
        quality_scale=found["quality_scale"],
        convergence=Convergence(found["converged"], found["log_likelihoods"], found["r_hat"]),
        reads=sample.reads,
        window=window_width(len(depths)),
        window_depths=window_means(depths),
        warnings=[],
    )
