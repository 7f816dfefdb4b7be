"""`damage` beside samtools, and `--rescale` beside mapDamage: python benches/damage.py"""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pysam

import adnars
from adnars import data
from harness import ADNARS, Timing, measure, print_table

DEPTHS = 3750, 375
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
    is_variant = np.bincount(sites, is_like_damage)[sites] > DEPTHS[1] / 2
    damaged = is_like_damage & ~is_variant
    kinds = damaged & (distances < 3), damaged & (distances >= 3), is_variant, ~is_like_damage
    return [f"{good[kind].mean():.0%}" for kind in kinds]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        deep, thin = (
            adnars.simulate_library(
                output=folder / f"x{depth}", depth=depth, contamination=share
            ).files[0]
            for depth, share in zip(DEPTHS, (0.2, 0), strict=True)
        )
        ours = ADNARS, "damage", deep, "-o", folder / "o"
        runs = {
            "`samtools view -c`": measure("samtools", "view", "-c", deep),
            "`damage`": measure(*ours),
            "`damage -t 1`": measure(*ours, "-t", 1),
            **{
                f"`damage {flag}`": measure(*ours, *flag.split(), repeats=2)
                for flag in ("--min-score 3", "--rescale", "--mask-ends auto")
            },
        }
        rows = [[label, *times(run)] for label, run in runs.items()]
        print_table("damage: a million molecules", ["Command", "Seconds", "CPU seconds"], rows)

        reference = shutil.copy(data.RCRS, folder / "rcrs.fa")
        lines = Path(reference).read_text().splitlines()
        Path(reference).write_text("\n".join([">chrM", *lines[1:], ""]))
        own = measure(ADNARS, "damage", thin, "--rescale", "-o", folder / "o")
        theirs = measure(
            *("mapDamage", "-i", thin, "-r", reference, "-d", folder / "md", "--rescale"),
            *("--rescale-out", folder / "md.bam"),
            repeats=1,
        )
        rows = [
            ["Neither", "", "", *qualities(thin)],
            ["mapDamage", *times(theirs), *qualities(folder / "md.bam")],
            ["adnars", *times(own), *qualities(folder / "o.rescaled.bam")],
        ]
    header = [
        "Seconds",
        "CPU seconds",
        "Damage, 3 bases",
        "Damage, further in",
        "Variants",
        "Others",
    ]
    print_table(
        f"--rescale: 100,000 molecules; bases of quality {GOOD}", ["Program", *header], rows
    )


if __name__ == "__main__":
    main()
