"""`adnars sex`."""

from typing import Any

import click

from adnars.alignments.file import MIN_LENGTH
from adnars.cli import shell
from adnars.sex.stage import MIN_MAPPING_QUALITY, infer_sex
from adnars.summary import Estimate


@click.command()
@click.argument("bam")
@shell.output_option
@click.option("--bed", metavar="FILE", help="A capture's targets, to measure depth over.")
@click.option("--reference", metavar="FASTA", help="Needed for CRAM.")
@shell.filter_options(MIN_MAPPING_QUALITY, MIN_LENGTH)
@shell.threads_option
def command(bam: str, **options: Any) -> None:
    """Infer the sex chromosomes from their depth in a BAM, SAM or CRAM file."""
    with shell.showing_progress("Measuring depth"):
        result = infer_sex(bam, **options)
    rows = [
        ("karyotype", result.karyotype),
        ("X against the autosomes", _ratio(result.x_ratio)),
        ("Y against the autosomes", _ratio(result.y_ratio)),
        ("reads counted", f"{sum(result.reads.values()):,}"),
    ]
    shell.show_summary(rows, result.warnings)


def _ratio(ratio: Estimate) -> str:
    if ratio.estimate is None:
        return "unknown"
    return f"{ratio.estimate:.3f} (95% interval {ratio.low:.3f}–{ratio.high:.3f})"
