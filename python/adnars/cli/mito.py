"""`adnars mito`."""

import click

from adnars.cli.shell import Rows, command_for
from adnars.mito import MitoResult, reconstruct_mito
from adnars.mito.result import Genome
from adnars.wording import percent, printable, some_names, with_interval

_NOTABLE = 0.005


@command_for(reconstruct_mito, "Separating the genomes")
def command(result: MitoResult) -> Rows:
    """Reconstruct the mitochondrial genome and its contamination from a BAM, SAM or CRAM file."""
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
    if result.people and (nearest := result.people[0].nearest):
        lineage = result.people[0].lineage or "not sure"
        away = f"{nearest.differences} differences from {nearest.accession} ({nearest.lineage})"
        rows.append(("lineage", printable(f"{lineage}; about {away}")))
    if mutations := result.endogenous.mutations:
        counts = (f"{len(names)} {kind}" for kind, names in vars(mutations).items())
        rows.append(("mutations", ", ".join(counts)))
    for number, person in enumerate(result.people[1:], 2):
        age = {True: "ancient", False: "present-day", None: "of unknown age"}[person.ancient]
        lineage = "".join(
            f"{printable(one)}, " for one in (person.lineage, person.haplogroup) if one
        )
        name = "contaminant" if number == 2 else f"person {number}"
        rows.append((name, f"{lineage}{person.depth:.1f}×, {age}, {with_interval(person.share)}"))
    if result.crowd:
        rows.append(("many handlers", with_interval(result.crowd)))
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
    return rows


def _describe(genome: Genome) -> str:
    lineage = f"{genome.haplogroup}, " if genome.haplogroup else ""
    return (
        f"{lineage}{genome.depth:.1f}×, {genome.unknown_bases:,} of {genome.length:,} bases unknown"
    )
