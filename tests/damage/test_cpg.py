"""A nuclear library after full UDG treatment, whose only damage is at methylated CpG."""

import re

import numpy as np
import pysam
import pytest

import adnars
from adnars.report.figures import figures
from adnars.summary import plain
from libraries import random_genome, sam_line, simulated, write_fasta, write_sam

SIZE = 100_000


@pytest.fixture(scope="module")
def genome(tmp_path_factory):
    """With a mammal's lack of CpG."""
    random = np.random.default_rng(0)
    thinned = lambda _: "CG" if random.random() < 0.3 else "CA"  # noqa: E731
    bases = re.sub("CG", thinned, random_genome(random, SIZE))
    return bases, write_fasta(tmp_path_factory.mktemp("cpg") / "genome.fa", one=bases)


def treated(folder, fasta, **options):
    options = {"library": "full-udg", "methylation": 1, "linear": True} | options
    return simulated(folder, fasta, reference=fasta, contaminant=fasta, **options)[1]


@pytest.fixture(scope="module")
def found(genome):
    bam, prefix = treated(genome[1].parent, genome[1], depth=15), genome[1].with_name("out")
    return adnars.profile_damage(bam, rescale=True, mask_ends="auto", output=prefix)


def test_cpg_shows_that_a_fully_treated_library_is_ancient(found):
    assert found.library.description == "double-stranded, full UDG, damage at CpG only"
    assert not found.warnings
    # An overhang at 55% of ends, in which 60% are deaminated.
    assert found.cpg.five_prime["C>T"][0] == pytest.approx(0.335, abs=0.06)
    assert found.cpg.three_prime["G>A"][0] == pytest.approx(0.335, abs=0.06)
    assert found.cpg.other_five_prime["C>T"].max() < 0.003
    drawn = {figure.title: figure.svg for figure in figures({"damage": [plain(found)]})}
    assert "G to A elsewhere" in drawn["Damage at CpG, 3′ end"]


@pytest.mark.parametrize(("library", "udg"), [("half-udg", "half"), ("single", "none")])
def test_the_treatment_is_judged_outside_cpg(genome, tmp_path, library, udg):
    bam = treated(tmp_path, genome[1], library=library, depth=10)
    assert adnars.profile_damage(bam).library.udg == udg


def test_true_variants_at_cpg_are_not_damage(genome, tmp_path):
    random = np.random.default_rng(1)
    mutate = lambda _: random.choice(["CG", "TG", "CA"], p=[0.94, 0.03, 0.03])  # noqa: E731
    person = write_fasta(tmp_path / "person.fa", one=re.sub("CG", mutate, genome[0]))
    bam = treated(tmp_path, person, depth=5, methylation=0)
    found = adnars.profile_damage(bam, reference=genome[1])
    assert found.cpg is not None
    assert [notice.code for notice in found.warnings] == ["no_damage"]


def test_only_cpg_is_rescaled_and_masked(genome, found):
    assert found.libraries[0].masked_ends.keys() == {"5' C>T at CpG", "3' G>A at CpG"}
    for written in found.written:
        firsts = {}
        for read in pysam.AlignmentFile(written.bam):
            start, base = read.reference_start, read.query_sequence[0]
            is_good = base != "N" and read.query_qualities[0] >= 20
            firsts.setdefault(genome[0][start : start + 2], []).append(base if is_good else "-")
        assert firsts["CG"].count("T") == 0 < firsts["CG"].count("C")
        assert firsts["TA"].count("T") > 0.98 * len(firsts["TA"])


def test_a_thin_consensus_does_not_take_damage_at_cpg_for_variants(genome, tmp_path):
    bam = treated(tmp_path, genome[1], depth=3, damage=1.25)
    reads = [read.to_string() + "\n" for read in pysam.AlignmentFile(bam)]
    # At uncovered sites, two reads each that begin with T for C: at CpG, and at CpA.
    covered = np.zeros(SIZE, bool)
    for read in pysam.AlignmentFile(bam):
        covered[read.reference_start : read.reference_end] = True
    sites = [
        next(
            it.start()
            for it in re.finditer(pair, genome[0])
            if it.start() > after and not covered[it.start()]
        )
        for pair, after in (("CG", 1000), ("CA", 50_000))
    ]
    for site in sites:
        for length in (40, 45):
            bases = "T" + genome[0][site + 1 : site + length]
            reads.append(sam_line(site + 1, bases, contig="one", name=f"r{length}"))
    sam = write_sam(tmp_path / "thin.sam", reads, [("one", SIZE)])
    adnars.call_consensus(sam, reference=genome[1], output=tmp_path / "o", min_quality=0)
    called = "".join((tmp_path / "o.consensus.fa").read_text().splitlines()[1:]).upper()
    assert [called[site] for site in sites] == ["C", "T"]


def test_damage_at_cpg_sites_is_not_x_contamination(tmp_path):
    """Every site of the panel is a CpG, and the reads are those of one clean male."""
    random, length, spacing = np.random.default_rng(2), 40, 200
    units = random.choice(list("ACT"), (3000, spacing))
    units[:, [90, 100, 112]], units[:, [91, 101, 113]] = "C", "G"
    reference, sites = "".join(units.ravel()), 100 + spacing * np.arange(len(units))
    rates, lines = 0.03 + 0.5 * 0.7 ** np.arange(length), []
    for site in sites:
        for start in np.sort(site - random.integers(length - 1, size=3)):
            bases = list(reference[start : start + length])
            for at in (it.start() for it in re.finditer("CG", "".join(bases))):
                bases[at] = "T" if random.random() < rates[at] else "C"
            lines.append(sam_line(start + 1, "".join(bases), contig="X", name=f"r{len(lines)}"))
    sam = write_sam(tmp_path / "x.sam", lines, [("X", len(reference))])
    (panel := tmp_path / "panel.tsv").write_text("".join(f"{at} C 0.7 + T\n" for at in sites))
    fasta = write_fasta(tmp_path / "x.fa", X=reference)
    found = adnars.estimate_x_contamination(sam, panel=panel, reference=fasta)
    assert found.contamination.estimate < 0.03 < 0.1 < found.methods.two_consensus.estimate
