"""`xcontam` with a phased panel: python benches/linkage.py [accuracy | speed]. It needs msprime.

The panel's people have grown fast since a bottleneck, and the ancient males are of a small
population that left them 800 generations ago. One stretch of 10 Mb, with hotspots of recombination
that no map tells of, is laid end to end, each time with other people.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import msprime
import numpy as np
import pysam

import adnars
from harness import ADNARS, measure, print_table, root_mean_square

START, STRETCH, STRETCHES = 3_000_000, 10_000_000, 15
PRESENT, ANCIENT = 4000, 100
SHARES = (0, 0, 0.01, 0.03, 0.05, 0.08, 0.12, 0.2)
LIBRARIES = ((0.1, "half-udg"), (0.05, "double"), (0.02, "half-udg"))


class People:
    def __init__(self, haplotypes: int) -> None:
        history = msprime.Demography()
        history.add_population(name="present", initial_size=100_000, growth_rate=0.004)
        history.add_population(name="ancient", initial_size=2500)
        history.add_population(name="common", initial_size=3000)
        history.add_population_split(800, derived=["present", "ancient"], ancestral="common")
        history.add_population_parameters_change(2200, initial_size=11_000, population="common")
        edges = np.sort(np.r_[0 : STRETCH + 1 : 50_000, 2000:STRETCH:50_000])
        rates = msprime.RateMap(position=edges, rate=np.resize([1.2e-7, 2e-9], len(edges) - 1))
        samples = [
            msprime.SampleSet(PRESENT, "present", ploidy=1),
            msprime.SampleSet(ANCIENT, "ancient", time=300, ploidy=1),
        ]
        trees = msprime.sim_ancestry(
            samples, demography=history, recombination_rate=rates, random_seed=1
        )
        trees = msprime.sim_mutations(trees, rate=1.25e-8, model="binary", random_seed=1)
        rows = {int(it.site.position): it.genotypes.astype(np.uint8) for it in trees.variants()}
        rows = {at: row for at, row in rows.items() if 0.01 <= row[:PRESENT].mean() <= 0.99}
        self.random, self.haplotypes = np.random.default_rng(1), haplotypes
        self.carriers = np.array(list(rows.values()))
        self.positions = START + np.add.outer(STRETCH * np.arange(STRETCHES), list(rows))
        self.alleles = self.random.choice(["CT", "TC", "GA", "AG", "AC", "GT"], len(rows))
        self.orders = [self.random.permutation(PRESENT) for _ in range(STRETCHES)]

    def write_vcf(self, path: Path) -> None:
        names = "".join(f"\tS{number}" for number in range(self.haplotypes // 2))
        header = (
            f"##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT{names}"
        )
        with (
            path.open("wb") as file,
            subprocess.Popen(["gzip", "-1"], stdin=subprocess.PIPE, stdout=file) as gzip,
        ):
            gzip.stdin.write(header.encode())
            for positions, order in zip(self.positions, self.orders, strict=True):
                calls = np.resize(
                    np.frombuffer(b"\t0|0", np.uint8), (len(positions), 2 * self.haplotypes)
                )
                calls[:, 1::2] += self.carriers[:, order[: self.haplotypes]]
                for at, (one, other), row in zip(positions, self.alleles, calls, strict=True):
                    gzip.stdin.write(f"\nX\t{at + 1}\t.\t{one}\t{other}\t.\t.\t.\tGT".encode())
                    gzip.stdin.write(row)

    def write_bam(self, path: Path, depth: float, share: float, library: str) -> None:
        """Each person is simulated from a panel in which his alleles are the only ones."""
        male = PRESENT + self.random.integers(ANCIENT, size=STRETCHES)
        contaminant = [self.random.choice(order[self.haplotypes :]) for order in self.orders]
        parts, table = [], path.with_name("person.tsv")
        for person, part, options in (
            (male, 1 - share, {"library": library}),
            (contaminant, share, {"damage": 0}),
        ):
            if part:
                has = self.carriers[:, person].T.ravel()
                rows = zip(
                    self.positions.ravel(), np.tile(self.alleles, STRETCHES), has, strict=True
                )
                table.write_text("".join(f"{at} {it[1]} {own} + {it[0]}\n" for at, it, own in rows))
                truth = adnars.simulate_library(
                    output=path.with_name(f"part{len(parts)}"),
                    panel=table,
                    depth=depth * part,
                    seed=int(self.random.integers(2**31)),
                    **options,
                )
                parts.append(str(truth.files[0]))
        pysam.merge("-f", "-l", "1", "--write-index", str(path), *parts)


def accuracy(folder: Path) -> None:
    people, panel, bam, rows = People(500), folder / "panel.vcf.gz", folder / "x.bam", []
    people.write_vcf(panel)
    for depth, library in LIBRARIES:
        found = []
        for share in SHARES:
            people.write_bam(bam, depth, share, library)
            found.append(adnars.estimate_x_contamination(bam, panel=panel, index_cache=folder))
        pairs = [(it.contamination, share) for it, share in zip(found, SHARES, strict=True)]
        errors = [it.estimate - share for it, share in pairs]
        held = sum(it.low <= share <= it.high for it, share in pairs)
        figures = root_mean_square(errors), f"{np.mean(errors):+.3f}", f"{held} of {len(SHARES)}"
        rows.append([f"{depth}×, {library}", *figures])
    header = ["Library", "Error (RMS)", "Mean error", "Intervals that hold"]
    print_table("xcontam with 500 haplotypes", header, rows)


def speed(folder: Path) -> None:
    panel, bam, rows = folder / "panel.vcf.gz", folder / "x.bam", []
    for haplotypes in (500, 3800):
        people = People(haplotypes)
        people.write_vcf(panel)
        people.write_bam(bam, 0.1, 0.05, "half-udg")
        words = (
            ADNARS,
            "xcontam",
            bam,
            "--panel",
            panel,
            "--index-cache",
            folder,
            "-o",
            folder / "o",
        )
        first, later = measure(*words, repeats=1), measure(*words)
        seconds = (f"{it:.1f}" for it in (first.seconds, later.seconds, later.cpu_seconds))
        sizes = f"{haplotypes:,}", f"{people.positions.size:,}"
        rows.append([*sizes, *seconds, f"{first.megabytes:.0f}, {later.megabytes:.0f}"])
    header = ["Haplotypes", "Sites", "First run, s", "Later, s", "Later, CPU s", "MB"]
    print_table("xcontam with linkage at 0.1×", header, rows)


if __name__ == "__main__":
    for part in (accuracy, speed):
        if sys.argv[1:] in ([], [part.__name__]):
            with tempfile.TemporaryDirectory() as name:
                part(Path(name))
