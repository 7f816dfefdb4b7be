"""`adnars consensus` against the thesis's simulations and `samtools consensus`, and its speed.

The thesis has 100 alignments of each kind; `--replicates 100` repeats that. Needs bwa and samtools.
"""

import argparse
import subprocess
import tempfile
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edlib
import numpy as np
from numpy.typing import NDArray

import adnars
from adnars.consensus.options import METHODS, PRIORS
from adnars.dna import decode, encode
from adnars.formats.fasta import FastaRecord, format_fasta, read_fasta
from harness import ADNARS, measure, print_table

Codes = NDArray[np.uint8]
A, C, G, T = range(4)

# Sections 5.4.1 and 7.4.2 of the thesis.
GENOME, READ = 1000, 100
DEPTHS = (5, 10, 15, 20)
QUALITIES = {"good": 36, "poor": 26}
INSERTIONS, DELETIONS = 9e-5, 11e-5
NICK, OVERHANG_END, DOUBLE_STRANDED, SINGLE_STRANDED = 0.03, 0.4, 0.02, 0.4
DIVERGENCE = 0.01
"""What its results at uncovered sites imply, and what `bwa aln` can map."""

SHORT_RUN = {"chains": 2, "sweeps": 40}
PUBLISHED = {**SHORT_RUN, "error_prior": "published"}
MODERN: dict[str, dict[str, Any]] = {
    "em": {"method": "em"},
    "em-quality": {"method": "em-quality"},
    "gibbs, standard": {"method": "gibbs", "prior": "reference", **PUBLISHED},
    "gibbs, two-tier": {"method": "gibbs", **PUBLISHED},
    "gibbs, standard, weak errors": {"method": "gibbs", "prior": "reference", **SHORT_RUN},
    "posterior": {},
}
ANCIENT: dict[str, dict[str, Any]] = {
    "gibbs-deamination, standard": {
        "method": "gibbs-deamination",
        "prior": "reference",
        **PUBLISHED,
    },
    "gibbs-deamination, two-tier": {"method": "gibbs-deamination", **PUBLISHED},
    "posterior": {},
}
# Percent of genomes with no wrong covered site, good and then poor, by depth: its tables 5.4.1,
# 6.5.1, 6.5.4, 7.5.1 and 7.5.4, with the RefGenome prior.
THESIS = {
    "em": (82, 90, 99, 96, 85, 90, 99, 97),
    "em-quality": (88, 95, 99, 98, 90, 94, 99, 98),
    "gibbs, standard": (83, 91, 99, 97, 86, 90, 99, 98),
    "gibbs, two-tier": (94, 96, 99, 98, 92, 94, 100, 98),
    "gibbs-deamination, standard": (53, 68, 65, 73, 12, 43, 48, 55),
    "gibbs-deamination, two-tier": (80, 79, 83, 78, 29, 61, 61, 73),
}
KINDS = [(quality, depth) for quality in QUALITIES for depth in DEPTHS]
SAMTOOLS = "samtools consensus"


@dataclass(frozen=True)
class Alignment:
    """Each replicate is one contig."""

    bam: Path
    reference: Path
    truths: Codes


@dataclass(frozen=True)
class Score:
    """Means over the replicates."""

    right_where_covered: float
    right_everywhere: float
    entropy_where_covered: float = float("nan")


def shell(script: str, *words: object) -> None:
    command = ["bash", "-eo", "pipefail", "-c", script, "bash", *map(str, words)]
    subprocess.run(command, check=True, capture_output=True)


def align(reads: Path, reference: Path, bam: Path) -> None:
    script = """bwa index "$2"; bwa aln -n 0.01 -o 2 -l 1024 "$2" "$1" | bwa samse "$2" - "$1" |
        samtools sort -o "$3"; samtools index "$3" """
    shell(script, reads, reference, bam)


def write_genomes(path: Path, genomes: list[str]) -> Path:
    path.write_text(format_fasta(FastaRecord(f"g{n}", bases) for n, bases in enumerate(genomes)))
    return path


