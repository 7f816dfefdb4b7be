"""What `merge` found."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars._core.merge import Report
from adnars.formats.reads import unsealed_notices
from adnars.merge.options import Settings
from adnars.summary import Notice
from adnars.wording import percent, some_names

# A library that loses this share of its reads is worth a look.
_MANY_FAILED = 0.5


@dataclass(frozen=True)
class Adapter:
    sequence: str
    name: str | None
    """The kit, if it is a known one."""
    source: str
    """`given`, `detected`, or `assumed` where the reads show none."""


@dataclass(frozen=True)
class Barcode:
    end: int
    """1 where read 1 starts, and 2 for the other end."""
    sequence: str | None
    """As a read that starts there shows it. `None` counts the reads that fit none."""
    reads: int
    source: str
    """`given` or `detected`."""


@dataclass(frozen=True)
class Tail:
    end: int
    """2 for the far end from read 1's start, where kits add it, and 1 for the other."""
    letters: str
    """As read 1 shows them."""
    reads: int
    """The kept reads that were cut."""
    mean_length: float
    source: str
    """`given` or `detected`."""


@dataclass(frozen=True)
class Failures:
    adapter_dimers: int
    chimeras: int
    too_short: int
    missing_key: int
    low_complexity: int = 0


@dataclass(frozen=True)
class MergeResult:
    """Counts are of templates: a pair is one. `input = merged + unmerged + failed`."""

    paired: bool
    input: int
    merged: int
    """Whole molecules: merged pairs, and single reads that were trimmed of an adapter."""
    unmerged: int
    ambiguous: int
    """Those of the unmerged that seem to overlap, but at no one length."""
    failed: int
    failures: Failures
    adapters: list[Adapter]
    """One for each mate."""
    length_histogram: NDArray[np.int64]
    """How many of the merged have each length, from 0."""
    median_length: int | None
    quality_offset: int
    files: dict[str, Path]
    """By the middle of their names: `merged`, `r1`, `r2`, `failed.r1` and so on."""
    warnings: list[Notice]
    barcodes: list[Barcode] = field(default_factory=list)
    """Those that were cut from the kept reads."""
    tails: list[Tail] = field(default_factory=list)


def from_report(report: Report, settings: Settings, files: dict[str, Path]) -> MergeResult:
    histogram = np.array(report.lengths, np.int64)
    merged = int(histogram.sum())
    reasons = (
        report.adapter_dimers,
        report.chimeras,
        report.too_short,
        report.missing_key,
        report.low_complexity,
    )
    barcodes = [
        Barcode(end, sequence, reads, "detected" if given.barcodes is None else "given")
        for end, found, given in zip((1, 2), report.barcodes, settings.ends, strict=True)
        if found.sequences
        for sequence, reads in (
            *zip(found.sequences, found.reads, strict=True),
            (None, found.unmatched),
        )
    ]
    source = "detected" if settings.tail is None else "given"
    tails = [
        Tail(it.end, it.letters, it.reads, it.bases / max(it.reads, 1), source)
        for it in report.tails
    ]
    return MergeResult(
        paired=report.paired,
        input=report.input,
        merged=merged,
        unmerged=report.unmerged,
        ambiguous=report.ambiguous,
        failed=sum(reasons),
        failures=Failures(*reasons),
        adapters=[Adapter(found.sequence, found.kit, found.origin) for found in report.adapters],
        length_histogram=histogram,
        median_length=int(np.searchsorted(histogram.cumsum(), merged / 2)) if merged else None,
        quality_offset=report.quality_offset,
        files=files,
        warnings=_warnings(report, sum(reasons), barcodes, tails),
        barcodes=barcodes,
        tails=tails,
    )


def _warnings(
    report: Report, failed: int, barcodes: list[Barcode], tails: list[Tail]
) -> list[Notice]:
    notices = unsealed_notices(report.unsealed_files)
    if not report.input:
        return [*notices, Notice("no_reads", "The input holds no reads.")]
    if report.pasted_after is not None:
        message = (
            "Each read held both mates, as fastq-dump writes them without --split-files. "
            f"They were parted after {report.pasted_after} bases."
        )
        notices.append(Notice("mates_pasted", message))
    if report.repeated:
        message = (
            "Read 2 is a copy of read 1, so these were taken as single reads. "
            "If the run was paired, look for its real second file."
        )
        notices.append(Notice("mates_identical", message))
    for tail in (tail for tail in tails if tail.source == "detected"):
        message = (
            f"Tails of {' and '.join(tail.letters)} were found, and {tail.mean_length:.1f} bases "
            f"were cut on average from {tail.reads:,} reads. A molecule's own last bases go too "
            "where they are of those letters, which hides part of the damage at that end."
        )
        notices.append(Notice("tails_cut", message))
    for mate, adapter in enumerate(report.adapters, 1):
        if adapter.contradicted_by is not None:
            message = (
                f"--adapter{mate} was used, but the reads show {adapter.contradicted_by} "
                "after their molecules; leave the option out to use that."
            )
            notices.append(Notice("adapter_contradicted", message))
    if assumed := [adapter for adapter in report.adapters if adapter.origin == "assumed"]:
        message = (
            f"The reads show no adapter, so {assumed[0].kit} was assumed: "
            "the molecules are longer than the reads, or were trimmed already."
        )
        notices.append(Notice("no_adapter_found", message))
    if found := [it.sequence for it in barcodes if it.sequence and it.source == "detected"]:
        message = (
            f"Inline barcodes were found and cut: {some_names(list(dict.fromkeys(found)))}. "
            "If they mark different samples, part those first with demux --inline."
        )
        notices.append(Notice("inline_barcodes", message))
    if failed > _MANY_FAILED * report.input:
        message = f"{percent(failed / report.input)} of the reads failed; the summary says why."
        notices.append(Notice("many_failed", message))
    return notices
