"""Whether `damage`'s intervals hold: python benches/damage_calibration.py [LIBRARIES [SEED]]

Each library has its own kind, share, damage, lengths, quality and size. The simulator's overhangs
are geometric and it has a nick, as the estimator's model does not. The two people differ from the
reference and from each other, ten times as often at CpG.
"""

import sys
import tempfile
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam

import adnars
from harness import print_table, root_mean_square

GENOME = 1_100_000
SHARES = (0, 0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.8, 0.9)


@dataclass(frozen=True)
class Kind:
    name: str
    library: str
    molecules: tuple[int, int] = (5000, 200_000)
    nuclear: bool = True
    levels: tuple[float, ...] = (1,)
    """The ancient molecules are split evenly among these levels of damage."""


KINDS = (
    Kind("Double-stranded", "double"),
    Kind("Single-stranded", "single"),
    Kind("Half UDG", "half-udg", (50_000, 500_000)),
    Kind("Full UDG", "full-udg", (200_000, 600_000)),
    Kind("3′ end only", "3-prime-only", (30_000, 300_000)),
    Kind("Mitochondrial, double-stranded", "double", (5000, 100_000), nuclear=False),
    Kind("Uneven: half a fifth as damaged", "single", levels=(1, 0.2)),
    Kind("Uneven: four levels", "double", levels=(1, 0.6, 0.45, 0.3)),
)


def write_genomes(folder: Path, random: np.random.Generator) -> None:
    """A reference with a mammal's lack of CpG, and two people."""
    bases = random.choice(4, GENOME, p=[0.29, 0.21, 0.21, 0.29])
    cpg = np.flatnonzero((bases[:-1] == 1) & (bases[1:] == 2))
    lost = random.random(len(cpg)) < 0.75
    bases[cpg[lost] + random.integers(2, size=lost.sum())] ^= 2
    rates = np.full(GENOME, 4e-4)
    rates[np.r_[cpg[~lost], cpg[~lost] + 1]] *= 10
    for name in ("reference", "individual", "contaminant"):
        own = bases ^ 2 * (random.random(GENOME) < rates * (name != "reference"))
        letters = np.frombuffer(b"ACGT", np.uint8)[own].tobytes().decode()
        (folder / f"{name}.fa").write_text(f">1\n{letters}\n")


def library(
    folder: Path, kind: Kind, random: np.random.Generator
) -> tuple[adnars.DamageResult, float]:
    """What `damage` finds, and the contaminant's true share of the molecules."""
    share, length = random.choice(SHARES), random.uniform(42, 65)
    damage, quality = random.uniform(0.5, 1.2), random.uniform(28, 38)
    molecules = np.exp(random.uniform(*np.log(kind.molecules)))
    sources = [("contaminant", "H1c", share, length * random.uniform(1, 1.5), 0)]
    part = (1 - share) / len(kind.levels)
    sources += [("individual", "U5b2b", part, length, damage * level) for level in kind.levels]
    bams, counts = [], []
    for name, haplogroup, part, median, level in sources:
        # The people have no indels, so each is laid on the reference as on its own genome.
        fasta = folder / f"{name}.fa"
        genomes = {"endogenous": fasta, "contaminant": fasta, "reference": fasta, "linear": True}
        truth = adnars.simulate_library(
            output=folder / f"part{len(bams)}",
            library=kind.library,
            depth=molecules * part * median / (GENOME if kind.nuclear else 16569),
            damage=level,
            methylation=0.8 * kind.nuclear,
            length=median,
            quality=quality,
            seed=int(random.integers(2**31)),
            **(genomes if kind.nuclear else {"endogenous": haplogroup}),
        )
        bams.append(str(truth.files[0]))
        counts.append(truth.genomes[0].molecules)
    pysam.cat("-o", str(bam := folder / "all.bam"), *bams)
    reference = folder / "reference.fa" if kind.nuclear else None
    return adnars.profile_damage(bam, reference=reference), counts[0] / sum(counts)


def row(name: str, found: list[tuple[adnars.DamageResult, float]]) -> list[object]:
    given = [(it, truth) for it, truth in found if it.contamination.estimate is not None]
    tops = [truth <= it.contamination.high for it, truth in given]
    bounds = zip(given, tops, strict=True)
    held = np.array(
        [
            [top and low <= truth for low in (it.contamination.low, it.least_contamination)]
            for (it, truth), top in bounds
        ]
    ).reshape(-1, 2)
    return [
        name,
        f"{len(given)} of {len(found)}",
        *held.sum(axis=0),
        root_mean_square(it.contamination.estimate - truth for it, truth in given),
        f"{np.median([it.contamination.high - it.contamination.low for it, _ in given]):.3f}",
        sum(it.libraries[0].uneven_damage for it, _ in given),
    ]


def main(libraries: int = 240, seed: int = 0) -> None:
    random, found = np.random.default_rng(seed), defaultdict(list)
    with tempfile.TemporaryDirectory() as name:
        write_genomes(folder := Path(name), random)
        for number in range(libraries):
            kind = KINDS[number % len(KINDS)]
            found[kind].append(library(folder, kind, random))
    rows = [row(kind.name, own) for kind, own in found.items()]
    even = [one for kind, own in found.items() if len(kind.levels) == 1 for one in own]
    every = [one for own in found.values() for one in own]
    header = ["Libraries", "With an estimate", "Intervals that hold", "From `least_contamination`"]
    header += ["Error (RMS)", "Median width", "Called uneven"]
    title = "Contamination from damage alone"
    print_table(title, header, [*rows, row("All even ones", even), row("All", every)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
