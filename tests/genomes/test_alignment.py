"""The study's alignment, against worked examples."""

import numpy as np

import adnars
from adnars.formats.fasta import read_fasta
from adnars.genomes.alignment import Genome, align
from libraries import RCRS, mutated, random_genome, simulated, write_fasta


def genome(reference, spelled):
    """Inserted bases are in lower case."""
    inserted = np.array([letter.islower() for letter in spelled])
    places = np.where(inserted, -1, (~inserted).cumsum() - 1).astype(np.int32)
    return Genome(reference, np.frombuffer(spelled.upper().encode(), np.uint8), places)


def rows(**genomes):
    return {name: row.tobytes().decode() for name, row in align(genomes).items()}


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
