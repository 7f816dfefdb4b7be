"""`damage` beside samtools, and its reads beside mapDamage's: python benches/damage.py [PART]

The parts are `speed` and `rescale`. Debian's mapdamage also needs gfortran and liblapack-dev.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

import adnars
from harness import ADNARS, Timing, measure, print_table

GENOME, HETEROZYGOUS_SITES, DEPTH = 200_000, 400, 30
SHORT_CHAIN = ("--burn", 1000, "--adjust", 3, "--iter", 4000)
"""mapDamage's own takes ten minutes, for rates that these reads fix well."""


def times(run: Timing) -> list[str]:
    return [f"{run.seconds:.2f}", f"{run.cpu_seconds:.2f}"]


def pileup(bam: Path, reference: Path) -> NDArray[np.int64]:
    """By site, the bases that a genotyper's filter leaves: the reference's, and its T or A."""
    words = "samtools", "mpileup", "-B", "-q30", "-Q30", "--no-output-ends", "-f", reference, bam
    counts = np.zeros((GENOME, 2), np.int64)
    for line in subprocess.run(
        words, capture_output=True, text=True, check=True
    ).stdout.splitlines():
        _, position, base, _, shown, _ = line.upper().split("\t")
        if product := {"C": "T", "G": "A"}.get(base):
            counts[int(position) - 1] = shown.count(".") + shown.count(","), shown.count(product)
    return counts


def speed(folder: Path) -> None:
    bam = adnars.simulate_library(output=folder / "in", depth=3750, contamination=0.2).files[0]
    runs = {"`samtools view -c`": measure("samtools", "view", "-c", bam)}
    for flags in ("", " -t 1", " --min-score 3", " --rescale", " --mask-ends auto"):
        runs[f"`damage{flags}`"] = measure(
            ADNARS, "damage", bam, "-o", folder / "o", *flags.split()
        )
    rows = [[label, *times(run)] for label, run in runs.items()]
    print_table("damage: a million molecules", ["Command", "Seconds", "CPU seconds"], rows)


def rescale(folder: Path) -> None:
    """One of the individual's two chromosomes has T or A for some of the reference's C and G."""
    random = np.random.default_rng(0)
    bases = random.choice(4, GENOME, p=[0.29, 0.21, 0.21, 0.29])
    sites = random.choice(np.flatnonzero(np.isin(bases, [1, 2])), HETEROZYGOUS_SITES, replace=False)
    is_heterozygous = np.isin(np.arange(GENOME), sites)
    reference, other = fastas = folder / "reference.fa", folder / "other.fa"
    for path, own in zip(fastas, (bases, bases ^ 2 * is_heterozygous), strict=True):
        path.write_text(">1\n" + "".join(np.array(list("ACGT"))[own]) + "\n")
    rows, bam = [], folder / "in.bam"
    for kind in ("double", "half-udg"):
        options = {"reference": reference, "contaminant": reference, "linear": True}
        parts = [
            adnars.simulate_library(
                path,
                output=path.with_suffix(""),
                library=kind,
                depth=DEPTH / 2,
                seed=seed,
                **options,
            ).files[0]
            for seed, path in enumerate((reference, other))
        ]
        pysam.merge("-f", "--write-index", str(bam), *map(str, parts))
        adnars.profile_damage(bam, rescale=True, mask_ends="auto", output=folder / "o")
        words = "-i", bam, "-r", reference, "-d", folder / kind, "--rescale-out", folder / "md.bam"
        measure("mapDamage", "--rescale", *words, *SHORT_CHAIN, repeats=1)
        before = pileup(bam, reference)
        for name, path in (
            ("None", bam),
            ("`--rescale`", folder / "o.rescaled.bam"),
            ("`--mask-ends auto`", folder / "o.masked.bam"),
            ("mapDamage", folder / "md.bam"),
        ):
            counts = pileup(path, reference)
            kept = (counts[it, 1].sum() / before[it, 1].sum() for it in (sites, ~is_heterozygous))
            balance = counts[sites, 1].sum() / counts[sites].sum()
            rows.append([kind, name, *(f"{it:.0%}" for it in kept), f"{balance:.1%}"])
    header = ["Library", "Edit", "True T and A left", "Damage left", "T or A at heterozygous sites"]
    print_table(f"Reads for genotyping at {DEPTH}×, after mpileup -B -q30 -Q30", header, rows)


if __name__ == "__main__":
    for part in (speed, rescale):
        if sys.argv[1:] in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as name:
                part(Path(name))
