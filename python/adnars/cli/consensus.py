"""`adnars consensus`."""

from collections.abc import Callable
from typing import Any

import click

from adnars.alignments.file import MIN_LENGTH, MIN_MAPPING_QUALITY
from adnars.cli import shell
from adnars.consensus.methods import ERROR_PRIORS, METHODS, PRIORS, Settings
from adnars.consensus.stage import call_consensus
from adnars.genomes.called import MIN_QUALITY
from adnars.wording import count_of, percent, printable


def _of_method(
    name: str, kind: Any, text: str, **more: Any
) -> Callable[[shell.Command], shell.Command]:
    """Its default is only shown, so that giving it to another method can be refused."""
    default = getattr(Settings, name[2:].replace("-", "_")) or "the reference's"
    return click.option(name, type=kind, show_default=str(default), help=text, **more)


@click.command()
@click.argument("bam")
@shell.output_option
@shell.reference_option
@click.option(
    "--region", metavar="NAME[:START-END]", show_default="contigs with reads", help="What to call."
)
@click.option("--relatives", metavar="FASTA", help="Impute from the nearest of these genomes.")
@click.option("--linear", is_flag=True, help="Take no contig for a circle.")
@click.option("--min-quality", default=MIN_QUALITY, help="Mask a base below this quality.")
@click.option("--method", type=click.Choice(METHODS), default=METHODS[0], help="How to call.")
@_of_method(
    "--prior", click.Choice(PRIORS), f"Samplers: one of {', '.join(PRIORS)}.", metavar="NAME"
)
@_of_method("--error-prior", click.Choice(ERROR_PRIORS), "Samplers: the error matrix's prior.")
@_of_method("--gc-content", float, "Samplers: the share of G and C, for the gc priors.")
@_of_method("--chains", int, "Samplers: independent chains.")
@_of_method("--sweeps", int, "Samplers: sweeps kept from each chain.")
@click.option("--seed", default=0, help="Samplers: the random seed.")
@_of_method("--min-depth", int, "Vote: the fewest voters.")
@_of_method("--min-agreement", float, "Vote: the least share of them that agree.")
@_of_method("--min-base-quality", int, "Vote: the least quality of a voter.")
@shell.filter_options(MIN_MAPPING_QUALITY, MIN_LENGTH)
@shell.threads_option
def command(bam: str, **options: Any) -> None:
    """Call a whole genome, with a quality for each base, from a BAM, SAM or CRAM file."""
    with shell.showing_progress("Calling the genome"):
        result = call_consensus(bam, **options)
    contigs, left_out = result.contigs, result.contigs_without_reads
    place = contigs[0].name if len(contigs) == 1 else f"{len(contigs):,} contigs"
    sources = dict.fromkeys(contig.imputed_from or "the reference" for contig in contigs)
    rows = [
        ("molecules", f"{result.reads.molecules:,} on {printable(place)}"),
        ("depth", f"{result.depth:.1f}×, over {percent(result.breadth)} of the sites"),
        ("consensus", f"{result.length:,} bases"),
        (
            "imputed",
            f"{count_of(result.imputed, result.length)}, from {printable(', '.join(sources))}",
        ),
        ("masked", count_of(result.masked, result.length)),
        (
            "variants",
            f"{result.substitutions:,} substitutions, {result.insertions:,} insertions, "
            f"{result.deletions:,} deletions",
        ),
    ]
    if result.method != "vote":
        whole, unmasked = result.expected_errors, result.expected_errors_unmasked
        rows.append(("expected errors", f"{whole:,.1f}, and {unmasked:,.1f} after masking"))
    if left_out:
        rows.append(("left out", f"{left_out:,} of the contigs, for lack of reads"))
    if result.convergence.r_hat is not None:
        rows.append(("R-hat", f"{result.convergence.r_hat:.3f}"))
    shell.show_summary(rows, result.warnings)
