"""`adnars xcontam`."""

from typing import Any

import click

from adnars.alignments.file import MIN_LENGTH
from adnars.cli import shell
from adnars.wording import percent, with_interval
from adnars.xcontam.result import SiteEstimate
from adnars.xcontam.stage import CONTAMINANTS, MIN_MAPPING_QUALITY, estimate_x_contamination


@click.command()
@click.argument("bam")
@click.option(
    "--panel",
    metavar="FILE",
    required=True,
    multiple=True,
    help="Allele frequencies: contaminationX's table, or VCF. May be repeated.",
)
@shell.output_option
@click.option("--reference", metavar="FASTA", help="Needed for CRAM, or without MD tags.")
@click.option("--frequency-field", metavar="KEY", help="The VCF's INFO field to use, like EUR_AF.")
@click.option(
    "--contaminants",
    type=click.Choice(CONTAMINANTS),
    default="one",
    help="Haplotypes that contaminate.",
)
@click.option(
    "--region", metavar="START-END", show_default="by the build", help="The part of X to use."
)
@click.option(
    "--transversions-only", is_flag=True, help="Leave out the sites that damage can mimic."
)
@click.option("--min-depth", default=3, help="At a site, for the published methods.")
@click.option("--max-depth", default=20, help="At a site.")
@click.option(
    "--min-frequency", default=0.05, help="Of the minor allele, for the published methods."
)
@click.option("--min-distance", default=10, help="Between sites.")
@click.option("--flank", default=4, help="Bases on each side of a site that give the error rate.")
@click.option("--blocks", default=1000, help="Of the jackknife.")
@click.option("--min-base-quality", default=20, help="For the published methods.")
@shell.filter_options(MIN_MAPPING_QUALITY, MIN_LENGTH)
@shell.threads_option
def command(bam: str, **options: Any) -> None:
    """Estimate a male's nuclear contamination from BAM, SAM, CRAM or ANGSD's .icnts.gz."""
    with shell.showing_progress("Reading the X chromosome"):
        result = estimate_x_contamination(bam, **options)
    click.echo(result.verdict)
    rows = []
    for panel in result.panels:
        rows += [
            ("panel", panel.panel),
            ("contamination", _with_sites(panel.contamination)),
            ("two-consensus", _with_sites(panel.methods.two_consensus)),
            ("one-consensus", _with_sites(panel.methods.one_consensus)),
            ("error rate", percent(panel.error_rate, 2)),
        ]
    shell.show_summary(
        rows, [notice for notice in result.warnings if notice.message != result.verdict]
    )


def _with_sites(found: SiteEstimate) -> str:
    return f"{with_interval(found)}, from {found.sites:,} sites"
