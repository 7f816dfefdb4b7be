"""`adnars dedup`."""

from adnars.cli.shell import Rows, command_for
from adnars.dedup import DedupResult, remove_duplicates
from adnars.summary import Estimate
from adnars.wording import count_of


@command_for(remove_duplicates, "Finding duplicates")
def command(result: DedupResult) -> Rows:
    """Remove PCR duplicates within each library. Several sorted BAM files are merged.

    Writes PREFIX.bam with its index, and PREFIX.dedup.json.
    """
    rows = [
        ("Mapped reads or pairs", f"{result.templates:,}"),
        ("Duplicates", count_of(result.duplicates, result.templates)),
        ("Distinct molecules", f"{result.molecules:,}"),
        ("Library complexity", _molecules(result.complexity)),
        ("Alignments", str(result.bam)),
    ]
    return rows


def _molecules(size: Estimate) -> str:
    if size.estimate is None or size.high is None:
        return "unknown" if size.low is None else f"over {size.low:,.0f} molecules"
    return f"{size.estimate:,.0f} molecules (95% interval {size.low:,.0f}–{size.high:,.0f})"
