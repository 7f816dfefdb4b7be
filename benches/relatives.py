"""What `mito --relatives` gains on a thin archaic library, whose own genome is left out.

python benches/relatives.py ARCHAIC.fa LIVING.fa
"""

import sys
import tempfile
from pathlib import Path

import edlib
import numpy as np

import adnars
from adnars.formats.fasta import FastaRecord, format_fasta, read_fasta
from harness import print_table

DEPTH, CONTAMINATION, LIBRARIES = 1, 0.3, 12
WILDCARDS = [("N", base) for base in "ACGT"]


def study(own: FastaRecord, others: list[FastaRecord], living: list[FastaRecord]) -> list[str]:
    figures, named = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "own.fa").write_text(format_fasta([own]))
        (folder / "relatives.fa").write_text(format_fasta(others))
        for seed in range(LIBRARIES):
            (folder / "other.fa").write_text(format_fasta([living[seed % len(living)]]))
            truth = adnars.simulate_library(
                folder / "own.fa",
                output=folder / "library",
                contaminant=folder / "other.fa",
                contamination=CONTAMINATION,
                depth=DEPTH,
                format="molecules",
                seed=seed,
            )
            bam = adnars.map_reads(truth.files[0], output=folder / "library").bam
            for relatives in (None, folder / "relatives.fa"):
                found = adnars.reconstruct_mito(bam, relatives=relatives)
                genome = found.endogenous
                edits = edlib.align(genome.sequence, own.sequence, additionalEqualities=WILDCARDS)
                figures.append((edits["editDistance"], genome.length - genome.unknown_bases))
            named.append(found.people[0].lineage is not None)
    without, given = np.reshape(figures, (LIBRARIES, 2, 2)).mean(axis=0)
    cells = [f"{wrong:.1f} of {called:,.0f}" for wrong, called in (without, given)]
    return [own.name, *cells, f"{given[0] / without[0]:.2f}", f"{sum(named)} of {LIBRARIES}"]


def main(archaic: str | None = None, living: str = "") -> None:
    if archaic is None:
        print("\nrelatives needs real genomes; see docs/benchmarks.md.")
        return
    genomes, people = read_fasta(archaic), read_fasta(living)
    rows = [study(own, [one for one in genomes if one is not own], people) for own in genomes]
    header = ["Genome", "Wrong bases", "With `--relatives`", "Ratio", "Lineage named"]
    print_table(f"mito at {DEPTH}× with {CONTAMINATION:.0%} contamination", header, rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
