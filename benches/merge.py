"""`adnars merge` beside fastp, AdapterRemoval and cutadapt, gzip to gzip."""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import ADNARS, measure, print_table
from merge_library import (
    ADAPTERS,
    BLOCK,
    CYCLES,
    FIGURES,
    describe,
    figures,
    first_block,
    parse_arguments,
    write_pairs,
)

MIN_LENGTH = 25
# A pair that overlaps by less may stay unmerged.
CLEAR_OVERLAP = 11
COPY = """
import sys
from adnars._core.merge import copy
from adnars.formats.reads import ReadFiles
copy(ReadFiles(*sys.argv[1:3]), sys.argv[3:5], int(sys.argv[5]))
"""


def commands(reads: list[Path], out: Path, threads: int) -> dict[str, list[object]]:
    """The peers are given the adapters; all drop the same short molecules."""
    one, two = reads
    r1, r2 = out / "r1.fq.gz", out / "r2.fq.gz"
    ours = [ADNARS, "merge", one, two, "-o", out / "x", "--threads", threads]
    # fmt: off
    return {
        "adnars merge": ours,
        "adnars merge --rule leehom": [*ours, "--rule", "leehom"],
        "adnars merge --compression-level 6": [*ours, "--compression-level", 6],
        "the engine, only copying": [sys.executable, "-c", COPY, one, two, r1, r2, threads],
        "fastp": [
            "fastp", "-i", one, "-I", two, "-o", r1, "-O", r2, "--thread", threads,
            "--merge", "--merged_out", out / "merged.fq.gz", "--length_required", MIN_LENGTH,
            "--adapter_sequence", ADAPTERS[0], "--adapter_sequence_r2", ADAPTERS[1],
            "--overlap_len_require", CLEAR_OVERLAP, "--disable_quality_filtering",
            "--dont_eval_duplication",
            "--json", out / "report.json", "--html", out / "report.html",
        ],
        "AdapterRemoval": [
            "AdapterRemoval", "--file1", one, "--file2", two, "--basename", out / "x",
            "--adapter1", ADAPTERS[0], "--adapter2", ADAPTERS[1], "--collapse",
            "--minlength", MIN_LENGTH, "--gzip", "--threads", threads,
        ],
        "cutadapt (trims only)": [
            "cutadapt", "-a", ADAPTERS[0], "-A", ADAPTERS[1], "--minimum-length", MIN_LENGTH,
            "-o", r1, "-p", r2, "--cores", threads, one, two,
        ],
    }
    # fmt: on


def mistakes(out: Path, lengths: NDArray[np.int64]) -> list[str]:
    """Of 100,000 molecules: those merged at a wrong length, and those missed."""
    merged = [*out.glob("*merged.fq.gz"), *out.glob("*.collapsed.gz")]
    if not merged:
        return ["", ""]
    called = first_block(merged[0])
    wrong = sum(length != lengths[number] for number, length in called.items())
    due = np.flatnonzero((lengths >= MIN_LENGTH) & (lengths <= 2 * CYCLES - CLEAR_OVERLAP))
    missed = sum(number not in called for number in due.tolist())
    return [f"{1e5 * count / BLOCK:.1f}" for count in (wrong, missed)]


def main() -> None:
    chosen = parse_arguments(__doc__)
    rows, first = [], 0.0
    with tempfile.TemporaryDirectory() as name:
        folder, out = Path(name), Path(name) / "out"
        lengths = write_pairs(folder, chosen.pairs, chosen.qualities)
        reads = [folder / "r1.fq.gz", folder / "r2.fq.gz"]
        for program, words in commands(reads, out, chosen.threads).items():
            if chosen.only not in program:
                continue
            if not shutil.which(str(words[0])):
                print(f"{words[0]} is not on PATH", file=sys.stderr)
                continue
            out.mkdir()
            run = measure(*words, repeats=2 if words[0] in (ADNARS, sys.executable) else 1)
            dropped = ("failed", "discarded")
            kept = [it for it in out.glob("*.gz") if not any(word in it.name for word in dropped)]
            first = first or run.seconds
            rows.append((program, *figures(run, first, kept), *mistakes(out, lengths)))
            shutil.rmtree(out)
    print_table(
        f"merge: {describe(chosen)}",
        ("Program", *FIGURES, "Wrong length per 100,000", "Missed per 100,000"),
        rows,
    )


if __name__ == "__main__":
    main()
