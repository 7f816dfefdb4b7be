"""Copies that are not alike: trimmed, read in another run, or with errors in their UMIs."""

import numpy as np
import pysam
import pytest

from adnars import remove_duplicates
from dedup.test_dedup import pair, read, write_bam


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def draw(rng, count, span):
    """Distinct molecules: start, length and flag."""
    lengths = np.clip(rng.lognormal(3.9, 0.3, count).astype(int), 30, 140)
    starts, flags = rng.integers(10, span, count), 16 * rng.integers(0, 2, count)
    return sorted(set(zip(starts.tolist(), lengths.tolist(), flags.tolist(), strict=True)))


def run(folder, records, groups=()):
    return remove_duplicates(write_bam(folder / "in.bam", records, groups), output=folder / "out")


def molecules_kept(result):
    with pysam.AlignmentFile(result.bam) as bam:
        return {int(record.query_name.split(".")[0]) for record in bam}


@pytest.mark.parametrize(
    ("depth", "trimmed", "most_extra", "most_lost"),
    [(5, 0.2, 0.04, 0.01), (5, 0.02, 0.02, 0.005), (300, 0.2, 1.2, 0.01), (300, 0, 0, 0)],
)
def test_trimmed_copies_count_once_and_deep_libraries_keep_their_molecules(
    rng, tmp_path, depth, trimmed, most_extra, most_lost
):
    molecules, records = draw(rng, 6000, 6000 * 50 // depth), []
    for number, (start, length, flag) in enumerate(molecules):
        for copy in range(1 + rng.poisson(3)):
            left, right = (rng.integers(1, 3, 2) * (rng.random(2) < trimmed)).tolist()
            records.append(
                read(f"{number}.{copy}", start + left, f"{length - left - right}M", flag)
            )
    result = run(tmp_path, records)
    kept = len(molecules_kept(result))
    assert kept >= (1 - most_lost) * len(molecules)
    assert result.molecules <= (1 + most_extra) * len(molecules)
    assert bool(result.libraries[0].trimmed_copies) <= bool(trimmed)


def test_one_library_read_as_pairs_and_as_single_reads(rng, tmp_path):
    records, molecules = [], draw(rng, 1500, 90_000)
    for number, (start, length, flag) in enumerate(molecules):
        if length < 70:
            records.append(read(f"{number}.merged", start, f"{length}M", flag, RG="pairs"))
        else:
            right = start + length - 30
            records += pair(f"{number}.pair", start, right, flipped=bool(flag), RG="pairs")
        cycles = min(length, 50)
        at = start + (length - cycles if flag else 0)
        records.append(read(f"{number}.single", at, f"{cycles}M", flag, quality=40, RG="single"))
    groups = [{"ID": name, "SM": "s", "LB": "l"} for name in ("pairs", "single")]
    result = run(tmp_path, records, groups)
    assert len(molecules_kept(result)) == len(molecules)
    assert result.molecules <= 1.005 * len(molecules)


def test_runs_that_share_starts_only_by_chance_lose_nothing_to_each_other(rng, tmp_path):
    merged = [
        read(f"m{n}", it[0], f"{it[1]}M", RG="a") for n, it in enumerate(draw(rng, 3000, 3000))
    ]
    single = [read(f"s{start}", start, "50M", RG="b") for start in range(10, 3000, 7)]
    groups = [{"ID": name, "SM": "s", "LB": "l"} for name in "ab"]
    apart = sum(run(tmp_path, records, groups).molecules for records in (merged, single))
    assert run(tmp_path, merged + single, groups).molecules == apart


@pytest.mark.parametrize("in_name", [False, True])
def test_umis_part_molecules_and_may_have_an_error(tmp_path, in_name):
    umis = ["ACGTACGT"] * 5 + ["ACGTACGA", "NCGTACGT"] + ["TTGGCCAA"] * 4 + ["TTGGCCAT"] * 4
    records = [
        read(f"M:1:F:1:1:1:{n}:{umi}", 100) if in_name else read(f"r{n}", 100, RX=umi)
        for n, umi in enumerate(umis)
    ]
    assert run(tmp_path, records).libraries[0].copies == {4: 2, 7: 1}


def test_every_read_has_a_group_with_a_platform(tmp_path):
    bare = write_bam(tmp_path / "bare.bam", [read("a", 100)])
    named = write_bam(tmp_path / "named.bam", [read("b", 200, RG="g")], [{"ID": "g", "SM": "s"}])
    with pysam.AlignmentFile(remove_duplicates(bare, named, output=tmp_path / "x").bam) as bam:
        assert {it["ID"]: it["PL"] for it in bam.header["RG"]} == {"x": "ILLUMINA", "g": "ILLUMINA"}
        assert [record.get_tag("RG") for record in bam] == ["x", "g"]