def deaminate(reads: Codes, random: np.random.Generator) -> None:
    """Briggs et al. (2007): half of the ends have an overhang, and past a nick G reads as A."""
    at, size = np.arange(READ), (len(reads), 1)
    five, three = (
        (random.geometric(OVERHANG_END, size) - 1) * random.integers(2, size=size) for _ in "53"
    )
    in_three = at >= READ - three
    copied = in_three | (at >= np.maximum(five, random.geometric(NICK, size)))
    rates = np.where((at < five) | in_three, SINGLE_STRANDED, DOUBLE_STRANDED)
    hit = random.random(reads.shape) < rates
    reads[hit & ~copied & (reads == C)] = T
    reads[hit & copied & (reads == G)] = A


def simulate(folder: Path, replicates: int, quality: str, depth: int, ancient: bool) -> Alignment:
    random = np.random.default_rng([QUALITIES[quality], depth, ancient])
    references = random.integers(4, size=(replicates, GENOME), dtype=np.uint8)

    def changed(codes: Codes, chance: Any) -> Codes:
        steps = random.integers(1, 4, codes.shape, dtype=np.uint8)
        return np.asarray(codes ^ steps * (random.random(codes.shape) < chance))

    truths = changed(references, DIVERGENCE)
    owners = np.repeat(np.arange(replicates), depth * GENOME // READ)[:, None]
    reads = truths[owners, random.integers(GENOME - READ + 1, size=owners.shape) + np.arange(READ)]
    reads = np.where(random.random(owners.shape) < 0.5, reads, 3 - reads[:, ::-1])
    if ancient:
        deaminate(reads, random)
    # Most bases lie just over the mean, and a few far under it, as on a HiSeq.
    scores = np.clip(QUALITIES[quality] + 3 - random.exponential(3, reads.shape).round(), 2, 41)
    reads = changed(reads, 10 ** (-scores / 10))
    records = []
    for number, (read, score) in enumerate(zip(reads, scores.astype(np.uint8), strict=True)):
        copies = random.choice(3, READ, p=[DELETIONS, 1 - DELETIONS - INSERTIONS, INSERTIONS])
        letters = (score.repeat(copies) + 33).tobytes().decode()
        records.append(f"@r{number}\n{decode(read.repeat(copies))}\n+\n{letters}\n")
    (folder / "reads.fq").write_text("".join(records))
    reference = write_genomes(folder / "reference.fa", [decode(row) for row in references])
    align(folder / "reads.fq", reference, folder / "reads.bam")
    return Alignment(folder / "reads.bam", reference, truths)


def score_adnars(
    alignment: Alignment, options: Mapping[str, Any]
) -> tuple[Score, NDArray[np.bool_]]:
    """Also, which sites are covered."""
    rows, covered = [], []
    for number, truth in enumerate(alignment.truths):
        (contig,) = adnars.call_consensus(
            alignment.bam,
            reference=alignment.reference,
            region=f"g{number}",
            linear=True,
            threads=1,
            **options,
        ).contigs
        seen = contig.sites.depths > 0
        wrong = encode(contig.sites.bases.tobytes().decode().upper()) != truth
        whole = contig.length == GENOME
        entropy = contig.sites.entropies[seen].sum()
        rows.append((whole and not wrong[seen].any(), whole and not wrong.any(), entropy))
        covered.append(seen)
    return Score(*np.mean(rows, axis=0)), np.array(covered)


def score_samtools(alignment: Alignment, covered: NDArray[np.bool_]) -> Score:
    """With no cutoff, so that it calls every covered site as the others do."""
    out = alignment.bam.with_suffix(".fa")
    shell(
        'samtools consensus -a -C 0 --show-del yes --show-ins no "$1" | tr "*" N > "$2"',
        alignment.bam,
        out,
    )
    wrong = np.array([encode(record.sequence) for record in read_fasta(out)]) != alignment.truths
    return Score(1 - (wrong & covered).any(axis=1).mean(), 1 - wrong.any(axis=1).mean())


def score_kind(
    kind: tuple[str, int], replicates: int, ancient: bool, methods: Mapping[str, Mapping[str, Any]]
) -> dict[str, Score]:
    with tempfile.TemporaryDirectory() as folder:
        alignment, scores = simulate(Path(folder), replicates, *kind, ancient), {}
        for name, options in methods.items():
            scores[name], covered = score_adnars(alignment, options)
        return scores | {SAMTOOLS: score_samtools(alignment, covered)}


def repeat_thesis(pool: ProcessPoolExecutor, replicates: int) -> None:
    header = ["Method", *(f"{quality} {depth}×" for quality, depth in KINDS)]
    for title, ancient, methods in (("5.4 and 6.5", False, MODERN), ("7.5", True, ANCIENT)):
        jobs = [pool.submit(score_kind, kind, replicates, ancient, methods) for kind in KINDS]
        columns = [job.result() for job in jobs]
        by_method = {name: [column[name] for column in columns] for name in columns[0]}
        covered = []
        for name, scores in by_method.items():
            theirs = [f" ({share})" for share in THESIS.get(name, ())] or [""] * len(scores)
            ours = (f"{100 * score.right_where_covered:.0f}" for score in scores)
            covered.append([name, *map("".join, zip(ours, theirs, strict=True))])
        print_table(f"{title}: percent right at every covered site (the thesis's)", header, covered)
        print_table(
            f"{title}: percent right at every site",
            header,
            (
                [name, *(f"{100 * s.right_everywhere:.0f}" for s in by_method[name])]
                for name in by_method
            ),
        )
        print_table(
            f"{title}: summed entropy of the covered sites",
            header,
            (
                [name, *(f"{s.entropy_where_covered:.2f}" for s in by_method[name])]
                for name in methods
            ),
        )


def compare_priors(pool: ProcessPoolExecutor, replicates: int) -> None:
    jobs = {}
    for method, ancient in (("gibbs", False), ("gibbs-deamination", True)):
        priors = {prior: {"method": method, "prior": prior, **PUBLISHED} for prior in PRIORS}
        jobs[method] = pool.submit(score_kind, ("poor", 5), replicates, ancient, priors)
    columns = [(job.result(), tier) for job in jobs.values() for tier in ("", "two-tier-")]
    print_table(
        "The priors at poor 5×: percent right at every covered site",
        ["Prior", *(f"{method}, {tier}" for method in jobs for tier in ("standard", "two-tier"))],
        (
            [
                prior,
                *(
                    f"{100 * scores[tier + prior].right_where_covered:.0f}"
                    for scores, tier in columns
                ),
            ]
            for prior in PRIORS[: len(PRIORS) // 2]
        ),
    )


def relative_of(reference: Codes, random: np.random.Generator) -> str:
    """1% apart, mostly by transitions, with a short indel in 4,000 bases."""
    steps = random.choice(4, len(reference), p=[0.99, 0.00075, 0.0085, 0.00075]).astype(np.uint8)
    copies = random.choice(3, len(reference), p=[1 / 8000, 1 - 1 / 4000, 1 / 8000])
    return decode((reference ^ steps).repeat(copies))


def thin_library(folder: Path, depth: float, seed: int) -> tuple[Path, Path, str]:
    """A damaged mitochondrion of another species: its BAM, its reference and its true genome."""
    random = np.random.default_rng(seed)
    codes = random.integers(4, size=16_500, dtype=np.uint8)
    reference = write_genomes(folder / "reference.fa", [decode(codes)])
    genome = write_genomes(folder / "genome.fa", [truth := relative_of(codes, random)])
    library = adnars.simulate_library(
        genome, output=folder / "thin", depth=depth, format="molecules", seed=seed, threads=1
    )
    align(library.files[0], reference, folder / "thin.bam")
    return folder / "thin.bam", reference, truth


def score_thin(depth: float, seed: int) -> dict[str, tuple[float, float, float]]:
    """By method: wrong bases of the complete and of the masked genome, and the percent masked."""
    with tempfile.TemporaryDirectory() as folder:
        bam, reference, truth = thin_library(Path(folder), depth, seed)
        genomes = {}
        for method in METHODS:
            options: dict[str, Any] = {"method": method} | (SHORT_RUN if "gibbs" in method else {})
            (contig,) = adnars.call_consensus(
                bam, reference=reference, threads=1, **options
            ).contigs
            genomes[method] = contig.sequence.upper(), contig.masked_sequence
        shell('samtools consensus -a "$1" > "$1.fa"', bam)
        genomes[SAMTOOLS] = "", read_fasta(f"{bam}.fa")[0].sequence

    def wrong(called: str) -> float:
        wildcards = [("N", base) for base in "ACGT"]
        return float(edlib.align(called, truth, additionalEqualities=wildcards)["editDistance"])

    return {
        name: (
            wrong(whole) if whole else np.nan,
            wrong(masked),
            100 * masked.count("N") / len(masked),
        )
        for name, (whole, masked) in genomes.items()
    }


def compare_on_thin_data(pool: ProcessPoolExecutor, libraries: int) -> None:
    depths = (1.7, 5, 20)
    jobs = [[pool.submit(score_thin, depth, seed) for seed in range(libraries)] for depth in depths]
    rows = []
    for name in (*METHODS, SAMTOOLS):
        means = (np.mean([job.result()[name] for job in column], axis=0) for column in jobs)
        cells = ("{:.1f} / {:.1f} / {:.1f}%".format(*mean).replace("nan", "-") for mean in means)
        rows.append([name, *cells])
    title = "A damaged mitochondrion: wrong bases, complete / wrong bases, masked / masked"
    print_table(title, ["Method", *(f"{depth}×" for depth in depths)], rows)


def time_commands(folder: Path) -> None:
    bam, reference, _ = thin_library(folder, 5, 0)
    codes = np.random.default_rng(0).integers(4, size=5_000_000, dtype=np.uint8)
    large = write_genomes(folder / "large.fa", [decode(codes)])
    library = adnars.simulate_library(large, reference=large, output=folder / "large", depth=20)
    inputs = {"Mitochondrion, 5×": (bam, reference), "5 Mb, 20×": (library.files[0], large)}
    rows = []
    for name, (reads, fasta) in inputs.items():
        ours = [ADNARS, "consensus", reads, "--reference", fasta, "-o", folder / "out", "--method"]
        commands = {
            method: [*ours, method] for method in (METHODS if reads == bam else METHODS[:1])
        }
        commands[SAMTOOLS] = [
            "samtools",
            "consensus",
            "-@2",
            "-a",
            "-f",
            "fastq",
            reads,
            "-o",
            folder / "out.fq",
        ]
        for program, words in commands.items():
            run = measure(*words, repeats=3 if reads == bam and "gibbs" not in program else 1)
            rows.append(
                [
                    name,
                    program,
                    f"{run.seconds:.2f}",
                    f"{run.cpu_seconds:.2f}",
                    f"{run.megabytes:.0f}",
                ]
            )
    print_table("Speed", ["Input", "Method", "Seconds", "CPU seconds", "MB"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=10)
    parser.add_argument("--only", choices=["accuracy", "speed"])
    arguments = parser.parse_args()
    if arguments.only != "speed":
        with ProcessPoolExecutor() as pool:
            repeat_thesis(pool, arguments.replicates)
            compare_priors(pool, arguments.replicates)
            compare_on_thin_data(pool, max(arguments.replicates // 10, 1))
    if arguments.only != "accuracy":
        with tempfile.TemporaryDirectory() as folder:
            time_commands(Path(folder))


if __name__ == "__main__":
    main()
