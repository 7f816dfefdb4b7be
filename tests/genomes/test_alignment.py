"""The study's alignment, against worked examples."""

import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import adnars
from adnars.formats.fasta import FastaRecord, read_fasta
from adnars.genomes import pairs
from adnars.genomes.alignment import Genome, align, write_alignment
from adnars.genomes.names import portable_names
from adnars.outputs import Outputs
from libraries import RCRS, mutated, random_genome, simulated, write_fasta


def genome(reference, spelled):
    """Inserted bases are in lower case."""
    inserted = np.array([letter.islower() for letter in spelled])
    places = np.where(inserted, -1, (~inserted).cumsum() - 1).astype(np.int32)
    return Genome(reference, np.frombuffer(spelled.upper().encode(), np.uint8), places)


def rows(**genomes):
    names, matrix = align(genomes, genomes["a"].reference)
    return {name: row.tobytes().decode() for name, row in zip(names, matrix, strict=True)}


def test_insertions_get_columns_and_an_unread_gap_is_unknown():
    spelled = {"a": "ACggGT-CGT", "b": "ACgG--CGT", "c": "ANNT-CGA"}
    assert rows(**{name: genome("ACGTNCGT", one) for name, one in spelled.items()}) == {
        "a": "ACGGGTCGT",
        "b": "ACG-G-CGT",
        "c": "ANNNNTCGA",
    }


def test_another_reference_is_rotated_and_placed_and_an_unrelated_one_is_left_out():
    random = np.random.default_rng(0)
    first, stranger = random_genome(random, 2000), random_genome(random, 2000)
    second = mutated(random, first[:1500] + first[1510:], 40)
    opened = second[700:] + second[:700]
    found = rows(
        a=genome(first, first),
        b=genome(first, first),
        c=genome(opened, opened),
        d=genome(stranger, stranger),
    )
    assert list(found) == ["a", "b", "c"] and found["c"].replace("-", "") == second
    assert sum(x != y for x, y in zip(found["a"], found["c"], strict=True)) <= 50


def test_peoples_genomes_differ_where_they_were_made_to(tmp_path):
    random, mother = np.random.default_rng(1), RCRS.replace("N", "")
    stranger = mutated(random, mother, 12)
    truths = {"mother": mother, "son": mother, "other": stranger[:5000] + "GGT" + stranger[5000:]}
    bams = [
        simulated(tmp_path, write_fasta(tmp_path / "g.fa", g=truth), name=name, seed=len(name))[1]
        for name, truth in truths.items()
    ]
    found = adnars.run_pipeline(*bams, output=tmp_path / "out").genomes
    assert {one.name: one.sequence for one in read_fasta(found.alignment)} == truths
    assert found.columns == len(mother) + 3 and found.same_line == [("mother", "son")]
    assert found.differences[found.samples.index("other")].max() == 12


def test_published_genomes_join_and_one_that_is_mostly_unknown_is_left_out(tmp_path):
    random = np.random.default_rng(2)
    own = random_genome(random, 2000)
    outgroup = mutated(random, own, 150)
    samples = {"a+b": own, "a_b": own, "thin": "N" * 1001 + own[1001:]}
    published = [
        *(FastaRecord(name, outgroup[500:] + outgroup[:500]) for name in ("a_b", "x:1", "y")),
        FastaRecord("stranger", random_genome(random, 2000)),
    ]
    with Outputs(tmp_path / "genomes", []) as outputs:
        genomes = {name: genome(own, bases) for name, bases in samples.items()}
        found, warnings = write_alignment(genomes, outputs, "", published)
    written = {one.name: one.sequence for one in read_fasta(found.alignment)}
    assert written == {"a_b_3": own, "a_b": own, "a_b_2": outgroup, "x_1": outgroup, "y": outgroup}
    assert found.same_line == [("a_b_3", "a_b")]
    messages = {notice.code: notice.message for notice in warnings}
    assert "thin" in messages["mostly_unknown"] and "stranger" in messages["not_aligned"]
    assert "a+b is a_b_3" in messages["renamed"]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.text("a_+2", min_size=1, max_size=4), max_size=8))
def test_names_are_safe_and_distinct_and_safe_ones_stay(names):
    found = portable_names(names)
    assert len(set(found)) == len(names)
    assert all(re.fullmatch(r"\w+", name) for name in found)
    assert all(found[names.index(name)] == name for name in names if "+" not in name)


@pytest.mark.parametrize("most_in_full", [11, 10])
def test_pairs_in_blocks_are_those_counted_one_by_one(tmp_path, monkeypatch, most_in_full):
    limits = {"_ROWS_AT_ONCE": 4, "_COLUMNS_AT_ONCE": 7, "MOST_IN_FULL": most_in_full}
    for name, value in limits.items():
        monkeypatch.setattr(pairs, name, value)
    random = np.random.default_rng(3)
    letters = random.choice(list("ACGTN-"), (11, 30), p=[0.7, 0.03, 0.03, 0.03, 0.15, 0.06])
    expected = []
    for one, other in combinations(range(11), 2):
        both = [x == y for x, y in letters[[one, other]].T if x in "ACGT" and y in "ACGT"]
        differences, enough = both.count(False), len(both) >= 15
        if most_in_full == 11 or (enough and differences <= 3):
            expected.append([one, other, len(both), differences, enough and differences <= 1])
    matrix = letters.astype("S1").view(np.uint8)
    found = pairs.write_pairs(tmp_path / "pairs.tsv", list(map(str, range(11))), matrix)
    assert np.loadtxt(tmp_path / "pairs.tsv", int, skiprows=1).tolist() == expected
    assert (len(expected) < 55) == bool(found.warnings) == (most_in_full == 10)
