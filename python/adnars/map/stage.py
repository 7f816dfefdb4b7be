"""From reads to a sorted, indexed BAM."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adnars import data
from adnars._core import map as core
from adnars.map.options import Options
from adnars.map.result import ContigCoverage, MapResult
from adnars.options import PathLike, stage, thread_count
from adnars.outputs import Outputs
from adnars.references.mapping import Contig, read_reference
from adnars.summary import Notice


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
    `read_group`, an input BAM's own groups are kept.
    """
    threads = thread_count(options.threads)
    outputs = Outputs(options.output, [options.reads, options.mates, options.reference])
    contigs = read_reference(
        data.RCRS if options.reference is None else options.reference, linear=options.linear
    )
    label = "".join(letter if letter.isprintable() else "_" for letter in outputs.prefix.name)
    with outputs:
        request = Request(
            reads=options.reads,
            mates=options.mates,
            contigs=contigs,
            bam=outputs.path("bam"),
            index=outputs.path("bam.bai"),
            scratch=outputs.scratch,
            group=options.read_group or label,
            sample=options.sample or label,
            library=options.library or options.sample or label,
            replace_groups=any((options.sample, options.library, options.read_group)),
            damage=options.damage,
            mapped_only=options.mapped_only,
        )
        outputs.retire("bam.csi")
        result = _result(core.map_reads(request, threads), contigs, outputs.final("bam"))
        outputs.write_summary("map", options.effective(), result)
    return result


def _result(found: core.Mapped, contigs: list[Contig], bam: Path) -> MapResult:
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
    return MapResult(
        bam=bam,
        reads=found.reads,
        mapped=found.mapped,
        mapped_share=found.mapped / found.reads if found.reads else None,
        ambiguous=found.ambiguous,
        properly_paired=found.properly_paired,
        depth=float(np.average([contig.depth for contig in coverage], weights=sizes)),
        breadth=float(np.average([contig.breadth for contig in coverage], weights=sizes)),
        contigs=coverage,
        warnings=list(_warnings(found)),
    )


def _warnings(found: core.Mapped) -> Iterator[Notice]:
    if not found.reads:
        yield Notice("no_reads", "The input has no reads.")
    elif not found.mapped:
        yield Notice(
            "nothing_mapped",
            "No read mapped. Check the reference, and that adapters were trimmed (adnars merge).",
        )
    if found.too_long:
        yield Notice(
            "reads_too_long",
            f"{found.too_long:,} reads of over {core.MAX_READ_LENGTH:,} bases were left unmapped.",
        )
    if 2 * found.ambiguous > found.mapped:
        yield Notice(
            "mostly_ambiguous",
            "Most mapped reads fit two places equally, so a filter on mapping quality will drop "
            "them. Does the reference hold two genomes of one species?",
        )
