"""`adnars consensus`."""

import click

from adnars.cli.shell import Rows, command_for
from adnars.consensus import ConsensusResult, JointConsensusResult
from adnars.consensus.joint.stage import write_consensus
from adnars.wording import count_of, percent, printable


def _failures(result: ConsensusResult | JointConsensusResult) -> list[str]:
    return [] if isinstance(result, ConsensusResult) else list(result.failures.values())


@command_for(write_consensus, "Calling the genome", failures=_failures)
def command(result: ConsensusResult | JointConsensusResult) -> Rows:
    """Call a whole genome, with a quality for each base, from a BAM, SAM or CRAM file.

    With a file for each of several samples, each is called with the others as its prior.
    """
    return _of_one(result) if isinstance(result, ConsensusResult) else _of_several(result)


def _of_several(result: JointConsensusResult) -> Rows:
    rows = []
    for name, one in result.samples.items():
        others = max(len(contig.informed_by) for contig in one.contigs)
        masked = count_of(one.masked, one.length)
        rows.append((printable(name), f"{one.depth:.1f}×, {masked} masked, informed by {others}"))
        for notice in one.warnings:
            click.echo(printable(f"warning: {name}: {notice.message}"), err=True)
    if result.genomes:
        rows.append(("alignment", printable(str(result.genomes.alignment))))
    return rows


def _of_one(result: ConsensusResult) -> Rows:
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
    return rows
