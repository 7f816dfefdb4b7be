"""`adnars simulate`."""

from adnars.cli.shell import Rows, command_for
from adnars.simulate import SimulationResult, simulate_library
from adnars.wording import percent


@command_for(simulate_library, "Simulating")
def command(result: SimulationResult) -> Rows:
    """Make an ancient library with known truth.

    ENDOGENOUS (by default U5b2b) and each contaminant are a FASTA file or a human haplogroup.
    """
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
    return rows
