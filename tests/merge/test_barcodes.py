"""Inline barcodes and UMIs, which lie between the adapters and the molecule."""

from collections import Counter

import pysam
import pytest

import adnars
from libraries import RCRS, needs, write_fasta
from merge.library import (
    draw_molecules,
    load,
    random_bases,
    read_pairs,
    reverse_complement,
    sequence,
    write,
    write_all,
)


def flanked(molecules, starts, ends):
    return [
        a + it + reverse_complement(b) for a, it, b in zip(starts, molecules, ends, strict=True)
    ]


def merged(rng, folder, inserts, mates=2, **options):
    reads = write_all(folder, read_pairs(rng, inserts)[:mates])
    result = adnars.merge_reads(*reads, output=folder / "x", **options)
    return result, load(result.files["merged" if mates == 2 else "r1"])


def share_right(reads, molecules):
    return sum(len(it.bases) == len(molecules[it.number]) for it in reads) / len(molecules)


@pytest.mark.parametrize("mates", [1, 2])
@pytest.mark.parametrize(
    ("near", "far"),
    [([7] * 4, [7] * 4), ([5], []), ([], [8, 8]), ([5, 6, 7, 8], [6]), ([8] * 24, [8] * 24)],
)
def test_barcodes_are_found_and_cut(rng, tmp_path, near, far, mates):
    molecules = draw_molecules(rng, 3000, 30, 50)
    sets = [[random_bases(rng, size) for size in sizes] for sizes in (near, far)]
    starts, ends = (rng.choice(it or [""], len(molecules)).tolist() for it in sets)
    result, reads = merged(rng, tmp_path, flanked(molecules, starts, ends), mates)
    found = {(it.end, it.sequence): it.reads for it in result.barcodes if it.sequence}
    truth = Counter((end, it) for end, own in ((1, starts), (2, ends)) for it in own if it)
    assert found == pytest.approx(truth, rel=0.02)
    assert share_right(reads, molecules) > 0.99
    assert "inline_barcodes" in [notice.code for notice in result.warnings]


LIBRARIES = {
    "shotgun": lambda rng: draw_molecules(rng, 3000),
    "a few copies": lambda rng: draw_molecules(rng, 6) * 500,
    "one amplicon": lambda rng: draw_molecules(rng, 1, 60, 70) * 3000,
    "a panel of amplicons": lambda rng: draw_molecules(rng, 60, 60, 70) * 50,
    "one primer on many species": lambda rng: [
        "GTGCCAGCAGCCGCGGTAA" + it for it in draw_molecules(rng, 3000, 30, 40)
    ],
    "poly-G": lambda rng: ["G" * 200] * 2500 + draw_molecules(rng, 500),
    "adapter dimers": lambda rng: [""] * 2500 + draw_molecules(rng, 500),
    "damage at every first base": lambda rng: ["T" + it + "A" for it in draw_molecules(rng, 3000)],
    "rich in AT": lambda rng: [
        "".join(rng.choice(list("ACGT"), 50, p=[0.42, 0.08, 0.08, 0.42])) for _ in range(3000)
    ],
}


@pytest.mark.parametrize("qualities", [(30, 40), (10, 20)])
@pytest.mark.parametrize("library", LIBRARIES)
def test_no_barcode_is_found_where_there_is_none(rng, tmp_path, library, qualities):
    reads = write_all(tmp_path, read_pairs(rng, LIBRARIES[library](rng), qualities=qualities))
    for files in (reads, reads[:1]):
        assert adnars.merge_reads(*files, output=tmp_path / "x").barcodes == []


def test_given_barcodes_and_fixed_lengths(rng, tmp_path):
    molecules = draw_molecules(rng, 300, 30, 60)
    starts = ["ACGTCA", "TTGACG", "GGCCTT"] * 100
    inserts = flanked(molecules, starts, draw_molecules(rng, 300, 4, 5))
    result, reads = merged(rng, tmp_path, inserts, barcode1="acgtca,TTGACG", barcode2="4")
    assert result.failures.missing_key == 100
    assert share_right(reads, molecules) == 2 / 3
    assert share_right(merged(rng, tmp_path, inserts, barcode1="0")[1], inserts) == 1


def test_umis_go_into_the_rx_tag_from_both_ends_and_their_own_read(rng, tmp_path):
    molecules, *umis = (draw_molecules(rng, 200, size, size + 1) for size in (40, 5, 4, 9))
    perfect = {"overconfidence": 0}
    reads = write_all(tmp_path, read_pairs(rng, flanked(molecules, *umis[:2]), **perfect))
    own = write(tmp_path / "umi.fq", sequence(rng, umis[2], **perfect))
    options = {"umi1": 5, "umi2": 4, "umi_reads": own, "format": "bam"}
    result = adnars.merge_reads(*reads, output=tmp_path / "x", **options)
    with pysam.AlignmentFile(result.files["merged"], check_sq=False) as bam:
        assert bam.header["RG"] == [{"ID": "x", "SM": "x", "LB": "x", "PL": "ILLUMINA"}]
        found = [(it.query_sequence, it.get_tag("RX"), it.get_tag("RG")) for it in bam]
    assert found == [(it, "-".join(umi), "x") for it, *umi in zip(molecules, *umis, strict=True)]
    with pytest.raises(adnars.InputError, match=r"umi\.fq: reads of 9 bases .* --umi-reads"):
        adnars.merge_reads(reads[0], own, output=tmp_path / "y")


@pytest.mark.parametrize("target", ["reference", pytest.param("genome", marks=needs("bwa"))])
def test_umis_last_from_the_reads_to_dedup(rng, tmp_path, target):
    """Two molecules lie at each place, and each is read three times."""
    molecules = [RCRS[start : start + 45 + start % 7] for start in range(1000, 3000, 20)] * 2
    umis = draw_molecules(rng, len(molecules), 8, 9)
    inserts = [umi + it for umi, it in zip(umis, molecules, strict=True)] * 3
    result, _ = merged(rng, tmp_path, inserts, umi1=8)
    options = {target: write_fasta(tmp_path / "ref.fa", part=RCRS[:4000])}
    mapped = adnars.map_reads(result.files["merged"], output=tmp_path / "m", **options)
    unique = adnars.remove_duplicates(mapped.bam, output=tmp_path / "d")
    assert (unique.molecules, unique.libraries[0].told_by_umi) == (200, 100)
