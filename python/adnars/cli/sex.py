"""`adnars sex`."""

from adnars.cli.shell import Rows, command_for
from adnars.sex import SexResult, infer_sex
from adnars.summary import Estimate


@command_for(infer_sex, "Measuring depth")
def command(result: SexResult) -> Rows:
    """Infer the sex chromosomes from their depth in a BAM, SAM or CRAM file."""
    rows = [
        ("karyotype", result.karyotype),
        ("X against the autosomes", _ratio(result.x_ratio)),
        ("Y against the autosomes", _ratio(result.y_ratio)),
        ("reads counted", f"{sum(result.reads.values()):,}"),
    ]
    return rows


def _ratio(ratio: Estimate) -> str:
    if ratio.estimate is None:
        return "unknown"
    return f"{ratio.estimate:.3f} (95% interval {ratio.low:.3f}–{ratio.high:.3f})"
