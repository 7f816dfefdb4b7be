"""`map` against bwa aln, and `dedup` against samtools markdup."""

import argparse
import gzip
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from adnars import data
from adnars.formats.fasta import read_fasta
from harness import ADNARS, Timing, measure, print_table

CAPTURED_READS = 400_000
SHOTGUN_READS = 2_000_000
DEDUP_READS = 1_500_000
DIVERGENCE = 0.02
LONGEST = 120
LETTERS = np.frombuffer(b"ACGT", np.uint8)


def write_reads(path: Path, count: int, foreign: float, distinct: int | None = None) -> int:
    """Damaged molecules of a genome 2% from the rCRS. Returns how many are not foreign."""
    rng = np.random.default_rng(1)
    sequence = read_fasta(data.RCRS)[0].sequence.replace("N", "").encode()
    genome = np.searchsorted(LETTERS, np.frombuffer(sequence, np.uint8)).astype(np.uint8)
    genome[rng.random(len(genome)) < DIVERGENCE] ^= 2
    strands = np.stack([np.tile(genome, 2), np.tile(3 - genome[::-1], 2)])
    windows = np.lib.stride_tricks.sliding_window_view(strands, LONGEST, axis=1)
    molecules = rng.integers(distinct, size=count) if distinct else np.arange(count)
    own = 0
    pool = [rng.integers(limit, size=distinct or count) for limit in (2, len(genome))]
    sizes = np.clip(rng.gamma(3, 8, distinct or count) + 28, 0, LONGEST).astype(int)
    with gzip.open(path, "wb", compresslevel=1) as out:
        for first in range(0, count, 100_000):
            chosen = molecules[first : first + 100_000]
            bases = windows[pool[0][chosen], pool[1][chosen]]
            strangers = rng.random(len(bases)) < foreign
            bases[strangers] = rng.integers(4, size=(strangers.sum(), LONGEST), dtype=np.uint8)
            own += len(bases) - strangers.sum()
            out.write(_records(rng, bases, sizes[chosen], first, strangers))
    return own


def _records(
    rng: np.random.Generator,
    bases: NDArray[np.uint8],
    lengths: NDArray[np.int64],
    first: int,
    strangers: NDArray[np.bool_],
) -> bytes:
    rows = np.arange(len(bases))
    for step in range(5):
        for places, base, damaged in ((step + 0 * rows, 1, 3), (lengths - 1 - step, 2, 0)):
            hit = (bases[rows, places] == base) & (rng.random(len(rows)) < 0.3 * 0.6**step)
            bases[rows[hit], places[hit]] = damaged
    qualities = np.frombuffer(b"FFFFFFFFFFFFF:::", np.uint8)[
        rng.integers(16, size=bases.shape, dtype=np.uint8)
    ]
    letters, scores = LETTERS[bases].tobytes(), qualities.tobytes()
    return b"".join(
        b"@%s:%d\n%s\n+\n%s\n"
        % (
            b"foreign" if stranger else b"own",
            first + row,
            letters[at : at + n],
            scores[at : at + n],
        )
        for row, (n, stranger) in enumerate(zip(lengths.tolist(), strangers.tolist(), strict=True))
        for at in [row * LONGEST]
    )


def placed(bam: Path, own: int) -> list[str]:
    names = pysam.view("-F4", "-q20", str(bam))
    return [f"{names.count('own:') / own:.2%}", str(names.count("foreign:"))]


def speed(timing: Timing, reads: int, peer: Timing) -> list[str]:
    return [
        f"{timing.seconds:.2f}",
        f"{timing.cpu_seconds:.2f}",
        f"{reads / timing.seconds:,.0f}",
        f"{peer.seconds / timing.seconds:.1f}×",
        f"{timing.megabytes:.0f}",
    ]


SPEED = ["Seconds", "CPU seconds", "Reads a second", "Against the peer", "MB"]
PLACED = ["Own reads at MAPQ 20", "Foreign reads at MAPQ 20"]


def bwa_command(reference: object, reads: Path, threads: int) -> str:
    return (
        f"bwa aln -t {threads} -n 0.01 -o 2 -l 1024 {reference} {reads} | "
        f"bwa samse {reference} - {reads}"
    )


