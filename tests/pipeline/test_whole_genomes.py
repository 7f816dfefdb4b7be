"""Whole genomes: the screening figures against known counts, and steps that fail alone."""

import csv
import json
import math
import re
from dataclasses import replace

import numpy as np
import pysam
import pytest

import adnars
from adnars.report import format_page
from libraries import (
    RCRS,
    mutated,
    needs,
    random_genome,
    rewrite,
    sam_line,
    simulated,
    write_fasta,
    write_sam,
)

SIZES = {"1": 40_000_000, "2": 30_000_000, "X": 20_000_000, "Y": 10_000_000}
READS, COMPLEXITY = 20_000, 30_000


def row_of(result):
    with result.table.open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    return row


def library(folder, *, marked=False, unmapped=3 * READS, cigar="40M"):
    """A male's reads, drawn from a library of known size. One molecule in five maps poorly."""
    random, names = np.random.default_rng(0), list(SIZES)
    weights = np.array([4, 3, 1, 0.5])
    contigs = random.choice(4, COMPLEXITY, p=weights / weights.sum())
    starts = (random.random(COMPLEXITY) * (np.array([*SIZES.values()])[contigs] - 50)).astype(
        int
    ) + 1
    seen, lines = set(), []
    for number, molecule in enumerate(random.integers(COMPLEXITY, size=READS).tolist()):
        fields = {"flag": 1024 * (marked and molecule in seen), "mapq": 37 if molecule % 5 else 10}
        place = {"contig": names[contigs[molecule]], "cigar": cigar, "tags": ["MD:Z:40"]}
        lines.append(sam_line(starts[molecule], "ACGT" * 10, name=f"r{number}", **place, **fields))
        seen.add(molecule)
    lines += [sam_line(0, "ACGT" * 10, contig="*", cigar="*", flag=4, mapq=0)] * unmapped
    sam = write_sam(folder / "bone.sam", ["@PG\tID:markdup\n"] * marked + lines, SIZES.items())
    pysam.sort("-o", str(bam := folder / "bone.bam"), str(sam), catch_stdout=False)
    pysam.index(str(bam))
    return bam, seen


