"""Pools whose reads are not just an insert and two indices."""

import pytest

from adnars import InputError, demultiplex, merge_reads
from merge.library import (
    draw_molecules,
    load,
    read_pairs,
    reverse_complement,
    sequence,
    write_all,
)

ROWS = [("a", "ATCACGAT", "AGGCTATA"), ("b", "CGATGTAT", "GCCTCTAT"), ("c", "TTAGGCAT", "")]
PERFECT = {"overconfidence": 0}


@pytest.fixture
def split(tmp_path):
    def split(sheet, reads, indices=(), **options):
        (tmp_path / "sheet.csv").write_text(sheet)
        options |= dict(zip(("index1", "index2"), write_all(tmp_path, indices, "i"), strict=False))
        paths = write_all(tmp_path, reads)
        return demultiplex(*paths, samples=tmp_path / "sheet.csv", output=tmp_path / "x", **options)

    return split


def sheet_of(rows, cycles=""):
    lines = "".join(",".join(row) + "\n" for row in rows)
    return f"[Settings]\nOverrideCycles,{cycles}\n[Data]\nSample_ID,Index,Index2\n{lines}"


def test_a_reversed_second_index_in_a_pool_where_most_have_none(rng, split):
    truth = ROWS[:2] * 20 + ROWS[2:] * 2000
    indices = [it[1] for it in truth], [reverse_complement(it[2]) or "GTGTAGAT" for it in truth]
    reads = [sequence(rng, it, **PERFECT) for it in indices]
    result = split(sheet_of(ROWS), reads[:1], reads)
    assert result.index2_reversed
    assert [sample.reads for sample in result.samples] == [20, 20, 2000]


def test_override_cycles_cut_the_reads_and_keep_the_umis(rng, split, tmp_path):
    truth = ROWS[:2] * 300
    molecules = draw_molecules(rng, 600, 30, 60)
    inline, indexed = (draw_molecules(rng, 600, size, size + 1) for size in (5, 8))
    inserts = [f"{umi}T{it}" for umi, it in zip(inline, molecules, strict=True)]
    indices = (
        [row[1] + umi for row, umi in zip(truth, indexed, strict=True)],
        [reverse_complement(row[2]) + "GT" for row in truth],
    )
    files = read_pairs(rng, inserts, **PERFECT), [sequence(rng, it, **PERFECT) for it in indices]
    result = split(sheet_of(ROWS[:2], "U5N1Y69;I8U8;N2I8;Y75"), *files)
    merged = load(merge_reads(*result.samples[0].files, output=tmp_path / "m").files["merged"])
    assert [(it.bases, it.header.split("\t")[1]) for it in merged] == [
        (molecules[at], f"RX:Z:{inline[at]}-{indexed[at]}") for at in range(0, 600, 2)
    ]
    with pytest.raises(InputError, match="read 1 55 cycles, but the reads have 75"):
        split(sheet_of(ROWS[:2], "U5Y50;I8U8;N2I8;Y75"), *files)


def test_inline_barcodes_assign_reads_and_merge_then_cuts_them(rng, split, tmp_path):
    truth, molecules = ROWS[:2] * 300, draw_molecules(rng, 600, 30, 60)
    inserts = [
        a + it + reverse_complement(b) for (_, a, b), it in zip(truth, molecules, strict=True)
    ]
    result = split(sheet_of(ROWS[:2]), read_pairs(rng, inserts, qualities=(15, 40)), inline=True)
    assert result.index_source == "reads"
    merged = load(merge_reads(*result.samples[1].files, output=tmp_path / "m").files["merged"])
    assert {it.number: len(it.bases) for it in merged} == {
        at: len(molecules[at]) for at in range(1, 600, 2)
    }


def test_a_lane_with_one_sample_and_no_index(rng, split):
    lanes = [1, 2, 2] * 100
    indices = sequence(rng, ["GGGG", "AAAA", "CCCC"] * 100, lanes=lanes, **PERFECT)
    result = split("Lane,Name,Index\n1,a,\n2,b,AAAA\n2,c,CCCC\n", [indices], [indices])
    assert [sample.reads for sample in result.samples] == [100, 100, 100]
    result = split("Name,Index\na,\n", [indices])
    assert (result.assigned, result.warnings) == (300, [])
