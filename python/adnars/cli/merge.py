"""`adnars merge`."""

from adnars.cli.shell import Rows, command_for
from adnars.merge import MergeResult, merge_reads
from adnars.wording import count_of, some_names


@command_for(merge_reads, "Merging", pipes=True)
def command(result: MergeResult) -> Rows:
    """Trim adapters and merge pairs into molecules.

    READS and MATES are FASTQ or unaligned BAM; - is standard input. Pairs give
    PREFIX.merged.fq.gz, with the unmerged in PREFIX.r1.fq.gz and PREFIX.r2.fq.gz. Single reads
    give PREFIX.r1.fq.gz. With -o -, the reads go to standard output and no file is written.
    """
    whole, rest = ("Merged", "Unmerged") if result.paired else ("Trimmed", "Untrimmed")
    counts = {
        whole: result.merged,
        rest: result.unmerged,
        "  ambiguous": result.ambiguous,
        "Failed": result.failed,
        "  adapter dimers": result.failures.adapter_dimers,
        "  chimeras": result.failures.chimeras,
        "  too short": result.failures.too_short,
        "  missing barcode": result.failures.missing_key,
        "  low complexity": result.failures.low_complexity,
    }
    rows = [("Pairs" if result.paired else "Reads", f"{result.input:,}")]
    for label, count in counts.items():
        if count or not label.startswith(" "):
            rows.append((label, count_of(count, result.input)))
    if result.median_length is not None:
        rows.append(("Median length", f"{result.median_length} bases"))
    for mate, adapter in enumerate(result.adapters, 1):
        about = ", ".join(filter(None, (adapter.name, adapter.source)))
        rows.append((f"Adapter {mate}", f"{adapter.sequence} ({about})"))
    for end in (1, 2):
        own = (it for it in result.barcodes if it.end == end and it.reads)
        if shown := [f"{it.sequence or 'other'} ({it.reads:,})" for it in own]:
            rows.append((f"Barcodes {end}", some_names(shown)))
    for tail in result.tails:
        cut = f"{tail.mean_length:.1f} bases from {tail.reads:,} reads"
        rows.append((f"Tail {tail.end}", f"{tail.letters} ({cut}, {tail.source})"))
    return rows + [("Wrote", str(path)) for path in result.files.values()]
