"""`adnars demux`."""

from dataclasses import asdict

from adnars.cli.shell import Rows, command_for
from adnars.demux import DemuxResult, demultiplex
from adnars.wording import count_of, percent

_SAMPLES_SHOWN = 12
_UNLISTED_SHOWN = 3


@command_for(demultiplex, "Demultiplexing", pipes=True)
def command(result: DemuxResult) -> Rows:
    """Assign reads to samples by their indices.

    READS and MATES are FASTQ or unaligned BAM; - is standard input. Each sample gets
    PREFIX.<sample>.r1.fq.gz (and .r2), and the rest go to PREFIX.unassigned.r1.fq.gz.
    With --format bam, all go to PREFIX.demux.bam, or with -o - to standard output.
    """
    rows = [
        ("Pairs" if result.paired else "Reads", f"{result.input:,}"),
        ("Assigned", count_of(result.assigned, result.input)),
    ]
    if len(result.samples) <= _SAMPLES_SHOWN:
        rows += [(f"  {it.name}", count_of(it.reads, result.input)) for it in result.samples]
    else:
        reads = sorted(sample.reads for sample in result.samples)
        spread = f"{reads[0]:,} to {reads[-1]:,} each, median {reads[len(reads) // 2]:,}"
        rows.append((f"  {len(reads):,} samples", spread))
    rows.append(("Unassigned", count_of(result.unassigned, result.input)))
    for reason, count in asdict(result.reasons).items():
        if count:
            rows.append((f"  {reason.replace('_', ' ')}", count_of(count, result.input)))
    if result.hopping.rate.estimate is not None:
        rows.append(("Hopping rate", percent(result.hopping.rate.estimate, 2)))
    for found in result.unlisted[:_UNLISTED_SHOWN]:
        indices = f"{found.index1}+{found.index2}".rstrip("+")
        rows.append(("Unlisted", f"{indices}: {count_of(found.reads, result.input)}"))
    return rows
