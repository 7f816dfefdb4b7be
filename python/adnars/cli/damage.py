"""`adnars damage`."""

from typing import Any

import click

from adnars.alignments.file import MIN_LENGTH, MIN_MAPPING_QUALITY
from adnars.cli import shell
from adnars.damage.profile import MAX_MOLECULES, profile_damage
from adnars.wording import percent, with_interval


@click.command()
@click.argument("bam")
@shell.output_option
@click.option(
    "--reference", metavar="FASTA", help="Needed unless there are MD tags, or it is human."
)
@click.option("--contig", metavar="NAME", help="Use this contig alone.")
@click.option("--min-base-quality", default=0, help="Leave out bases below this.")
@shell.filter_options(MIN_MAPPING_QUALITY, MIN_LENGTH)
@click.option("--max-molecules", default=MAX_MOLECULES, help="Stop after this many.")
@shell.threads_option
def command(bam: str, **options: Any) -> None:
    """Profile deamination and molecule lengths in a BAM, SAM or CRAM file."""
    with shell.showing_progress("Counting substitutions"):
        result = profile_damage(bam, **options)
    three_prime = "C>T" if result.library.strands == "single" else "G>A"
    rows = [
        ("molecules", f"{result.reads.molecules:,}"),
        ("median length", str(result.median_length or "unknown")),
        ("library", result.library.description),
        ("5' C>T", percent(result.five_prime["C>T"][0])),
        (f"3' {three_prime}", percent(result.three_prime[three_prime][0])),
        ("contamination, from damage alone", with_interval(result.contamination)),
    ]
    shell.show_summary(rows, result.warnings)
