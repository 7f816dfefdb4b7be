"""What `map --genome` adds to bare bwa: python benches/genome.py [THREADS]"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import adnars
from adnars.dna import decode
from adnars.formats.fasta import FastaRecord, format_fasta
from harness import ADNARS, measure, print_table

GENOME, MOLECULES, ENDOGENOUS = 20_000_000, 200_000, 0.25
MEAN_LENGTH = 58


def write_library(folder: Path) -> None:
    reads, random = b"", np.random.default_rng(0)
    for name, size, share in (("genome", GENOME, ENDOGENOUS), ("soil", 10**6, 1 - ENDOGENOUS)):
        bases = decode(random.integers(4, size=size, dtype=np.uint8))
        (fasta := folder / f"{name}.fa").write_text(format_fasta([FastaRecord(name, bases)]))
        depth = share * MOLECULES * MEAN_LENGTH / size
        made = adnars.simulate_library(fasta, output=folder / name, depth=depth, format="molecules")
        reads += made.files[0].read_bytes()
    (folder / "reads.fq.gz").write_bytes(reads)


def main() -> None:
    threads = int(sys.argv[1]) if sys.argv[1:] else 2
    with tempfile.TemporaryDirectory() as name:
        write_library(Path(name))
        genome, reads = f"{name}/genome.fa", f"{name}/reads.fq.gz"
        measure("bwa", "index", genome, repeats=1)
        bare = (
            f"bwa aln -t {threads} -n 0.01 -o 2 -l 1024 {genome} {reads} > {name}/a.sai; "
            f"bwa samse {genome} {name}/a.sai {reads} > {name}/a.sam"
        )
        ours = f"{ADNARS} map {reads} --genome {genome} -t {threads} -o {name}/out"
        runs = {"`bwa aln`, `samse`, to SAM": bare, "`adnars map --genome`, to a sorted BAM": ours}
        times = {label: measure(script, repeats=2) for label, script in runs.items()}
    base = next(iter(times.values()))
    print_table(
        f"map --genome: {MOLECULES:,} molecules on {GENOME // 10**6} Mb",
        ["Program", "Seconds", "CPU seconds", "Against bwa"],
        [
            [
                label,
                f"{run.seconds:.1f}",
                f"{run.cpu_seconds:.1f}",
                f"{run.seconds / base.seconds:.2f}",
            ]
            for label, run in times.items()
        ],
    )


if __name__ == "__main__":
    main()
