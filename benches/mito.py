"""Speed and memory of `mito` and `damage`, as whole commands: python benches/mito.py"""

import tempfile
from pathlib import Path

import adnars
from harness import ADNARS, measure, print_table

# The mitochondrial depth, and that of each nuclear copy.
LIBRARIES = {
    "5×": (5, 0),
    "50×": (50, 0),
    "30×, shotgun": (30, 0.3),
    "375×": (375, 0),
    "3,750×": (3750, 0),
}


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        prefix = Path(folder) / "library"
        for name, (depth, nuclear) in LIBRARIES.items():
            truth = adnars.simulate_library(
                output=prefix, depth=depth, contamination=0.2, nuclear_depth=nuclear
            )
            molecules = sum(genome.molecules for genome in truth.genomes)
            mito, damage = (
                measure(ADNARS, stage, truth.files[0], "-o", prefix) for stage in ("mito", "damage")
            )
            figures = [f"{mito.seconds:.2f}", f"{mito.megabytes:.0f}", f"{damage.seconds:.2f}"]
            rows.append([name, f"{molecules:,}", *figures])
    print_table("mito and damage", ["Depth", "Molecules", "mito, s", "mito, MB", "damage, s"], rows)


if __name__ == "__main__":
    main()
