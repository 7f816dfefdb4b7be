"""What the benchmarks of `merge` and `demux` share: an ancient library's raw reads, and columns."""

import argparse
import gzip
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import Timing

Bytes = NDArray[np.uint8]

LETTERS = np.frombuffer(b"ACGT", np.uint8)
ADAPTERS = ("AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC", "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTGT")
AFTER_ADAPTERS = (
    "TTAGGCATATCTCGTATGCCGTCTTCTGCTTGAAAA",
    "CAGTTACGGTGTAGATCTCGGTGGTCGCCGTATCATTAAAA",
)
QUALITY_STYLES = ("binned", "full")
CYCLES = 100
# A file repeats one block of reads. That is far longer than gzip's window, so nothing gains by it.
BLOCK = 200_000
FIGURES = ("Seconds", "Against adnars", "CPU seconds", "Output, MB", "Memory, MB")


def parse_arguments(description: str | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--pairs", type=int, default=2_000_000, help=f"a multiple of {BLOCK}")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--qualities", choices=QUALITY_STYLES, default="binned")
    parser.add_argument("--only", default="", help="the programs whose names have this text")
    return parser.parse_args()


def describe(chosen: argparse.Namespace) -> str:
    reads = f"{chosen.pairs:,} pairs of 2×{CYCLES}"
    return f"{reads}, {chosen.qualities} qualities, {chosen.threads} threads"


def figures(run: Timing, our_seconds: float, outputs: list[Path]) -> list[str]:
    times = (run.seconds, run.seconds / our_seconds, run.cpu_seconds)
    size = sum(path.stat().st_size for path in outputs) / 1e6
    return [*(f"{time:.2f}" for time in times), f"{size:.0f}", f"{run.megabytes:.0f}"]


def draw_qualities(rng: np.random.Generator, cycles: int, style: str) -> Bytes:
    """Four levels as a NovaSeq gives, or the whole range as a HiSeq does; some reads are poor."""
    trouble = rng.lognormal(-3, 0.8, (BLOCK, 1)) * np.linspace(0.7, 1.6, cycles)
    dips = rng.random((BLOCK, cycles)) < trouble
    if style == "binned":
        return np.where(dips, rng.choice([25, 25, 11], dips.shape), 37).astype(np.uint8)
    level = np.linspace(41, 36, cycles) - rng.geometric(0.45, dips.shape) + 1
    return (level - dips * rng.integers(3, 28, dips.shape)).clip(2).astype(np.uint8)


def misread(rng: np.random.Generator, letters: Bytes, qualities: Bytes) -> Bytes:
    wrong = rng.random(letters.shape) < (10 ** (-np.arange(64) / 10))[qualities]
    letters = letters.copy()
    codes = np.searchsorted(LETTERS, letters[wrong])
    letters[wrong] = LETTERS[(codes + rng.integers(1, 4, len(codes))) % 4]
    return letters


@cache
def names() -> dict[bytes, int]:
    """Each read's name, and its number in the block."""
    places = np.resize(1000 + np.random.default_rng(0).permutation(30_000), BLOCK)
    form = b"A00123:45:HXXXXDSXY:1:1101:%d:%d"
    return {form % (x, 1000 + number // 60 * 16): number for number, x in enumerate(places)}


def first_block(path: Path) -> dict[int, int]:
    """The length of each read that an output holds of the first block, by its number."""
    lengths: dict[int, int] = {}
    with gzip.open(path) as file:
        for header, bases, _, _ in zip(file, file, file, file, strict=True):
            number = names()[header[1:].split()[0].removeprefix(b"M_")]
            if number in lengths:
                break
            lengths[number] = len(bases) - 1
    return lengths


def write_reads(path: Path, letters: Bytes, qualities: Bytes, mate: int, count: int) -> None:
    records = (
        b"@%b %d:N:0:1\n%b\n+\n%b\n" % (name, mate, bases.tobytes(), scores.tobytes())
        for name, bases, scores in zip(names(), letters, qualities + 33, strict=True)
    )
    path.write_bytes(gzip.compress(b"".join(records), 4) * (count // BLOCK))


def write_pairs(folder: Path, count: int, style: str) -> NDArray[np.int64]:
    """Write `r1.fq.gz` and `r2.fq.gz`, and return the lengths: about 60, and a tenth long."""
    rng = np.random.default_rng(1)
    medians = np.where(rng.random((BLOCK, 1)) < 0.1, 250, 58)
    lengths = rng.lognormal(np.log(medians), 0.35).astype(int).clip(10, 2 * CYCLES)
    molecules = rng.choice(np.array([0, 0, 0, 1, 1, 2, 2, 3, 3, 3], np.uint8), (BLOCK, 2 * CYCLES))
    cycles = np.arange(CYCLES)
    strands = molecules[:, :CYCLES], 3 - np.take_along_axis(molecules, lengths - 1 - cycles, 1)
    paths = [folder / "r1.fq.gz", folder / "r2.fq.gz"]
    for mate, path in enumerate(paths):
        dark = ("G" if style == "binned" else "A") * CYCLES
        after = np.frombuffer((ADAPTERS[mate] + AFTER_ADAPTERS[mate] + dark).encode(), np.uint8)
        letters = np.where(
            cycles < lengths, LETTERS[strands[mate]], after[(cycles - lengths).clip(0)]
        )
        qualities = draw_qualities(rng, CYCLES, style)
        write_reads(path, misread(rng, letters, qualities), qualities, mate + 1, count)
    return lengths.ravel()
