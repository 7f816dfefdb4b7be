"""What `demux` found."""

from collections import Counter
from dataclasses import dataclass, fields
from pathlib import Path

from adnars._core.demux import Report
from adnars.demux import hopping
from adnars.demux.diagnosis import diagnose
from adnars.formats.sample_sheet import SampleSheet
from adnars.summary import Notice


@dataclass(frozen=True)
class Sample:
    name: str
    reads: int
    hopped_in: float | None
    """How many of them are expected to be other samples' hops. Unique pairs get none."""
    files: list[Path]
    """Its FASTQ files, read 1 first."""


@dataclass(frozen=True)
class Reasons:
    """Why reads were not assigned."""

    ambiguous: int
    hopped: int
    unlisted: int
    other_lane: int
    no_index: int


@dataclass(frozen=True)
class Unlisted:
    index1: str
    index2: str
    reads: int


@dataclass(frozen=True)
class DemuxResult:
    """Counts are of templates: a pair is one. `input = assigned + unassigned`."""

    paired: bool
    input: int
    assigned: int
    unassigned: int
    reasons: Reasons
    samples: list[Sample]
    hopping: hopping.Hopping
    unlisted: list[Unlisted]
    """The commonest indices that are not in the sheet, as they were read."""
    index_source: str | None
    """`files`, `tags`, `headers` or `reads`."""
    index2_reversed: bool
    files: dict[str, Path]
    """Those of no one sample: `unassigned.r1` and `unassigned.r2`, or `demux` for the BAM."""
    warnings: list[Notice]


def from_report(report: Report, sheet: SampleSheet, files: dict[str, Path]) -> DemuxResult:
    listed, others = report.rows, dict(files)
    reads: Counter[str] = Counter()
    for row, cell in zip(sheet.rows, listed, strict=True):
        reads[row.sample] += cell.reads
    rate = hopping.estimate_rate(report.hops_seen, report.exposure, reads.total())
    hopped_in = hopping.hopped_in(rate.estimate or 0.0, sheet.rows, listed)
    samples = [
        Sample(
            name,
            count,
            None if rate.estimate is None else round(hopped_in.get(name, 0.0), 2),
            [others.pop(stem) for stem in (f"{name}.r1", f"{name}.r2") if stem in others],
        )
        for name, count in reads.items()
    ]
    return DemuxResult(
        paired=report.paired,
        input=report.input,
        assigned=reads.total(),
        unassigned=report.reasons.total,
        reasons=Reasons(*(getattr(report.reasons, reason.name) for reason in fields(Reasons))),
        samples=samples,
        hopping=hopping.tabulate(rate, listed, report.hops),
        unlisted=[Unlisted(cell.index1, cell.index2, cell.reads) for cell in report.unlisted],
        index_source=report.index_source,
        index2_reversed=report.index2_reversed,
        files=others,
        warnings=diagnose(report, sheet, reads, rate),
    )
