"""Mates as archives hold them, and what is in a read but not of its molecule."""

from dataclasses import replace
from itertools import product

import numpy as np
import pysam
import pytest

import adnars
from merge.library import (
    Read,
    draw_molecules,
    load,
    random_bases,
    read_pairs,
    reverse_complement,
    sequence,
    write,
    write_all,
)


def merged(folder, files, **options):
    return adnars.merge_reads(*write_all(folder, files), output=folder / "out", **options)


def codes(result):
    return [notice.code for notice in result.warnings]


def pasted(*files):
    return [
        Read(
            reads[0].header,
            "".join(it.bases for it in reads),
            "".join(it.qualities for it in reads),
        )
        for reads in zip(*files, strict=True)
    ]


def drawn(rng, length, **shares):
    return "".join(rng.choice(list(shares), length, p=list(shares.values())))


@pytest.mark.parametrize(
    ("cycles", "lengths"), [((75, 75), (30, 170)), ((90, 60), (30, 55)), ((50, 70), (75, 130))]
)
def test_pasted_mates_give_what_their_two_files_give(rng, tmp_path, cycles, lengths):
    files = read_pairs(rng, draw_molecules(rng, 500, *lengths), cycles)
    apart = {name: load(path) for name, path in merged(tmp_path, files).files.items()}
    result = merged(tmp_path, [pasted(*files)])
    assert "mates_pasted" in codes(result) and result.merged > 200
    assert all(load(result.files[name]) == reads for name, reads in apart.items())


def test_pasted_mates_that_no_one_cycle_parts_are_refused(rng, tmp_path):
    first, second = read_pairs(rng, molecules := draw_molecules(rng, 500))
    trimmed = sequence(rng, [it + reverse_complement(it) for it in molecules])
    for reads in (trimmed, pasted(first, sequence(rng, ["ACGTTGCA"] * 500), second)):
        with pytest.raises(adnars.InputError, match=r"in1\.fq: each read is two .*--split-files"):
            merged(tmp_path, [reads])


def test_hairpins_and_an_amplicon_with_an_inverted_repeat_are_single_reads(rng, tmp_path):
    stems = draw_molecules(rng, 500, 16, 30)
    hairpins = [
        it + random_bases(rng, rng.integers(5, 30)) + reverse_complement(it) for it in stems
    ]
    for molecules in (hairpins, hairpins[:1] * 500):
        assert not merged(tmp_path, read_pairs(rng, molecules)[:1]).paired


def test_a_copy_of_read_1_is_no_mate(rng, tmp_path):
    first, _ = read_pairs(rng, draw_molecules(rng, 300))
    alone = load(merged(tmp_path, [first]).files["r1"])
    result = merged(tmp_path, [first, first])
    assert (result.paired, codes(result)) == (False, ["mates_identical"])
    assert load(result.files["r1"]) == alone


@pytest.mark.parametrize(
    "pattern", ["SRR1.{n}.{mate} {n}", "E1L1C1R{n}/{mate}:ACGT{barcode}", "H:{n}#0/{odd}"]
)
def test_mates_have_one_name_in_bam(rng, tmp_path, pattern):
    files = [
        [
            replace(
                it,
                header=pattern.format(
                    n=it.number, mate=mate, odd=2 * mate - 1, barcode="AC"[mate - 1]
                ),
            )
            for it in reads
        ]
        for mate, reads in enumerate(read_pairs(rng, draw_molecules(rng, 20, 300, 400)), 1)
    ]
    in_turn = write(tmp_path / "both.fq", [it for pair in zip(*files, strict=True) for it in pair])
    for paths in (write_all(tmp_path, files), [in_turn]):
        result = adnars.merge_reads(*paths, output=tmp_path / "out", format="bam")
        with pysam.AlignmentFile(result.files["merged"], check_sq=False) as bam:
            names = [read.query_name for read in bam if read.is_paired]
        assert names[::2] == names[1::2] and len(set(names)) == 20


KITS = {
    "CT": lambda rng: drawn(rng, rng.integers(3, 14), C=0.6, T=0.4),
    "T": lambda rng: "T" * rng.integers(10, 20),
    "C": lambda rng: "C" * rng.integers(3, 9),
}


def kept_molecules(result):
    return load(result.files["merged" if result.paired else "r1"])


