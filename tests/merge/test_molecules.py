"""What `merge` makes of reads whose molecules are known."""

import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from adnars import InputError, merge_reads
from merge.library import (
    TRUSEQ,
    Read,
    draw_molecules,
    load,
    parse,
    random_bases,
    read_pairs,
    reverse_complement,
    write_all,
)
from support import real_data

EXAMPLES = Path("/usr/share/doc/adapterremoval/examples")
KITS = {
    "TruSeq": TRUSEQ,
    "single-stranded": (TRUSEQ[0], "GGAAGAGCGTCGTGTAGGGAAAGAGTGT"),
    "Nextera": ("CTGTCTCTTATACACATCTCCGAGCCCACGAGAC", "CTGTCTCTTATACACATCTGACGCTGCCGACGA"),
    "BGI": ("AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA", "AAGTCGGATCGTAGCCATGTCGTTCTGTGAGCCAAGGAGTTG"),
}
CUSTOM = ("TTGACCGATAGCTAGGCATCCATGAGTCTAGCA", "CCATGTAGGCTTACGATCAGTGGACTTCAGATC")
PERFECT = {"qualities": (40, 40), "overconfidence": 0}


@pytest.fixture
def run(tmp_path):
    return lambda files, **options: merge_reads(
        *write_all(tmp_path, files), output=tmp_path / "x", **options
    )


def codes(result):
    return {notice.code for notice in result.warnings}


def right_lengths(result, molecules, file="merged"):
    return sum(len(it.bases) == len(molecules[it.number]) for it in load(result.files[file]))


def test_a_worked_example(run):
    molecule = "ACGTTGCATGCCATAGGATCCTAGCATCGA"
    first = Read("a", "ACGTTGCATGCCNTAGGATCCTAG", "I" * 6 + "5" + "+" + "I" * 4 + "!" + "I" * 11)
    second = list(reverse_complement(molecule)[:24])
    second[22] = "G"  # against the first read's A of quality 10
    second = Read("a", "".join(second), "?" * 23 + "5")
    result = run([[first], [second]], rule="leehom", max_quality=60)
    (merged,) = load(result.files["merged"])
    assert merged.bases == molecule[:7] + "C" + molecule[8:]
    qualities = [ord(character) - 33 for character in merged.qualities]
    # Alone; 20 with 20: 0.01^2/3 / 0.99^2; 30 over 10: 0.001/3 * (1-0.1/3) / (0.999*0.1/3); N.
    assert [qualities[at] for at in (0, 6, 7, 8, 12, 29)] == [40, 45, 20, 60, 30, 30]


@pytest.mark.parametrize("cycles", [(75, 75), (100, 50), (40, 110)])
def test_perfect_reads_give_their_molecules_exactly(run, rng, cycles):
    molecules = draw_molecules(rng, 1500, 8, 138) + draw_molecules(rng, 500, 150, 300)
    reads = read_pairs(rng, molecules, cycles, **PERFECT)
    result = run(reads, min_length=0)
    merged = {read.number: read.bases for read in load(result.files["merged"])}
    assert [merged.get(number) for number in range(1500)] == molecules[:1500]
    assert len(merged) <= 1502
    for file, given in zip(("r1", "r2"), reads, strict=True):
        assert load(result.files[file]) == [read for read in given if read.number not in merged]
    assert result.length_histogram.tolist() == np.bincount([*map(len, merged.values())]).tolist()


@pytest.mark.parametrize("overconfidence", [1, 4])
def test_merged_qualities_are_calibrated(run, rng, overconfidence):
    molecules = draw_molecules(rng, 20_000, 40, 76)
    lowest = 4 if overconfidence == 1 else 10
    result = run(read_pairs(rng, molecules, qualities=(lowest, 28), overconfidence=overconfidence))
    merged = [
        it for it in load(result.files["merged"]) if len(it.bases) == len(molecules[it.number])
    ]
    assert len(merged) > 19_950
    called, truth, qualities = (
        np.frombuffer("".join(texts).encode(), np.uint8)
        for texts in zip(
            *((it.bases, molecules[it.number], it.qualities) for it in merged), strict=True
        )
    )
    bands = (qualities - 33) // 8
    expected = np.bincount(bands, 10 ** ((33.0 - qualities) / 10))[:5]
    observed = np.bincount(bands, called != truth)[:5]
    assert expected.min() > 25
    assert np.all(np.abs(observed - expected) < 0.08 * expected + 3 * np.sqrt(expected))


