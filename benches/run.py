"""A study of 96 samples at 30× from FASTQ: python benches/run.py"""

import tempfile
from pathlib import Path

import numpy as np

import adnars
from adnars.references.phylotree import phylotree
from harness import ADNARS, measure, print_table

SAMPLES = 96


def main() -> None:
    haplogroups = np.random.default_rng(0).choice(phylotree().names, (SAMPLES, 2))
    with tempfile.TemporaryDirectory() as name:
        reads, out = Path(name) / "reads", Path(name) / "out"
        for seed, (own, other) in enumerate(haplogroups):
            share = (0, 0.05, 0.3)[seed % 3]
            adnars.simulate_library(
                own,
                output=reads / f"bone{seed}",
                contaminant=other,
                contamination=share,
                duplication=0.15,
                format="pairs",
                seed=seed,
            )
        runs = {
            label: measure(ADNARS, "run", reads, "-o", out, repeats=1)
            for label in ("From FASTQ", "Again, with nothing to redo")
        }
    rows = [[label, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"] for label, run in runs.items()]
    print_table(f"run: {SAMPLES} samples at 30×", ["Run", "Seconds", "MB"], rows)


if __name__ == "__main__":
    main()
