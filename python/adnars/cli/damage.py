"""`adnars damage`."""

from adnars.cli.shell import Rows, command_for
from adnars.damage import DamageResult, profile_damage
from adnars.wording import percent, printable, with_interval


@command_for(profile_damage, "Counting substitutions")
def command(result: DamageResult) -> Rows:
    """Profile deamination and molecule lengths in a BAM, SAM or CRAM file.

    It can also write the reads for genotyping: the damaged ones, or all, rescaled or masked.
    """
    five_prime, three_prime = result.library.changes()
    rows = [
        ("molecules", f"{result.reads.molecules:,}"),
        ("median length", str(result.median_length or "unknown")),
        ("library", result.library.description),
        (f"5' {five_prime}", percent(result.five_prime_damage.estimate)),
        (f"3' {three_prime}", percent(result.three_prime_damage.estimate)),
        ("contamination, from damage alone", with_interval(result.contamination)),
    ]
    least, low = result.least_contamination, result.contamination.low
    if least is not None and low is not None and least < low:
        rows.append(("if preservation is uneven", f"as little as {percent(least)}"))
    for library in result.libraries:
        name = printable(library.name or "no name")
        if len(result.libraries) > 1:
            shown = f"{library.kind.description}; {with_interval(library.contamination)}"
            rows.append((f"library {name}", shown))
        if masked := ", ".join(f"{end} over {size}" for end, size in library.masked_ends.items()):
            rows.append((f"masked in {name}" if len(result.libraries) > 1 else "masked", masked))
    for one in result.written:
        changed = "" if one.kind == "damaged" else f", {one.changed_bases:,} bases {one.kind}"
        rows.append((str(one.bam), f"{one.records:,} records{changed}"))
    return rows