@pytest.mark.parametrize("kit", KITS)
def test_known_adapters_are_named(run, rng, kit):
    result = run(read_pairs(rng, draw_molecules(rng, 300), adapters=KITS[kit]))
    found = [(it.name, it.sequence, it.source) for it in result.adapters]
    assert found == [(kit, adapter, "detected") for adapter in KITS[kit]]
    assert not result.warnings


@pytest.mark.parametrize("kit", KITS)
def test_adapters_are_found_in_a_library_of_dimers(run, rng, kit):
    result = run(read_pairs(rng, [""] * 100, adapters=KITS[kit]))
    assert (result.adapters[1].name, result.failures.adapter_dimers) == (kit, 100)


@pytest.mark.parametrize("mates", [1, 2])
def test_unknown_adapters_are_learned(run, rng, mates):
    molecules = draw_molecules(rng, 1000, 30, 65)
    result = run(read_pairs(rng, molecules, adapters=CUSTOM)[:mates])
    assert [(it.name, it.sequence) for it in result.adapters] == [
        (None, it) for it in CUSTOM[:mates]
    ]
    assert right_lengths(result, molecules, "merged" if mates == 2 else "r1") == 1000


def test_an_amplicon_is_not_taken_for_an_adapter(run, rng):
    result = run(read_pairs(rng, [random_bases(rng, 300)] * 500)[:1])
    assert (result.unmerged, codes(result)) == (500, {"no_adapter_found"})


def test_a_contradicted_adapter_gets_a_warning_and_pairs_still_merge(run, rng):
    molecules = draw_molecules(rng, 500)
    reads = read_pairs(rng, molecules)
    wrong = run(reads, adapter1=TRUSEQ[1], adapter2=TRUSEQ[0])
    assert codes(wrong) == {"adapter_contradicted"}
    assert right_lengths(wrong, molecules) == 500
    assert not run(reads, adapter1=TRUSEQ[0].lower() + "IIIIIII", adapter2=TRUSEQ[1][:13]).warnings


def test_an_adapter_with_a_deletion_still_ends_a_molecule(run, rng):
    molecules = draw_molecules(rng, 500, 30, 45)
    faulty = read_pairs(rng, molecules, adapters=[it[:15] + it[16:] for it in TRUSEQ])
    assert right_lengths(run(faulty[:1], adapter1=TRUSEQ[0]), molecules, "r1") == 500


def test_a_chain_of_adapters_is_cut_at_the_first(run, rng):
    molecules = draw_molecules(rng, 100, 25, 30)
    chained = read_pairs(rng, molecules, adapters=[it[:13] + it for it in TRUSEQ], **PERFECT)
    assert right_lengths(run(chained[:1], adapter1=TRUSEQ[0]), molecules, "r1") == 100


def test_dark_cycles_and_ns_do_not_mislead(run, rng):
    molecules = draw_molecules(rng, 600, 40, 62) + draw_molecules(rng, 400, 400, 500)
    first, second = read_pairs(rng, molecules, **PERFECT)
    first = [replace(it, bases=it.bases[:20] + "NN" + it.bases[22:]) for it in first]
    second = [replace(it, bases=it.bases[: it.number % 50].ljust(75, "G")) for it in second]
    result = run([first, second])
    assert right_lengths(result, molecules) == result.merged == 600
    for read in load(result.files["merged"]):
        pairs = zip(read.bases, molecules[read.number], strict=True)
        assert all(called in (true, "N") for called, true in pairs)
    blank = [Read("a", "N" * 75, "I" * 75)]
    assert run([blank, blank]).unmerged == 1


def test_every_fate_is_counted(run, rng):
    chimera = reverse_complement(TRUSEQ[1])[:14] + TRUSEQ[0][13:] + random_bases(rng, 200)
    failing = [""] * 2 + [chimera] * 3 + draw_molecules(rng, 4, 5, 24)
    # Both reads end inside this repeat, which then fits at every fourth length.
    repeat = random_bases(rng, 44) + "GG" + "ACAT" * 11 + "GG" + random_bases(rng, 44)
    reads = read_pairs(rng, failing + [repeat] * 5 + draw_molecules(rng, 100, 40, 100), **PERFECT)
    result = run(reads)
    failures = result.failures
    assert (failures.adapter_dimers, failures.chimeras, failures.too_short) == (2, 3, 4)
    assert (result.merged, result.unmerged, result.ambiguous) == (100, 5, 5)
    assert result.input == 114 == result.merged + result.unmerged + result.failed
    assert load(result.files["failed.r1"]) == reads[0][:9]
    assert load(result.files["failed.r2"]) == reads[1][:9]


