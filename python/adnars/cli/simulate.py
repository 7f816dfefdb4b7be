"""`adnars simulate`."""

from typing import Any

import click

from adnars.cli import shell
from adnars.simulate.library import LIBRARY_KINDS
from adnars.simulate.stage import FORMATS, simulate_library
from adnars.wording import percent


@click.command()
@click.argument("endogenous", default="U5b2b")
@shell.output_option
@click.option(
    "--contaminant", metavar="GENOME", multiple=True, default=["H1c"], help="May be repeated."
)
@click.option(
    "--contamination",
    multiple=True,
    default=[0.0],
    help="The contaminants' share of the people's bases, from 0 to 1. Once, or for each library.",
)
@click.option(
    "--depth",
    multiple=True,
    default=[30.0],
    help="Of the people's molecules. Once for all libraries together, or for each.",
)
@click.option(
    "--library",
    type=click.Choice(list(LIBRARY_KINDS)),
    multiple=True,
    default=["double"],
    help="Its kind of damage. Repeat it for several libraries.",
)
@click.option("--nuclear-depth", default=0.0, help="Add nuclear copies, each at this depth.")
@click.option(
    "--other-species",
    metavar="FASTA",
    multiple=True,
    show_default="three made up",
    help="May be repeated.",
)
@click.option("--other-species-depth", default=0.0, help="Add other species, at this depth in all.")
@click.option(
    "--heteroplasmy",
    metavar="SHARE",
    type=float,
    multiple=True,
    help="Add a site with a second base at this share. May be repeated.",
)
@click.option("--damage", default=1.0, help="Scale the deamination by this.")
@click.option("--length", default=55.0, help="Median of the endogenous molecules.")
@click.option("--contaminant-length", default=80.0, help="Median of the contaminant molecules.")
@click.option("--length-spread", default=0.3, help="Standard deviation of the log of the length.")
@click.option("--quality", default=35.0, help="Mean base quality at a read's start.")
@click.option("--duplication", default=0.0, help="The share of reads that are PCR duplicates.")
@click.option(
    "--format",
    type=click.Choice(list(FORMATS)),
    default="bam",
    help="True alignments, whole molecules, or raw reads with adapters.",
)
@click.option("--cycles", default=75, help="The length of raw reads.")
@click.option("--index", metavar="I7[+I5]", help="Write these indices in the FASTQ headers.")
@click.option(
    "--reference", metavar="FASTA", show_default="the rCRS", help="What a BAM is aligned to."
)
@click.option(
    "--panel", metavar="FILE", help="Simulate male X chromosomes from these allele frequencies."
)
@click.option("--linear", is_flag=True, help="The genomes are not circles.")
@click.option("--seed", default=0, help="The same seed gives the same library.")
@shell.threads_option
def command(endogenous: str, **options: Any) -> None:
    """Make an ancient library with known truth.

    ENDOGENOUS (by default U5b2b) and each contaminant are a FASTA file or a human haplogroup.
    """
    for name in ("library", "contamination", "depth"):
        # The summary holds a list only for several libraries.
        if len(options[name]) == 1:
            options[name] = options[name][0]
    with shell.showing_progress("Simulating"):
        result = simulate_library(endogenous, **options)
    rows = [
        (genome.label, f"{genome.source}, {genome.molecules:,} molecules")
        for genome in result.genomes
    ]
    rows.append(("contamination", percent(result.contamination)))
    rows += [
        (library.name, f"{library.kind}, contamination {percent(library.contamination)}")
        for library in result.libraries
        if library.name
    ]
    if result.distant_share:
        rows.append(("distant", percent(result.distant_share)))
    rows.append(("reads", str(result.files[0])))
    shell.show_summary(rows, result.warnings)
