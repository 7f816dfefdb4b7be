"""`mito`'s default beside the published estimates, on genomes that its prior has not made.

    python benches/mito_accuracy.py GENOMES.fa [ANCIENT.bam MODERN.bam]

Each simulated library mixes two of the genomes, and is aligned by `map`. The two BAMs, on the
rCRS, are real libraries whose reads are mixed in known shares.
"""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edlib
import numpy as np
import pysam

import adnars
from adnars.formats.fasta import read_fasta
from harness import print_table, root_mean_square

SHARES = (0, 0, 0, 0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.3, 0.3, 0.4, 0.4, 0.6, 0.8)
WILDCARDS = [("N", base) for base in "ACGT"]
SITES = 16_569
# A BAM, the contaminant's share of its bases and of its molecules, and the endogenous genome.
Made = tuple[Path, float, float, str]


def simulated(genomes: list[str], depth: int, share: float, prefix: Path, seed: int) -> Made:
    files = [prefix.with_suffix(f".{name}.fa") for name in ("own", "other")]
    chosen = np.random.default_rng(seed).choice(len(genomes), 2, replace=False)
    for file, number in zip(files, chosen, strict=True):
        file.write_text(f">genome\n{genomes[number]}\n")
    truth = adnars.simulate_library(
        files[0],
        output=prefix,
        contaminant=files[1],
        contamination=share,
        depth=depth,
        format="molecules",
        seed=seed,
    )
    bam = adnars.map_reads(truth.files[0], output=prefix).bam
    return bam, truth.contamination, truth.contamination_of_molecules, truth.genomes[0].sequence


def mixed(bams: list[str], genome: str, depth: int, share: float, prefix: Path, seed: int) -> Made:
    random, parts = np.random.default_rng(seed), []
    for bam, part in zip(bams, (1 - share, share), strict=True):
        reads = [read for read in pysam.AlignmentFile(bam) if read.mapping_quality >= 20]
        random.shuffle(reads)
        bases = np.cumsum([read.query_length for read in reads])
        parts.append(reads[: np.searchsorted(bases, part * depth * SITES)])
    path = prefix.with_suffix(".bam")
    with pysam.AlignmentFile(path, "wb", header={"SQ": [{"SN": "chrM", "LN": SITES}]}) as out:
        for read in (*parts[0], *parts[1]):
            read.set_tag("RG", None)
            out.write(read)
    own, other = (sum(read.query_length for read in part) for part in parts)
    return path, other / (own + other), len(parts[1]) / sum(map(len, parts)), genome


def one_depth(make: Callable[..., Made], depth: int, prefix: Path) -> list[str]:
    errors, held, widths, wrong, unknown = [], [], [], [], []
    for number, share in enumerate(SHARES):
        bam, of_bases, of_molecules, genome = make(depth, share, prefix, 100 * depth + number)
        found = adnars.reconstruct_mito(bam)
        default, methods = found.contamination, found.methods
        every = (default, methods.database, methods.diagnostic_positions, methods.contammix)
        estimates = np.array([one.estimate for one in (*every, methods.damage_only)], float)
        errors.append(estimates - np.repeat([of_bases, of_molecules], [3, 2]))
        held.append(default.low <= of_bases <= default.high)
        widths.append(default.high - default.low)
        edits = edlib.align(found.endogenous.sequence, genome, additionalEqualities=WILDCARDS)
        wrong.append(edits["editDistance"])
        unknown.append(found.endogenous.unknown_bases)
    return [
        f"{depth}×",
        *map(root_mean_square, np.transpose(errors)),
        f"{sum(held)} of {len(held)}",
        f"{np.median(widths):.3f}",
        f"{np.mean(wrong):.1f}",
        f"{np.median(unknown):,.0f}",
    ]


def main(fasta: str | None = None, *bams: str) -> None:
    if fasta is None:
        print("\nmito_accuracy needs real genomes; see docs/benchmarks.md.")
        return
    genomes = [record.sequence for record in read_fasta(fasta)]
    studies = {"real genomes": (partial(simulated, genomes), (2, 5, 10, 30))}
    if bams:
        whole = adnars.reconstruct_mito(bams[0]).endogenous.sequence
        studies["real reads"] = partial(mixed, list(bams), whole), (2, 5, 15)
    methods = ["Default", "mtCont", "Diagnostic", "contamMix", "Damage alone"]
    others = ["Intervals that hold", "Median width", "Wrong bases, mean", "Ns, median"]
    for title, (make, depths) in studies.items():
        with tempfile.TemporaryDirectory() as folder:
            rows = [one_depth(make, depth, Path(folder) / "library") for depth in depths]
        print_table(f"mito on {title}", ["Depth", *methods, *others], rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
