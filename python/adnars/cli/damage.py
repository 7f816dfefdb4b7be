"""`adnars damage`."""

from adnars.cli.shell import Rows, command_for
from adnars.damage import DamageResult, profile_damage
from adnars.wording import percent, with_interval


@command_for(profile_damage, "Counting substitutions")
def command(result: DamageResult) -> Rows:
    """Profile deamination and molecule lengths in a BAM, SAM or CRAM file."""
    three_prime = "C>T" if result.library.strands == "single" else "G>A"
    rows = [
        ("molecules", f"{result.reads.molecules:,}"),
        ("median length", str(result.median_length or "unknown")),
        ("library", result.library.description),
        ("5' C>T", percent(result.five_prime["C>T"][0])),
        (f"3' {three_prime}", percent(result.three_prime[three_prime][0])),
        ("contamination, from damage alone", with_interval(result.contamination)),
    ]
    return rows
