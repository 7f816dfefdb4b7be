"""`adnars demux` beside fqtk, gzip to gzip, and with ten times the samples."""

import os
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import ADNARS, measure, print_table
from merge_library import (
    BLOCK,
    FIGURES,
    LETTERS,
    Bytes,
    describe,
    draw_qualities,
    figures,
    first_block,
    misread,
    parse_arguments,
    write_pairs,
    write_reads,
)

INDEX_LENGTH = 10
# fqtk refuses fewer, so both programs are held to the same cores instead.
FQTK_LEAST_THREADS = 5


def draw_indices(rng: np.random.Generator, count: int) -> Bytes:
    """Three or more differences between any two, as kits have."""
    chosen = np.empty((0, INDEX_LENGTH), np.uint8)
    while len(chosen) < count:
        index = rng.choice(LETTERS, INDEX_LENGTH)
        if ((chosen != index).sum(1) >= 3).all():
            chosen = np.vstack([chosen, index])
    return chosen


def write_indices(folder: Path, count: int, samples: int, style: str) -> NDArray[np.int64]:
    """Write sheets, and index reads with 1% hops and 2% noise; return each read's sample."""
    rng = np.random.default_rng(2)
    listed = [draw_indices(rng, samples) for _ in range(2)]
    origins = rng.integers(0, samples, BLOCK)
    for side, indices in enumerate(listed, 1):
        letters = indices[np.where(rng.random(BLOCK) < 0.005, rng.permutation(origins), origins)]
        noisy = rng.random((BLOCK, 1)) < 0.01
        letters = np.where(noisy, rng.choice(LETTERS, letters.shape), letters)
        qualities = draw_qualities(rng, INDEX_LENGTH, style)
        path = folder / f"i{side}.fq.gz"
        write_reads(path, misread(rng, letters, qualities), qualities, side, count)
    for name, mark in (("ours", "-"), ("fqtk", "")):
        rows = (
            f"s{number}\t{one.tobytes().decode()}{mark}{other.tobytes().decode()}\n"
            for number, (one, other) in enumerate(zip(*listed, strict=True))
        )
        (folder / f"{name}.tsv").write_text("sample_id\tbarcode\n" + "".join(rows))
    return origins


def commands(folder: Path, threads: int) -> dict[str, list[object]]:
    r1, r2, i1, i2 = (folder / f"{name}.fq.gz" for name in ("r1", "r2", "i1", "i2"))
    # fmt: off
    ours = [
        ADNARS, "demux", r1, r2, "--index1", i1, "--index2", i2, "--samples", folder / "ours.tsv",
        "-o", folder / "out" / "x", "--threads", threads,
    ]
    fqtk = [
        "fqtk", "demux", "--inputs", r1, r2, i1, i2, "--read-structures", "+T", "+T", "+B", "+B",
        "--sample-metadata", folder / "fqtk.tsv", "--output", folder / "out",
        "--threads", max(threads, FQTK_LEAST_THREADS), "--header-format", "unmodified",
    ]
    # fmt: on
    return {
        "adnars demux": ours,
        "adnars demux --rule deml": [*ours, "--rule", "deml"],
        "fqtk, level 1": [*fqtk, "--compression-level", 1],
        "fqtk, its default level 5": fqtk,
    }


def accuracy(out: Path, origins: NDArray[np.int64]) -> list[str]:
    """The percentage of reads given to their own sample, and how many of 100,000 to another."""
    right = wrong = 0
    for path in out.iterdir():
        if sample := re.search(r"s(\d+)\.[rR]1\.", path.name):
            owners = origins[list(first_block(path))]
            right += (owners == int(sample[1])).sum()
            wrong += (owners != int(sample[1])).sum()
    return [f"{100 * right / BLOCK:.2f}", f"{1e5 * wrong / BLOCK:.1f}"]


def main() -> None:
    chosen = parse_arguments(__doc__)
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[: chosen.threads])
    rows, first = [], 0.0
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name) / "out"
        write_pairs(folder, chosen.pairs, chosen.qualities)
        for samples in (100, 1000):
            origins = write_indices(folder, chosen.pairs, samples, chosen.qualities)
            programs = list(commands(folder, chosen.threads).items())
            for program, words in programs if samples == 100 else programs[:1]:
                if chosen.only not in program:
                    continue
                if not shutil.which(str(words[0])):
                    print(f"{words[0]} is not on PATH", file=sys.stderr)
                    continue
                run = measure(*words, repeats=2)
                first = first or run.seconds
                measured = figures(run, first, list(out.glob("*.gz")))
                rows.append((program, samples, *measured, *accuracy(out, origins)))
                shutil.rmtree(out)
    print_table(
        f"demux: {describe(chosen)}",
        ("Program", "Samples", *FIGURES, "Right, %", "Wrong per 100,000"),
        rows,
    )


if __name__ == "__main__":
    main()
