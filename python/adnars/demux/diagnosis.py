"""What went wrong in the run or in its sheet, as warnings."""

from collections.abc import Iterator, Mapping

from adnars._core.demux import Report
from adnars.formats.reads import unsealed_notices
from adnars.formats.sample_sheet import SampleSheet
from adnars.summary import Estimate, Notice
from adnars.wording import count_of, percent, some_names

# Patterned flow cells hop up to about 2% with well cleaned libraries.
_HIGH_HOPPING = 0.02
_MANY_UNASSIGNED = 0.2
# One unlisted pair with this share of the reads is a library, not noise.
_LIBRARY_SHARE, _LIBRARY_READS = 0.01, 20


def diagnose(
    report: Report, sheet: SampleSheet, reads: Mapping[str, int], hopping: Estimate
) -> list[Notice]:
    notices = [*unsealed_notices(report.unsealed_files), *_of_sheet(report, sheet)]
    if not report.input:
        return [*notices, Notice("no_reads", "The input holds no reads.")]
    return [*notices, *_of_run(report, reads, hopping)]


def _of_sheet(report: Report, sheet: SampleSheet) -> Iterator[Notice]:
    yield from sheet.warnings
    if report.index2_reversed:
        message = "The second index was used as the reverse complement of what the sheet says."
        yield Notice("index2_reversed", message)
    if report.better_layout:
        message = f"Far more reads would fit the sheet with {' and '.join(report.better_layout)}."
        yield Notice("sheet_misfit", message)
    for side, listed, used in zip("12", report.listed_lengths, report.used_lengths, strict=True):
        if used < listed:
            message = f"Index {side} has {listed} bases in the sheet, but the reads have {used}."
            yield Notice("index_cut_short", message)
    if close := report.close_pairs:
        named = [(sheet.rows[it.rows[0]], sheet.rows[it.rows[1]], it.differences) for it in close]
        pairs = dict.fromkeys(f"{one.sample} and {other.sample} ({n})" for one, other, n in named)
        message = (
            "Some samples' indices differ at so few bases that an error can confuse them: "
            f"{some_names(list(pairs))}."
        )
        yield Notice("close_indices", message)


def _of_run(report: Report, reads: Mapping[str, int], hopping: Estimate) -> Iterator[Notice]:
    if report.index_source and not report.has_qualities:
        message = "The indices have no qualities; index reads would assign more, and more surely."
        yield Notice("no_index_qualities", message)
    if elsewhere := report.reasons.other_lane:
        message = (
            f"{count_of(elsewhere, report.input)} reads are of lanes that the sheet does not list."
        )
        yield Notice("other_lane", message)
    if (unassigned := report.reasons.total) > _MANY_UNASSIGNED * report.input:
        message = f"{percent(unassigned / report.input)} of the reads were not assigned."
        yield Notice("many_unassigned", message)
    least = max(_LIBRARY_SHARE * report.input, _LIBRARY_READS)
    if common := [cell for cell in report.unlisted if cell.reads >= least]:
        shown = [f"{it.index1}+{it.index2}".strip("+") + f" ({it.reads:,})" for it in common]
        message = f"Many reads have indices that the sheet does not list: {some_names(shown)}."
        yield Notice("unlisted_library", message)
    if hopping.low is not None and hopping.low > _HIGH_HOPPING:
        message = (
            f"{percent(hopping.estimate)} of the reads have hopped; "
            "samples that share an index hold some of each other's reads."
        )
        yield Notice("high_hopping", message)
    if empty := [name for name, count in reads.items() if not count]:
        yield Notice(
            "empty_samples", f"{len(empty):,} of the samples got no reads: {some_names(empty)}."
        )
