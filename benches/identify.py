"""`identify` against bwa aln: python benches/identify.py [READS] [--panel FASTA] [--genomes N]

One read in a hundred is from six genomes of the panel, and the rest are random. Without `--panel`,
the genomes are evolved from the rCRS.
"""

import argparse
import gzip
import json
import shutil
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import adnars
from adnars import data
from adnars.dna import LETTERS, decode, encode
from adnars.formats.fasta import FastaRecord, format_fasta, read_fasta
from harness import ADNARS, Timing, measure, print_table

OWN_SHARE, SPECIES, LONGEST = 0.01, 6, 90


def evolved_panel(count: int) -> list[FastaRecord]:
    """Each genome branches off an earlier one, the later by shorter branches."""
    rng = np.random.default_rng(1)
    genomes = [encode(read_fasta(data.RCRS)[0].sequence.replace("N", ""))]
    rates = rng.gamma(0.3, 1 / 0.3, len(genomes[0]))
    while len(genomes) < count:
        length = rng.uniform(0.02, 0.3) / len(genomes) ** 0.15
        kinds = rng.choice(np.array([2, 1, 3], np.uint8), len(rates), p=[0.85, 0.08, 0.07])
        changed = rng.random(len(rates)) < -np.expm1(-2 * rates * length) / 2
        genomes.append(genomes[rng.integers(len(genomes))] ^ (kinds * changed))
    return [FastaRecord(f"g{at}", decode(_with_indels(rng, it))) for at, it in enumerate(genomes)]


def _with_indels(rng: np.random.Generator, genome: NDArray[np.uint8]) -> NDArray[np.uint8]:
    shorter = np.delete(genome, rng.integers(len(genome), size=10))
    return np.insert(shorter, rng.integers(len(shorter), size=10), rng.integers(4, size=10))


def write_reads(folder: Path, genomes: list[FastaRecord], count: int) -> Path:
    path, rng = folder / f"reads-{count}.fq.gz", np.random.default_rng(count)
    with path.open("wb") as out:
        for number, genome in enumerate(genomes):
            (source := folder / "source.fa").write_text(format_fasta([genome]))
            depth = OWN_SHARE * count / len(genomes) * 57.5 / len(genome.sequence)
            made = adnars.simulate_library(
                source, output=folder / "own", depth=depth, format="molecules", seed=number
            )
            out.write(made.files[0].read_bytes())
        foreign = round((1 - OWN_SHARE) * count)
        for first in range(0, foreign, 100_000):
            lengths = rng.integers(30, LONGEST, min(100_000, foreign - first)).tolist()
            rows = LETTERS[rng.integers(4, size=(len(lengths), LONGEST))]
            text = b"".join(
                b"@foreign%d\n%s\n+\n%s\n" % (first + at, row[:size].tobytes(), b"F" * size)
                for at, (row, size) in enumerate(zip(rows, lengths, strict=True))
            )
            out.write(gzip.compress(text, 1))
    return path


def cells(timing: Timing) -> list[str]:
    return [f"{timing.seconds:.1f}", f"{timing.cpu_seconds:.1f}", f"{timing.megabytes:,.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reads", type=int, nargs="?", default=1_000_000)
    parser.add_argument("--panel", type=Path)
    parser.add_argument("--genomes", type=int, default=1000)
    parser.add_argument("--threads", type=int, default=2)
    options = parser.parse_args()
    whole = read_fasta(options.panel) if options.panel else evolved_panel(options.genomes)
    quarter = whole[::4]
    present = quarter[:: max(len(quarter) // SPECIES, 1)][:SPECIES]
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        sizes = (options.reads // 4, options.reads, 4 * options.reads)
        reads = {count: write_reads(folder, present, count) for count in (1000, *sizes)}
        for genomes, counts in ((whole, sizes), (quarter, [options.reads])):
            (panel := folder / f"panel-{len(genomes)}.fa").write_text(format_fasta(genomes))
            flags = "--species", panel, "--index-cache", folder, "-t", options.threads
            command = ADNARS, "identify", *flags, "-o", folder / "out"
            built = measure(*command, reads[1000], repeats=1)
            rows.append(["identify, building the index", len(genomes), "1,000", *cells(built), ""])
            for count in counts:
                timing = measure(*command, reads[count], repeats=1)
                found = json.loads((folder / "out.identify.json").read_text())["taxa"]
                rows.append(["identify", len(genomes), f"{count:,}", *cells(timing), len(found)])
        if shutil.which("bwa"):
            panel, sample = folder / f"panel-{len(whole)}.fa", reads[options.reads]
            rows.append(
                ["bwa index", len(whole), "", *cells(measure("bwa", "index", panel, repeats=1)), ""]
            )
            script = f"bwa aln -t {options.threads} {panel} {sample} > {folder}/out.sai"
            timing = measure(script, repeats=1)
            rows.append(["bwa aln", len(whole), f"{options.reads:,}", *cells(timing), ""])
    header = ["Command", "Genomes", "Reads", "Seconds", "CPU seconds", "MB", f"Taxa, of {SPECIES}"]
    print_table(f"identify, on {options.threads} threads", header, rows)


if __name__ == "__main__":
    main()
