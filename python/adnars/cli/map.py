"""`adnars map`."""

from adnars.cli.shell import Rows, command_for
from adnars.map import MapResult, map_reads
from adnars.wording import count_of, percent

_CONTIGS_SHOWN = 10


@command_for(map_reads, "Mapping")
def command(result: MapResult) -> Rows:
    """Align trimmed or merged reads (FASTQ or unaligned BAM) to a small reference, or a genome.

    Writes PREFIX.bam, sorted, with its index, and PREFIX.map.json.
    """
    rows = [
        ("Reads", f"{result.reads:,}"),
        ("Mapped", count_of(result.mapped, result.reads)),
        ("Depth", f"{result.depth:,.1f}×"),
        ("Breadth", percent(result.breadth)),
    ]
    if len(result.contigs) > 1:
        for contig in sorted(result.contigs, key=lambda contig: -contig.reads)[:_CONTIGS_SHOWN]:
            coverage = f"{contig.depth:,.1f}×, {percent(contig.breadth)} covered"
            rows.append((f"  {contig.name}", f"{contig.reads:,} reads, {coverage}"))
    return [*rows, ("Alignments", str(result.bam))]
