"""From reads to a sorted, indexed BAM."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from adnars import data
from adnars._core import map as core
from adnars.formats.reads import group_name
from adnars.map.options import Options
from adnars.map.result import ContigCoverage, MapResult, ReadGroup
from adnars.options import PathLike, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.mapping import Contig, read_reference
from adnars.summary import notices_that_apply

if TYPE_CHECKING:
    from adnars._core.chunks import Joined

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    reads: PathLike
    mates: PathLike | None
    contigs: list[Contig]
    bam: Path
    index: Path
    scratch: Path
    group: str
    sample: str
    library: str
    replace_groups: bool
    damage: bool
    mapped_only: bool


@stage(Options)
def map_reads(options: Options) -> MapResult:
    """Align trimmed or merged reads (FASTQ or unaligned BAM), and write `OUTPUT.bam`.

    `reads` are single or merged reads, first mates, or interleaved pairs; `-` is standard input.
    The contigs of `reference` compete for each read. With none of `sample`, `library` and
    `read_group`, an input BAM's own groups are kept. With `genome`, bwa aln does the mapping, and
    the same call resumes one that was stopped.
    """
    threads = thread_count(options.threads)
    outputs = Outputs(
        options.output, [options.reads, options.mates, options.reference, options.genome]
    )
    label = group_name(options.output)
    sample = options.sample or label
    group = ReadGroup(options.read_group or label, sample, options.library or sample)
    with outputs:
        outputs.path("map.json")
        if options.genome is None:
            result = _map_to_reference(options, group, outputs, threads)
        else:
            result = _map_to_genome(options.genome, options, group, outputs, threads)
        _log.info(
            "%d of %d reads mapped, %d ambiguously", result.mapped, result.reads, result.ambiguous
        )
        outputs.write_summary("map", options.effective(), result)
    return result


def _map_to_genome(
    genome: PathLike, options: Options, group: ReadGroup, outputs: Outputs, threads: int
) -> MapResult:
    from adnars.map.genome.chunks import coverage_of, map_to_genome
    from adnars.map.genome.index import index_for

    index, warnings = index_for(genome, options.index_cache)
    reads, joined = map_to_genome(index, options, group, outputs, threads)
    coverage = coverage_of(joined)
    result = _result(outputs, reads, joined, coverage, [one.length for one in coverage], 0)
    return replace(result, warnings=warnings + result.warnings)


def _map_to_reference(
    options: Options, group: ReadGroup, outputs: Outputs, threads: int
) -> MapResult:
    reference = data.RCRS if options.reference is None else options.reference
    contigs = read_reference(reference, linear=options.linear)
    request = Request(
        reads=options.reads,
        mates=options.mates,
        contigs=contigs,
        bam=outputs.path("bam"),
        index=outputs.path("bam.bai"),
        scratch=outputs.scratch,
        group=group.id,
        sample=group.sample,
        library=group.library,
        replace_groups=any((options.sample, options.library, options.read_group)),
        damage=options.damage,
        mapped_only=options.mapped_only,
    )
    outputs.retire("bam.csi")
    found = core.map_reads(request, threads)
    # No read can lie on a spacer, so it is not a base that the reads failed to cover.
    sizes = [len(contig.sequence) - (contig.spacer is not None) for contig in contigs]
    coverage = [
        ContigCoverage(
            name=contig.name,
            length=len(contig.sequence),
            circular=contig.circular,
            reads=reads,
            depth=int(depths.sum(dtype=np.uint64)) / size,
            breadth=int(np.count_nonzero(depths)) / size,
            depths=depths,
        )
        for contig, size, reads, depths in zip(
            contigs, sizes, found.contig_reads, found.depths, strict=True
        )
    ]
    return _result(outputs, found.reads, found, coverage, sizes, found.too_long)


def _result(
    outputs: Outputs,
    reads: int,
    found: "core.Mapped | Joined",
    coverage: list[ContigCoverage],
    sizes: list[int],
    too_long: int,
) -> MapResult:
    mapped = sum(contig.reads for contig in coverage)
    possible = {
        "no_reads": (not reads, "The input has no reads."),
        "nothing_mapped": (
            reads > 0 and not mapped,
            "No read mapped. Check the reference, and that adapters were trimmed (adnars merge).",
        ),
        "reads_too_long": (
            too_long > 0,
            f"{too_long:,} reads of over {core.MAX_READ_LENGTH:,} bases were left unmapped.",
        ),
        "mostly_ambiguous": (
            2 * found.ambiguous > mapped,
            "Most mapped reads fit two places equally, so a filter on mapping quality will drop "
            "them. Does the reference hold two genomes of one species?",
        ),
    }
    return MapResult(
        bam=outputs.final("bam"),
        reads=reads,
        mapped=mapped,
        mapped_share=mapped / reads if reads else None,
        ambiguous=found.ambiguous,
        properly_paired=found.properly_paired,
        depth=float(np.average([contig.depth for contig in coverage], weights=sizes)),
        breadth=float(np.average([contig.breadth for contig in coverage], weights=sizes)),
        contigs=coverage,
        warnings=notices_that_apply(possible),
    )