def bench_map(folder: Path, threads: int) -> None:
    reference = shutil.copy(data.RCRS, folder)
    subprocess.run(["bwa", "index", reference], check=True, capture_output=True)
    reads, rows = folder / "reads.fq.gz", []
    for kind, count, foreign in (
        ("captured", CAPTURED_READS, 0),
        ("99% foreign", SHOTGUN_READS, 0.99),
    ):
        name = f"{count:,}, {kind}"
        own = write_reads(reads, count, foreign)
        # bwa is spared the sorting, compressing and indexing that adnars does.
        aligning = bwa_command(reference, reads, threads)
        bwa = measure(f"{aligning} > {folder}/bwa.sam", repeats=1)
        rows.append(
            [name, "bwa aln, samse", *speed(bwa, count, bwa), *placed(folder / "bwa.sam", own)]
        )
        if foreign:
            bam = folder / "bwa.bam"
            sorting = f"samtools sort -l 1 -@ {threads} --write-index -o {bam}"
            whole = measure(f"{aligning} | {sorting}", repeats=1)
            rows.append([name, "bwa, samtools sort", *speed(whole, count, bwa), *placed(bam, own)])
        ours = measure(ADNARS, "map", reads, "-o", folder / "ours", "-t", threads)
        rows.append(
            [name, "adnars map", *speed(ours, count, bwa), *placed(folder / "ours.bam", own)]
        )
    header = ["Reads", "Program", *SPEED, *PLACED]
    print_table(f"map: {threads} threads", header, rows)


def bench_mapped_only(folder: Path, threads: int) -> None:
    """Both programs write only the mapped reads, sorted and indexed."""
    reference, reads = shutil.copy(data.RCRS, folder), folder / "reads.fq.gz"
    subprocess.run(["bwa", "index", reference], check=True, capture_output=True)
    own = write_reads(reads, SHOTGUN_READS, 0.99)
    bwa = measure(
        f"{bwa_command(reference, reads, threads)} | samtools view -u -F 4 | "
        f"samtools sort -l 1 --write-index -o {folder}/bwa.bam",
        repeats=2,
    )
    ours = measure(ADNARS, "map", reads, "-o", folder / "ours", "-t", threads, "--mapped-only")
    rows = [
        [program, *speed(timing, SHOTGUN_READS, bwa), *placed(folder / bam, own)]
        for program, timing, bam in (
            ("bwa aln, samse, samtools sort", bwa, "bwa.bam"),
            ("adnars map --mapped-only", ours, "ours.bam"),
        )
    ]
    title = f"map: {SHOTGUN_READS:,} reads, 99% foreign, mapped ones only, {threads} threads"
    print_table(title, ["Program", *SPEED, *PLACED], rows)


def bench_dedup(folder: Path, threads: int) -> None:
    reads, bam = folder / "reads.fq.gz", folder / "copies.bam"
    write_reads(reads, DEDUP_READS, 0, distinct=DEDUP_READS // 2)
    measure(ADNARS, "map", reads, "-o", folder / "copies", repeats=1)
    # Both mark, so that both write every record: samtools knows only one end, and would drop more.
    samtools = measure(f"samtools markdup -@ {threads} --write-index {bam} {folder}/peer.bam")
    rows = [["samtools markdup", *speed(samtools, DEDUP_READS, samtools)]]
    for flags in (["--mark"], [], ["--keep", "consensus"]):
        ours = measure(ADNARS, "dedup", bam, "-o", folder / "ours", "-t", threads, *flags)
        rows.append([" ".join(["adnars dedup", *flags]), *speed(ours, DEDUP_READS, samtools)])
    print_table(f"dedup: {DEDUP_READS:,} reads, {threads} threads", ["Program", *SPEED], rows)


def main() -> None:
    tables = {"map": bench_map, "mapped-only": bench_mapped_only, "dedup": bench_dedup}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", choices=tables)
    chosen = parser.parse_args()
    for name in [chosen.only] if chosen.only else tables:
        with tempfile.TemporaryDirectory() as scratch:
            tables[name](Path(scratch), chosen.threads)


if __name__ == "__main__":
    main()
