"""Speed and memory of `mito` and `damage`, as whole commands: python benches/mito.py"""

import argparse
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="COMMAND", help="another release of adnars")
    against, rows = parser.parse_args().against, []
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
            if against:
                other = measure(against, "mito", truth.files[0], "-o", f"{prefix}-other")
                rows[-1].append(f"{mito.seconds / other.seconds:.2f}")
        bam = truth.files[0]
        pileup = measure(f"samtools mpileup -B -d 0 {bam} > /dev/null").seconds
        count = measure("samtools", "view", "-c", bam).seconds
    header = ["Depth", "Molecules", "mito, s", "mito, MB", "damage, s"]
    header += ["mito's time, against the other release"] * bool(against)
    print_table("mito and damage", header, rows)
    ratios = [
        ["`mito`", "`samtools mpileup -B -d 0`", f"{pileup:.2f}", f"{mito.seconds / pileup:.2f}"],
        ["`damage`", "`samtools view -c`", f"{count:.2f}", f"{damage.seconds / count:.2f}"],
    ]
    print_table(
        "The deepest, beside samtools", ["Stage", "Peer", "Peer, s", "Time over the peer's"], ratios
    )


if __name__ == "__main__":
    main()
