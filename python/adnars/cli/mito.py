"""`adnars mito`."""

from typing import Any

import click

from adnars.alignments.file import MIN_LENGTH, MIN_MAPPING_QUALITY
from adnars.cli import shell
from adnars.genomes.called import MIN_QUALITY
from adnars.mito.result import Genome
from adnars.mito.stage import LABELLINGS, SEVERAL, reconstruct_mito
from adnars.wording import percent, printable, some_names, with_interval

_NOTABLE = 0.005


@click.command()
@click.argument("bam")
@shell.output_option
@shell.reference_option
@click.option(
    "--contig", metavar="NAME", help="The mitochondrial contig, if its name does not tell."
)
@click.option(
    "--endogenous",
    type=click.Choice(LABELLINGS),
    default="auto",
    help="Which genome is the individual's: as damage shows, or the majority where none is left.",
)
@click.option(
    "--contaminants",
    type=click.Choice(list(SEVERAL)),
    default="auto",
    help="How many people contaminate.",
)
@click.option(
    "--database",
    metavar="PATH",
    multiple=True,
    show_default="all haplogroups",
    help="Possible contaminants to rank: FASTA, a .freq file or a folder. May be repeated.",
)
@click.option(
    "--damage-profile",
    metavar="PREFIX",
    help="Take endogenous damage from PREFIX.5p.prof and .3p.prof.",
)
@click.option("--split", is_flag=True, help="Write each source's reads as a BAM.")
@click.option("--min-quality", default=MIN_QUALITY, help="Write N for a base below this quality.")
@shell.filter_options(MIN_MAPPING_QUALITY, MIN_LENGTH)
@shell.threads_option
def command(bam: str, **options: Any) -> None:
    """Reconstruct the mitochondrial genome and its contamination from a BAM, SAM or CRAM file."""
    with shell.showing_progress("Separating the genomes"):
        result = reconstruct_mito(bam, **options)
    click.echo(result.verdict.text)
    rows = [
        ("molecules", f"{result.reads.molecules:,} on {result.contig}, {result.depth:.1f}×"),
        ("library", result.library.description),
        (
            "contamination",
            f"{with_interval(result.contamination)}, from {result.informative_sites} sites",
        ),
        ("endogenous", _describe(result.endogenous)),
    ]
    if result.contaminants != "none":
        rows.append(("contaminant", _describe(result.contaminant)))
    if (result.distant_share or 0) >= _NOTABLE:
        rows.append(("distant", f"{percent(result.distant_share)} of the aligned bases"))
    if result.heteroplasmies:
        sites = [
            f"{one.position}{one.minor} ({percent(one.minor_share, 0)})"
            for one in result.heteroplasmies
        ]
        rows.append(("heteroplasmy", some_names(sites)))
    for library in result.libraries if len(result.libraries) > 1 else []:
        found = f"{library.kind.description}; {with_interval(library.contamination)}"
        rows.append((printable(library.name or "no library"), f"{library.depth:.1f}×, {found}"))
    shell.show_summary(rows, result.warnings)


def _describe(genome: Genome) -> str:
    lineage = f"{genome.haplogroup}, " if genome.haplogroup else ""
    return (
        f"{lineage}{genome.depth:.1f}×, {genome.unknown_bases:,} of {genome.length:,} bases unknown"
    )
