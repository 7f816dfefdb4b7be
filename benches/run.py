"""A study at 30× from FASTQ, and the same command again with nothing to do."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

import adnars
from adnars.references.phylotree import phylotree
from harness import ADNARS, measure, print_table

RUNS = {"From FASTQ": 1, "Again, with nothing to redo": 3}
"""With their repeats."""


def write_study(folder: Path, samples: int) -> None:
    haplogroups = np.random.default_rng(0).choice(phylotree().names, (samples, 2))
    for seed, (own, other) in enumerate(haplogroups):
        adnars.simulate_library(
            own,
            output=folder / f"bone{seed}",
            contaminant=other,
            contamination=(0, 0.05, 0.3)[seed % 3],
            duplication=0.15,
            format="pairs",
            seed=seed,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=96)
    parser.add_argument("--against", metavar="COMMAND", help="another release of adnars")
    chosen, rows = parser.parse_args(), []
    with tempfile.TemporaryDirectory() as name:
        reads = Path(name) / "reads"
        write_study(reads, chosen.samples)
        for label, repeats in RUNS.items():
            ours = measure(ADNARS, "run", reads, "-o", f"{name}/ours", repeats=repeats)
            each = ours.seconds / chosen.samples
            rows.append([label, f"{ours.seconds:.1f}", f"{each:.3f}", f"{ours.megabytes:.0f}"])
            if chosen.against:
                other = measure(
                    chosen.against, "run", reads, "-o", f"{name}/other", repeats=repeats
                )
                rows[-1].append(f"{ours.seconds / other.seconds:.2f}")
    header = ["Run", "Seconds", "Seconds a sample", "MB"]
    header += ["Time, against the other release"] * bool(chosen.against)
    print_table(f"run: {chosen.samples} samples at 30×", header, rows)


if __name__ == "__main__":
    main()