@pytest.mark.parametrize("rule", ["posterior", "leehom"])
def test_a_pair_that_fits_two_lengths_is_ambiguous(run, rule):
    # Neither read is trusted where the two lengths would tell themselves apart.
    first = Read("a", "TGCATTGGCA" + "AC" * 12, "#" * 14 + "I" * 20)
    second = Read("a", "CCTAGGATTC" + "GT" * 12, "#" * 14 + "I" * 20)
    result = run([[first], [second]], rule=rule)
    assert (result.merged, result.unmerged, result.ambiguous) == (0, 1, 1)


def test_keys_are_required_and_cut(run, rng):
    molecules = draw_molecules(rng, 200) + draw_molecules(rng, 20, 300, 400)
    keyed = ["GTCT" + it + reverse_complement("ACCAG") for it in molecules]
    keyed[0], keyed[1] = "GACT" + keyed[0][4:], "CAGA" + keyed[1][4:]
    result = run(read_pairs(rng, keyed, **PERFECT), key="GTCT,ACCAG")
    assert result.failures.missing_key == 1
    assert [it.bases for it in load(result.files["merged"])] == molecules[:1] + molecules[2:200]
    assert load(result.files["r2"])[-1].bases == reverse_complement(molecules[-1])[:70]


def test_the_prior_decides_short_adapters(run, rng, tmp_path):
    """Three bases of adapter are believed in a short library, and not in a long one."""
    molecules = draw_molecules(rng, 3000, 40, 80)
    short = read_pairs(rng, molecules)[:1]
    at_the_edge = sum(len(molecule) == 72 for molecule in molecules)

    def trimmed(reads, **options):
        return run(reads, **options).length_histogram[72:73].sum()

    (tmp_path / "lengths").write_text("length\n" + "\n".join(map(str, range(40, 80))))
    for options in ({}, {"loc": 4.1, "scale": 0.2}, {"lengths": tmp_path / "lengths"}):
        assert trimmed(short, **options) > 0.9 * at_the_edge
    for options in ({"prior": "uniform"}, {"loc": 5.8, "scale": 0.2}):
        assert trimmed(short, **options) == 0
    # leeHom has no prior, and wants odds of 20: three bases give 64, and two give 16.
    (with_three,) = run(short, rule="leehom").length_histogram[72:]
    assert with_three >= at_the_edge
    assert run(read_pairs(rng, draw_molecules(rng, 3000, 200, 300))[:1]).merged == 0


def test_a_file_of_lengths_must_hold_lengths(run, tmp_path):
    (tmp_path / "lengths").write_text("40\n50\nsixty\n")
    with pytest.raises(InputError, match="line 3"):
        run([[]], lengths=tmp_path / "lengths")


def test_real_single_reads(tmp_path):
    result = merge_reads(real_data("reads/shotgun-single-end.fq.gz"), output=tmp_path / "x")
    assert (result.input, result.adapters[0].name, result.warnings) == (2500, "TruSeq", [])
    assert result.merged > 2000
    assert not any(TRUSEQ[0][:12] in read.bases for read in load(result.files["r1"]))


@pytest.mark.skipif(
    not (EXAMPLES.exists() and shutil.which("AdapterRemoval")), reason="needs AdapterRemoval"
)
def test_adapterremoval_examples(tmp_path):
    pairs = [EXAMPLES / f"reads_{mate}.fq.gz" for mate in (1, 2)]
    merged = load(merge_reads(*pairs, output=tmp_path / "x").files["merged"])
    words = ("--file1", pairs[0], "--file2", pairs[1], "--basename", tmp_path / "peer")
    peer = ["AdapterRemoval", *words, "--collapse", "--minlength", "25"]
    subprocess.run(peer, capture_output=True, check=True)
    theirs = {
        (it.header[2:], len(it.bases)) for it in parse((tmp_path / "peer.collapsed").read_text())
    }
    ours = {(it.header.removesuffix("/1"), len(it.bases)) for it in merged}
    assert len(ours & theirs) > 0.98 * len(ours | theirs)
    assert (
        load(merge_reads(EXAMPLES / "interleaved.fq.gz", output=tmp_path / "y").files["merged"])
        == merged
    )
    old = merge_reads(EXAMPLES / "reads_q64.fq.gz", output=tmp_path / "old")
    assert old.quality_offset == 64
    assert load(old.files["r1"]) == load(merge_reads(pairs[0], output=tmp_path / "new").files["r1"])
