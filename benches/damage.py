"""`damage` beside samtools, and `--rescale` beside mapDamage: python benches/damage.py [PART]

The parts are `speed` and `rescale`. Debian's mapdamage also needs gfortran and liblapack-dev.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pysam

import adnars
from adnars import data
from harness import ADNARS, Timing, measure, print_table

DEPTH = 375
GOOD = 20


def times(run: Timing) -> list[str]:
    return [f"{run.seconds:.2f}", f"{run.cpu_seconds:.2f}"]


def qualities(bam: Path) -> list[str]:
    """The shares that are good: of damage by an end and further in, of variants, of the rest.

    The individual's variants are the mismatches that most reads at a site share.
    """
    rows = [
        (site, old.upper() + read.query_sequence[at], min(at, read.query_length - 1 - at), good)
        for read in pysam.AlignmentFile(bam)
        for at, site, old in read.get_aligned_pairs(matches_only=True, with_seq=True)
        if old.islower() or at % 10 == 0
        for good in [read.query_qualities[at] >= GOOD]
    ]
    sites, changes, distances, good = map(np.array, zip(*rows, strict=True))
    is_like_damage = np.isin(changes, ["CT", "GA"])
    is_variant = np.bincount(sites, is_like_damage)[sites] > DEPTH / 2
    damaged = is_like_damage & ~is_variant
    kinds = damaged & (distances < 3), damaged & (distances >= 3), is_variant, ~is_like_damage
    return [f"{good[kind].mean():.0%}" for kind in kinds]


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
    bam = adnars.simulate_library(output=folder / "in", depth=DEPTH).files[0]
    reference = folder / "rcrs.fa"
    reference.write_text(">chrM\n" + data.RCRS.read_text().partition("\n")[2])
    own = measure(ADNARS, "damage", bam, "--rescale", "-o", folder / "o")
    words = "-i", bam, "-r", reference, "-d", folder / "md", "--rescale-out", folder / "md.bam"
    theirs = measure("mapDamage", "--rescale", *words, repeats=1)
    rows = [
        ["Neither", "", "", *qualities(bam)],
        ["mapDamage", *times(theirs), *qualities(folder / "md.bam")],
        ["adnars", *times(own), *qualities(folder / "o.rescaled.bam")],
    ]
    kinds = ["Damage by an end", "Damage further in", "Variants", "Others"]
    header = ["Program", "Seconds", "CPU seconds", *kinds]
    print_table(f"--rescale at {DEPTH}×, and the bases of quality {GOOD} or more", header, rows)


if __name__ == "__main__":
    for part in (speed, rescale):
        if sys.argv[1:] in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as name:
                part(Path(name))
