"""From sorted BAM files to one without duplicates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars._core import dedup as core
from adnars.alignments.index import write_csi
from adnars.dedup.complexity import estimate_complexity, total_complexity
from adnars.dedup.options import Options
from adnars.dedup.result import DedupResult, LibraryDuplication
from adnars.formats.reads import group_name
from adnars.options import PathLike, stage_of_many, thread_count
from adnars.outputs import Outputs
from adnars.summary import Notice

# A start position offers two strands and some forty common lengths. With this many molecules
# there, about one in twenty has its ends in common with another by chance.
_CROWDED = 8


@dataclass(frozen=True)
class Request:
    inputs: Sequence[PathLike]
    bam: Path
    index: Path
    sample: str
    read_length: int | None
    consensus: bool
    mark: bool


@stage_of_many(Options)
def remove_duplicates(options: Options) -> DedupResult:
    """Keep one copy of each molecule in each library, and write `OUTPUT.bam`.

    `bams` are sorted BAM files on one reference, which are merged; `-` is standard input.
    """
    threads = thread_count(options.threads)
    with Outputs(options.output, options.bams) as outputs:
        index = outputs.scratch / "index"
        request = Request(
            options.bams,
            outputs.path("bam"),
            index,
            group_name(options.output),
            options.read_length,
            options.keep == "consensus",
            options.mark,
        )
        found = core.remove_duplicates(request, threads)
        if not found.indexed:
            write_csi(request.bam, index)
        index.replace(outputs.path("bam.bai" if found.indexed else "bam.csi"))
        outputs.retire("bam.csi" if found.indexed else "bam.bai")
        result = _result(found, outputs.final("bam"))
        outputs.write_summary("dedup", options.effective(), result)
    return result


def _result(found: core.Deduplicated, bam: Path) -> DedupResult:
    libraries = [_library(library) for library in found.libraries if library.positions]
    templates = sum(library.templates for library in libraries)
    molecules = sum(library.molecules for library in libraries)
    return DedupResult(
        bam=bam,
        records_in=found.records_in,
        records_out=found.records_out,
        templates=templates,
        molecules=molecules,
        duplicates=templates - molecules,
        duplication_rate=1 - molecules / templates if templates else None,
        complexity=total_complexity([library.complexity for library in libraries]),
        libraries=libraries,
        warnings=list(_warnings(found, templates)),
    )


def _library(found: core.Library) -> LibraryDuplication:
    copies = {size: count for size, count in enumerate(found.copies, 1) if count}
    templates = sum(size * count for size, count in copies.items())
    molecules = sum(copies.values())
    return LibraryDuplication(
        name=found.name,
        templates=templates,
        molecules=molecules,
        duplication_rate=1 - molecules / templates,
        complexity=estimate_complexity(templates, molecules),
        read_length=found.read_length,
        copies=copies,
        trimmed_copies=found.trimmed_copies,
        told_by_umi=found.by_umi,
    )


def _warnings(found: core.Deduplicated, templates: int) -> Iterator[Notice]:
    if not templates:
        yield Notice("nothing_mapped", "The input has no mapped reads.")
    if pairs := sum(library.unflagged_pairs for library in found.libraries):
        yield Notice(
            "mates_as_single_reads",
            f"{pairs:,} molecules were mapped as two single reads of one name, and each counts "
            "once. Which was read 1 is lost, so damage may look double-stranded whatever the "
            "library; merge and map the raw reads to see it truly.",
        )
    without_umis = (library for library in found.libraries if not library.by_umi)
    if any(sum(library.copies) > _CROWDED * library.positions for library in without_umis):
        yield Notice(
            "ends_saturated",
            "At this depth distinct molecules share both ends by chance, so the duplication rate "
            "is overstated and the complexity understated.",
        )