@pytest.mark.parametrize("form", ["raw", "marked", "sampled"])
def test_the_screening_figures_are_the_librarys(tmp_path, monkeypatch, form):
    bam, seen = library(tmp_path, marked=form != "raw")
    if form == "sampled":
        monkeypatch.setattr("adnars.pipeline.screening._MOST_BYTES", bam.stat().st_size // 3)
    result = adnars.run_pipeline(bam, output=tmp_path / "out")
    expected = {
        "endogenous_share": 0.25,
        "endogenous_share_filtered": 0.2,
        "duplication_rate": 1 - len(seen) / READS,
        "nuclear_depth": 40 * sum(molecule % 5 > 0 for molecule in seen) / sum(SIZES.values()),
        "new_molecules_2x": COMPLEXITY * -math.expm1(-2 * READS / COMPLEXITY) - len(seen),
        "new_molecules_10x": COMPLEXITY * -math.expm1(-10 * READS / COMPLEXITY) - len(seen),
    }
    row = row_of(result)
    assert {key: float(row[key]) for key in expected} == pytest.approx(
        expected, rel=0.08 if form == "sampled" else 0.04
    )
    assert (row["karyotype"], result.failed) == ("XY", [])
    assert bool(list(tmp_path.glob("out/**/*.bam"))) == (form == "raw")
    multiqc = json.loads((tmp_path / "out" / "adnars_mqc.json").read_text())
    assert multiqc["data"]["bone"]["endogenous_share"] == pytest.approx(25, rel=0.01)
    assert "New at 10×" in result.report.read_text()


def test_a_bam_of_mapped_reads_alone_has_no_endogenous_share(tmp_path):
    row = row_of(adnars.run_pipeline(library(tmp_path, unmapped=0)[0], output=tmp_path / "out"))
    assert (row["endogenous_share"], row["endogenous_share_filtered"]) == ("NA", "NA")


def test_stale_md_tags_cost_only_the_damage(tmp_path):
    result = adnars.run_pipeline(library(tmp_path, cigar="2S36M2S")[0], output=tmp_path / "out")
    row = row_of(result)
    assert (row["karyotype"], row["damage_5p"], result.failed) == ("XY", "NA", [])
    assert "no_damage_profile" in row["warnings"]


def test_a_failed_step_leaves_the_others_their_results(tmp_path):
    (tmp_path / "baits.bed").write_text("1\t5\t6\n")
    (tmp_path / "panel.txt").write_text("6000000\tA\t0.5\t+\tG\n")
    result = adnars.run_pipeline(
        library(tmp_path)[0],
        output=tmp_path / "out",
        panel=tmp_path / "panel.txt",
        options={"sex": {"bed": tmp_path / "baits.bed"}},
    )
    (sample,) = result.failed
    assert "no target lies on the X" in sample.error
    assert [step.stage for step in sample.steps] == ["dedup", "damage", "screen", "xcontam"]
    assert float(row_of(result)["endogenous_share"]) == 0.25


def test_a_mitochondrion_of_unknown_sequence_still_gets_its_damage(tmp_path):
    fasta = write_fasta(
        tmp_path / "r.fa", **{"NC_007596.2": random_genome(np.random.default_rng(0), 9000)}
    )
    result = adnars.run_pipeline(
        simulated(tmp_path, fasta, reference=fasta, depth=5)[1], output=tmp_path / "out"
    )
    assert float(row_of(result)["damage_5p"]) > 0.2 and not result.failed
    assert "give --reference" in result.samples[0].warnings[0].message


def test_reads_join_a_bam_whose_rcrs_has_another_name(tmp_path):
    rewrite(
        simulated(tmp_path, depth=4)[1],
        tmp_path / "b.bam",
        [("MT", 16569)],
        lambda read: [read | {"ref_name": "MT"}],
    )
    simulated(tmp_path, name="a", depth=4, format="molecules", seed=1)
    (tmp_path / "t.tsv").write_text(
        "sample\tlibrary\tr1\tbam\nS\tL1\ta.fq.gz\tNA\nS\tL2\tNA\tb.bam\n"
    )
    assert float(
        row_of(adnars.run_pipeline(tmp_path / "t.tsv", output=tmp_path / "out"))["depth"]
    ) == pytest.approx(8, rel=0.05)
    again = adnars.run_pipeline(tmp_path / "t.tsv", output=tmp_path / "out", dry_run=True)
    assert {step.state for step in again.samples[0].steps} == {"reused"}


@needs("bwa")
@pytest.mark.parametrize("human", [True, False])
def test_shotgun_reads_are_screened_in_one_command(tmp_path, human, request):
    random = np.random.default_rng(1)
    organelle = RCRS if human else random_genome(random, 15_000)
    genome = {"1": random_genome(random, 100_000), "MT": organelle}
    own = write_fasta(tmp_path / "own.fa", own=mutated(random, organelle.replace("N", ""), 20))
    sources = {
        "mt": (own, 6),
        "nuclear": (write_fasta(tmp_path / "1.fa", one=genome["1"]), 0.5),
        "soil": (write_fasta(tmp_path / "soil.fa", soil=random_genome(random, 100_000)), 3),
    }
    made = {
        name: simulated(tmp_path, fasta, name=name, depth=depth, format="molecules")[0]
        for name, (fasta, depth) in sources.items()
    }
    (tmp_path / "bone.fq.gz").write_bytes(
        b"".join(one.files[0].read_bytes() for one in made.values())
    )
    counts = {name: one.genomes[0].molecules for name, one in made.items()}
    options = {
        "genome": write_fasta(tmp_path / "genome.fa", **genome),
        "index_cache": tmp_path / "cache",
        "output": tmp_path / "out",
    }
    result = adnars.run_pipeline(tmp_path / "bone.fq.gz", **options)
    row = row_of(result)
    assert float(row["endogenous_share"]) == pytest.approx(
        1 - counts["soil"] / sum(counts.values()), rel=0.03
    )
    assert float(row["nuclear_depth"]) == pytest.approx(0.5, rel=0.1)
    assert float(row["mito_over_nuclear"]) == pytest.approx(12, rel=0.1)
    assert ("mito" if human else "consensus") in result.samples[0].summaries
    again = adnars.run_pipeline(tmp_path / "bone.fq.gz", dry_run=True, **options)
    assert {step.state for step in again.samples[0].steps} == {"reused"}
    assert re.search(r"genome\.fa with bwa aln \d\S+ \(-n 0\.01", result.methods)
    if human:
        wide = replace(result.samples[0], name="a bone with a very long name " * 3)
        result.report.write_text(format_page(replace(result, samples=[wide])), encoding="utf-8")
        table = request.getfixturevalue("browse")(result.report).locator("#samples")
        frame = table.locator("..").bounding_box()
        assert table.bounding_box()["width"] > frame["width"]
        for title in ("Verdict", "Contamination"):
            box = table.get_by_role("columnheader", name=title, exact=True).bounding_box()
            assert box["x"] + box["width"] <= frame["x"] + frame["width"] <= 1280
