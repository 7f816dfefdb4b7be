"""The estimate from damage on nuclear reads, and the verdict that sets the estimates together."""

import csv

import numpy as np
import pysam
import pytest

import adnars
from adnars.report.nuclear import compare
from adnars.summary import Estimate
from libraries import random_genome, simulated, write_fasta, write_sam

SIZE = 1_100_000


def test_a_female_gets_each_librarys_nuclear_estimate_from_damage(tmp_path):
    """Her mitochondrial reads are clean and many, and must not dilute it."""
    fasta = write_fasta(tmp_path / "n.fa", one=random_genome(np.random.default_rng(0), SIZE))
    lines, truths = [f"@RG\tID:{name}\tLB:{name}\n" for name in "ab"], {}

    def add(bam, library, contig):
        for number, read in enumerate(pysam.AlignmentFile(bam)):
            read.set_tag("RG", None)
            cells = read.to_string().split("\t")
            cells[2] = contig[number % len(contig)]
            lines.append("\t".join([*cells, f"RG:Z:{library}\n"]))

    for seed, (name, share, damage) in enumerate([("a", 0, 0.6), ("b", 0.4, 1.2)]):
        options = {"depth": 4, "contamination": share, "damage": damage, "contaminant_length": 55}
        add(
            simulated(tmp_path, fasta, reference=fasta, contaminant=fasta, seed=seed, **options)[1],
            name,
            "1X",
        )
        truths[name] = share
    add(simulated(tmp_path, depth=150)[1], "b", ["MT"])
    sam = write_sam(tmp_path / "she.sam", lines, [("1", SIZE), ("X", SIZE), ("MT", 16569)])
    pysam.sort("-o", str(bam := tmp_path / "she.bam"), str(sam), catch_stdout=False)
    pysam.index(str(bam))
    result = adnars.run_pipeline(bam, dedup=False, output=tmp_path / "out")

    (damage,) = result.samples[0].summaries["damage"]
    for library in damage["libraries"]:
        found = library["nuclear_contamination"]
        assert found["low"] - 0.02 <= truths[library["name"]] <= found["high"] + 0.02
    assert library["contamination"]["high"] < found["low"]
    with result.table.open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert float(row["damage_contamination"]) == pytest.approx(0.2, abs=0.09)
    assert "estimates_disagree" in row["warnings"]
    for words in (
        "mitochondrial and damage estimates disagree",
        "It assumes",
        "By library it is: a",
    ):
        assert words in row["verdict"]
    assert "Nuclear contamination, by damage" in result.report.read_text()


@pytest.mark.parametrize(
    ("x", "by_damage", "words", "disagree"),
    [
        (Estimate(0.03, 0.02, 0.04), (0.05, 0, 0.1), "That of X bears", False),
        (
            Estimate(0.2, 0.18, 0.22),
            (0.2, 0.1, 0.3),
            "mitochondrial and X estimates disagree",
            True,
        ),
        (Estimate(0.01, 0, 0.02), (0.2, 0.1, 0.3), "X and damage estimates disagree", True),
        (Estimate(None, None, None), (0.02, 0, 0.1), "With none from X", False),
        (None, (None, 0, 1), "Nothing here measures", False),
    ],
)
def test_the_verdict_says_which_estimate_is_nuclear(x, by_damage, words, disagree):
    share = {
        "nuclear_contamination": dict(zip(("estimate", "low", "high"), by_damage, strict=True))
    }
    damage = share | {"libraries": [share | {"name": None}]}
    text, warnings = compare(Estimate(0.01, 0, 0.02), x, damage)
    assert words in text
    assert ("disagree" in text) == bool(warnings) == disagree
