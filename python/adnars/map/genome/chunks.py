"""Maps reads a chunk at a time, so that a killed run loses one chunk's work at most."""

import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from adnars import jobs, progress
from adnars._core import __version__
from adnars._core import chunks as core
from adnars.alignments.index import write_csi
from adnars.errors import InputError
from adnars.map.genome import bwa
from adnars.map.genome.index import index_files
from adnars.map.options import Options
from adnars.map.result import ContigCoverage, ReadGroup
from adnars.options import PathLike
from adnars.outputs import Outputs, locked


def map_to_genome(
    index: Path, options: Options, group: ReadGroup, outputs: Outputs, threads: int
) -> tuple[int, "core.Joined"]:
    """Writes the BAM and its index. Returns the number of reads, and what became of them."""
    bam, version = outputs.path("bam"), bwa.version()
    words = options.bwa_options.split()
    folder = outputs.prefix.absolute().with_name(f".{outputs.prefix.name}.adnars-chunks")
    with locked(folder, wait=False):
        files = [_state(it) for it in (options.reads, options.mates, *index_files(index)) if it]
        task = [
            __version__,
            version,
            files,
            words,
            group.id,
            options.mapped_only,
            options.chunk_size,
        ]
        parts = _parts(folder, _split(options, folder, task if all(files) else None, threads))
        chunks = [
            bwa.Chunk(
                paths,
                count,
                folder / f"{number}.bam",
                index,
                words,
                group.id,
                options.mapped_only,
                threads,
                f"chunk {number + 1:,} of {len(parts):,}",
            )
            for number, (paths, count) in enumerate(parts)
        ]
        jobs.run_all([chunk.align for chunk in chunks if not chunk.bam.exists()])
        progress.announce("")
        lines = (
            f"@RG\tID:{group.id}\tSM:{group.sample}\tLB:{group.library}\tPL:ILLUMINA\n"
            f"@PG\tID:bwa\tPN:bwa\tVN:{version}\tCL:bwa aln {' '.join(words)}\n"
        )
        made = outputs.scratch / "index"
        joined = core.join(
            [chunk.bam for chunk in chunks], lines, bam, made, outputs.scratch, threads
        )
        if not joined.indexed:
            write_csi(bam, made)
        made.replace(outputs.path("bam.bai" if joined.indexed else "bam.csi"))
        outputs.retire("bam.csi" if joined.indexed else "bam.bai")
        shutil.rmtree(folder, ignore_errors=True)
    return sum(chunk.count for chunk in chunks), joined


def _state(path: PathLike) -> list[object]:
    """Empty for a pipe, whose content cannot be known again."""
    if not Path(path).is_file() or str(path) == "-":
        return []
    status = Path(path).stat()
    return [str(Path(path).resolve()), status.st_size, status.st_mtime_ns]


def _split(options: Options, folder: Path, task: list[Any] | None, threads: int) -> list[list[int]]:
    """Unless the folder holds this task's chunks. Returns each one's single reads and pairs."""
    record = folder / "task.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        if task and (earlier := json.loads(record.read_bytes()))["task"] == task:
            return list(earlier["sizes"])
    record.unlink(missing_ok=True)
    for old in folder.glob("[0-9]*"):
        old.unlink()
    try:
        found = core.split(options.reads, options.mates, folder, options.chunk_size, threads)
    except InputError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    sizes = [[size.singles, size.pairs] for size in found]
    if sizes == [[0, 0]]:
        # bwa still gives the header.
        (folder / "0.single.fq.gz").touch()
    record.write_text(json.dumps({"task": task, "sizes": sizes}))
    return sizes


def _parts(folder: Path, sizes: list[list[int]]) -> list[tuple[list[Path], int]]:
    """Each chunk's single reads, and each one's pairs, in order and with the number of reads."""
    parts = []
    for number, (singles, pairs) in enumerate(sizes):
        if singles or not pairs:
            parts.append(([folder / f"{number}.single.fq.gz"], singles))
        if pairs:
            parts.append(([folder / f"{number}.r{mate}.fq.gz" for mate in (1, 2)], 2 * pairs))
    return parts


def coverage_of(joined: "core.Joined") -> list[ContigCoverage]:
    none = np.zeros(0, np.uint32)
    return [
        ContigCoverage(
            one.name,
            one.length,
            False,
            one.reads,
            one.bases / one.length,
            one.covered / one.length,
            none,
        )
        for one in joined.contigs
    ]
