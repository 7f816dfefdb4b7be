"""`adnars identify`."""

from adnars.cli.shell import Rows, command_for
from adnars.identify import IdentifyResult, identify_taxa
from adnars.identify.result import Taxon
from adnars.wording import count_of, percent

_AGES = {True: "ancient", False: "no damage", None: "age unknown"}


@command_for(identify_taxa, "Identifying")
def command(result: IdentifyResult) -> Rows:
    """Name the taxa in trimmed or merged reads (FASTQ or BAM), and tell which are ancient.

    Writes PREFIX.identify.json, and with --split PREFIX.taxon.NAME.fq.gz.
    """
    taxa = [(f"  {taxon.name}", _describe(taxon)) for taxon in result.taxa]
    return [
        ("Reads", f"{result.reads:,}"),
        ("Fit the panel", count_of(result.matched_reads, result.reads)),
        ("Molecules", f"{result.molecules:,}"),
        *(taxa or [("  Taxa", "none of the panel's is sure")]),
        ("  Unassigned", f"{result.unassigned_molecules:,.0f} molecules"),
    ]


def _describe(taxon: Taxon) -> str:
    return (
        f"{taxon.rank}, {taxon.molecules:,.0f} molecules, {_AGES[taxon.ancient]}; "
        f"{percent(taxon.nearest.distance.estimate)} from {taxon.nearest.name}"
    )