@pytest.mark.parametrize(
    ("letters", "form"), [*product(KITS, ["pairs", "single", "trimmed"]), ("CT", "barcoded")]
)
def test_tails_are_found_and_cut(rng, tmp_path, letters, form):
    molecules = draw_molecules(rng, 1000, 35, 70)
    inserts = [it + KITS[letters](rng) + "GATCAGA" * (form == "barcoded") for it in molecules]
    files = read_pairs(rng, inserts, (100, 100))[: 1 if form == "single" else 2]
    result = merged(tmp_path, [sequence(rng, inserts)] if form == "trimmed" else files)
    assert [(it.end, it.letters, it.source) for it in result.tails] == [(2, letters, "detected")]
    assert "tails_cut" in codes(result) and bool(result.barcodes) == (form == "barcoded")
    excess = np.array([len(it.bases) - len(molecules[it.number]) for it in kept_molecules(result)])
    assert len(excess) > 980 and (excess > 0).mean() < 0.03 and excess.mean() > -1.5


def test_a_read_that_stops_in_its_tail_loses_it(rng, tmp_path):
    molecules = draw_molecules(rng, 2000, 35, 90)
    files = read_pairs(rng, [it + KITS["T"](rng) for it in molecules])[:1]
    reads = kept_molecules(merged(tmp_path, files))
    stopped = [it for it in reads if 65 < len(molecules[it.number]) < 71]
    assert np.mean([len(it.bases) <= len(molecules[it.number]) for it in stopped]) > 0.95


def test_a_tail_at_the_start_of_read_1_is_found_too(rng, tmp_path):
    inserts = [KITS["T"](rng) + it for it in draw_molecules(rng, 500)]
    assert [(it.end, it.letters) for it in merged(tmp_path, read_pairs(rng, inserts)).tails] == [
        (1, "T")
    ]


def test_the_option_names_a_tail_or_turns_the_search_off(rng, tmp_path):
    molecules = draw_molecules(rng, 60, 40, 60)
    files = read_pairs(rng, [it + KITS["CT"](rng) for it in molecules])
    assert not merged(tmp_path, files).tails  # too few to tell
    result = merged(tmp_path, files, tail="c,t")
    assert (result.tails[0].source, result.tails[0].reads) == ("given", 60)
    assert sum(molecules[it.number].startswith(it.bases) for it in kept_molecules(result)) > 54
    files = read_pairs(rng, [it + KITS["CT"](rng) for it in draw_molecules(rng, 500)])
    assert not merged(tmp_path, files, tail="None").tails
    assert (
        merged(tmp_path, read_pairs(rng, draw_molecules(rng, 2000)), tail="CT").tails[0].reads < 200
    )
    with pytest.raises(adnars.OptionError, match="--tail must be"):
        merged(tmp_path, files, tail="ACGT")


def without_tails(rng, kind):
    plain = draw_molecules(rng, 1500)
    if kind == "AT-rich":
        return [drawn(rng, len(it), A=0.42, T=0.42, C=0.08, G=0.08) for it in plain]
    if kind == "amplicons":
        products = [
            f"CT{it}{'CTTCCTCTCC'[:length]}"
            for it, length in zip(plain, (4, 6, 8, 10), strict=False)
        ]
        return [products[number % 4] for number in range(1500)]
    if kind == "damaged":
        ends = (
            {"A": 0.08, "C": 0.12, "G": 0.05, "T": 0.75},
            {"A": 0.15, "C": 0.2, "G": 0.15, "T": 0.5},
        )
        return [it + drawn(rng, 2, **ends[1]) + drawn(rng, 1, **ends[0]) for it in plain]
    return [it + "CTTCC" * (kind == "barcode") for it in plain]


@pytest.mark.parametrize("kind", ["plain", "AT-rich", "amplicons", "damaged", "barcode"])
def test_no_tail_is_found_where_there_is_none(rng, tmp_path, kind):
    files = read_pairs(rng, without_tails(rng, kind), qualities=(20, 30))
    for result in (merged(tmp_path, files), merged(tmp_path, files[:1])):
        assert not result.tails and result.failures.low_complexity < 5


def test_a_genomes_few_microsatellites_are_kept(rng, tmp_path):
    files = read_pairs(rng, ["CA" * 20, "A" * 35, *draw_molecules(rng, 500)])
    assert not merged(tmp_path, files).failed and not merged(tmp_path, files[:1]).failed


def test_simple_repeats_are_no_molecules(rng, tmp_path):
    repeats = ["A" * 50, "CA" * 25, "CAG" * 20, "T" * 200]
    first, second = read_pairs(
        rng, draw_molecules(rng, 200) + repeats + draw_molecules(rng, 3, 300, 301)
    )
    for reads, numbers in ((first, (204, 205)), (second, (204, 206))):
        for number in numbers:
            reads[number] = replace(reads[number], bases="G" * 30 + "A" + "G" * 44)
    result = merged(tmp_path, [first, second])
    assert [it.number for it in load(result.files["failed.r1"])] == list(range(200, 207))
    assert (result.failures.low_complexity, result.failed) == (7, 7)
    assert not merged(tmp_path, [first, second], keep_low_complexity=True).failed
