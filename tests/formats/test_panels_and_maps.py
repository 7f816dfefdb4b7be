"""Phased panels and genetic maps that are not quite as the 1000 Genomes Project writes them."""

import numpy as np
import pytest

from adnars import InputError
from adnars.formats import haplotypes
from adnars.formats.genetic_map import read_genetic_map
from adnars.references.contigs import is_mitochondrial, is_x, plain_name

MALES, FEMALES, SITES = 30, 40, 50
ALLELES = np.random.default_rng(0).integers(2, size=(SITES, MALES + 2 * FEMALES))


def opened(folder, male="{}", female=lambda site, sample: "{}|{}", copies=1, males=MALES):
    lines = ["##fileformat=VCFv4.4", "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT"]
    lines[1] += "".join(f" s{number}" for number in range(males + (len(ALLELES.T) - males) // 2))
    for site, row in enumerate(ALLELES):
        calls = [male.format(allele) for allele in row[:males]]
        calls += [
            female(site, n).format(*pair) for n, pair in enumerate(row[males:].reshape(-1, 2))
        ]
        lines += [f"X {site + 1} . A C . . . GT {' '.join(calls)}"] * copies
    (folder / "p.vcf").write_text("\n".join(lines).replace(" ", "\t") + "\n")
    return haplotypes.read_haplotypes(folder / "p.vcf", is_x, None, folder / "cache", 2)


def assert_holds(found, alleles):
    assert len(found.haplotypes.owners) == alleles.shape[1]
    assert found.haplotypes.frequencies(None) == pytest.approx(1 - alleles.mean(axis=1), abs=1e-6)


@pytest.mark.parametrize(
    "form",
    [
        {"copies": 2},
        {"male": "|{}", "female": lambda *_: "|{}|{}"},
        {"male": "{}|."},
        {"male": "./{}"},
    ],
)
def test_every_spelling_gives_the_same_haplotypes(tmp_path, form):
    assert_holds(found := opened(tmp_path, **form), ALLELES)
    assert not found.warnings


@pytest.mark.parametrize("kept_from", [0, 10**6])
def test_what_is_not_phased_is_left_out_and_counted(tmp_path, monkeypatch, kept_from):
    monkeypatch.setattr(haplotypes, "_KEPT_FROM", kept_from)
    found = opened(tmp_path, female=lambda site, n: "{}/{}" if site < 20 or n >= 15 else "{}|{}")
    assert_holds(found, ALLELES[20:, : MALES + 30])
    assert "25 samples and 20 sites" in found.warnings[0].message
    again = haplotypes.read_haplotypes(tmp_path / "p.vcf", is_x, None, tmp_path / "cache", 2)
    assert again.warnings == found.warnings


def test_males_need_no_phasing(tmp_path):
    assert_holds(opened(tmp_path, female=lambda *_: "{}/{}", males=60), ALLELES[:, :60])


@pytest.mark.parametrize(
    ("males", "unphased", "cause"),
    [(0, 50, "not phased"), (30, 50, "at most 30 phased"), (30, 40, "40 of its 50 common SNPs")],
)
def test_a_panel_with_no_linkage_says_why(tmp_path, males, unphased, cause):
    found = opened(
        tmp_path, female=lambda site, _: "{}/{}" if site < unphased else "{}|{}", males=males
    )
    assert found.haplotypes is None and cause in found.warnings[0].message


def test_decodes_distances_are_those_at_the_ends_of_its_intervals(tmp_path):
    rows = ["# The map, in GRCh38", "Chr Begin End cMperMb cM", "chr1 5 9 1 1", "chrX_PAR1 5 9 1 1"]
    rows += ["chrX 1 1000001 0.5 0.5", "chrX 1000001 2000001 3 3.5", "chrX 2000001 4000001 0.5 4.5"]
    (path := tmp_path / "map").write_text("\n".join(rows).replace(" ", "\t"))
    found = read_genetic_map(path, is_x)
    assert found.at(np.array([1_500_000, 3_000_000])) == pytest.approx([0.02, 0.04])
    assert (
        "2 of its 5 rows are not of X, and were skipped: chrX_PAR1, chr1."
        in found.warnings[0].message
    )
    path.write_text("Chr Begin cMperMb cM\nchrX 1 0.5 0.5\nchrX 1000001 3 3.5\n")
    with pytest.raises(InputError, match="line 1: a map of intervals needs"):
        read_genetic_map(path, is_x)


def test_genbanks_names_for_t2t():
    names = ["CP068277.2", "CP068256.2", "CP068255.2", "CP086569.2"]
    assert list(map(plain_name, names)) == ["1", "22", "X", "Y"] and is_mitochondrial("CP068254.1")
