"""`adnars basecall`."""

from adnars.basecall import BasecallResult, call_bases
from adnars.basecall.result import ReadSummary
from adnars.cli.shell import Rows, command_for
from adnars.wording import count_of, percent


@command_for(call_bases, "Calling bases")
def command(result: BasecallResult) -> Rows:
    """Call bases from a run folder or an intensity file, with qualities calibrated on PhiX.

    Writes PREFIX.r1.fq.gz (and .r2, .i1, .i2) or PREFIX.bam, PREFIX.model.npz and
    PREFIX.basecall.json. A folder with BCL files alone is converted and recalibrated.
    """
    rows = [
        ("Clusters", f"{result.clusters:,}"),
        ("Passed the filter", count_of(result.passed_filter, result.clusters)),
        ("Control reads", f"{percent(result.control_share)} of {result.searched:,} searched"),
        *((f"Read {read.name}", _describe(read)) for read in result.reads),
        ("Files", ", ".join(map(str, result.files.values()))),
    ]
    return rows


def _describe(read: ReadSummary) -> str:
    text = f"{read.cycles} cycles, by {read.method}"
    if read.held_out is not None:
        text += f"; {percent(read.held_out.error_rate, 2)} errors in control reads"
    if read.method != "first-calls" and read.first_calls_error_rate is not None:
        text += f" (first calls {percent(read.first_calls_error_rate, 2)})"
    return text
