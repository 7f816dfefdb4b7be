"""Studies of an animal at 5×, from FASTQ, on a reference 9% away: python benches/joint.py"""

import tempfile
from pathlib import Path

import edlib
import numpy as np
from numpy.typing import NDArray

import adnars
from adnars.dna import decode
from adnars.formats.fasta import read_fasta
from harness import ADNARS, measure, print_table

SIZES, LENGTH = (24, 48, 96), 16_500


def diverged(random: np.random.Generator, bases: NDArray, share: float) -> NDArray:
    steps = random.choice([1, 2, 3], len(bases), p=[0.05, 0.9, 0.05]).astype(np.uint8)
    return bases ^ steps * (random.random(len(bases)) < share)


def wrong_bases(out: Path, genomes: list[NDArray]) -> str:
    called = (
        read_fasta(out / f"bone{n}" / f"bone{n}.consensus.fa")[0] for n in range(len(genomes))
    )
    edits = [
        edlib.align(one.sequence.upper(), decode(genome))["editDistance"]
        for one, genome in zip(called, genomes, strict=True)
    ]
    return f"{np.mean(edits):.1f}"


def main() -> None:
    random, rows = np.random.default_rng(0), []
    reference = random.integers(0, 4, LENGTH).astype(np.uint8)
    genomes = [diverged(random, reference, 0.09)]
    # Each descends from an earlier one, so that the alleles have a tree's frequencies.
    while len(genomes) < max(SIZES):
        genomes.append(diverged(random, genomes[random.integers(len(genomes))], 3e-4))
    with tempfile.TemporaryDirectory() as name:
        folder, files = Path(name), []
        for seed, genome in enumerate([*genomes, reference]):
            (fasta := folder / "genome.fa").write_text(f">mt\n{decode(genome)}\n")
            options = {"depth": 5, "format": "single", "cycles": 100, "seed": seed}
            made = adnars.simulate_library(fasta, output=folder / "made", **options)
            files.append(made.files[0].rename(folder / f"bone{seed}.fq.gz"))
        for size, flag in [*((size, "--share") for size in SIZES), (max(SIZES), "--no-share")]:
            out = folder / f"{size}{flag}"
            run = measure(
                ADNARS, "run", *files[:size], "--reference", fasta, flag, "-o", out, repeats=1
            )
            wrong = wrong_bases(out, genomes[:size])
            rows.append([size, flag, f"{run.seconds:.1f}", f"{run.megabytes:.0f}", wrong])
    header = ["Samples", "Option", "Seconds", "MB", "Wrong bases in a complete genome"]
    print_table("run: an animal's samples at 5×", header, rows)


if __name__ == "__main__":
    main()
