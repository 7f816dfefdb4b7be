"""Which reads reach their molecule's 3' end, seen in the lengths of the whole molecules."""

import numpy as np
import pytest

import adnars
from libraries import RCRS, sam_line, write_sam


def run(seed, cycles=1000, prefix="", group=None, count=3000):
    """Single reads, and the lengths of those that are shorter than the run."""
    random = np.random.default_rng(seed)
    lengths = random.lognormal(np.log(60), 0.3, count).astype(int)
    lengths = np.minimum(lengths[lengths >= 35], cycles)
    tags = [f"RG:Z:{group}"] if group else []
    lines = [
        sam_line(start + 1, RCRS[start : start + length], name=f"{prefix}{seed}.{at}", tags=tags)
        for at, (start, length) in enumerate(
            zip(random.integers(16000, size=count), lengths, strict=False)
        )
    ]
    return lines, lengths[lengths < cycles].tolist()


def whole_lengths(folder, lines):
    groups = [f"@RG\tID:{name}\tLB:one\n" for name in "ab"]
    counts = adnars.profile_damage(write_sam(folder / "reads.sam", groups + lines)).lengths
    return np.repeat(np.arange(len(counts)), counts).tolist()


@pytest.mark.parametrize("count", [100, 3000, 30000])
def test_merged_molecules_all_have_both_ends(tmp_path, count):
    lines, whole = run(0, count=count)
    assert whole_lengths(tmp_path, lines) == sorted(whole)


def test_a_few_long_reads_do_not_hide_the_runs_length(tmp_path):
    lines, whole = run(0, 60)
    lines += [sam_line(at + 1, RCRS[at : at + 120]) for at in range(5)]
    assert whole_lengths(tmp_path, lines) == sorted(whole + [120] * 5)


def test_runs_without_groups_each_lose_their_own_length(tmp_path):
    (first, short), (second, long) = run(0, 50), run(1, 76)
    expected = sorted(length for length in short + long if length != 50)
    assert whole_lengths(tmp_path, first + second) == expected


def test_one_groups_cycles_leave_anothers_molecules_whole(tmp_path):
    (first, short), (second, long) = run(0, 50, group="a", count=200), run(1, 76, group="b")
    assert whole_lengths(tmp_path, first + second) == sorted(short + long)


def test_full_reads_that_a_trimmer_cut_by_a_base_are_not_whole(tmp_path):
    (first, whole), (second, more) = run(0, 60), run(1, 59, count=1000)
    expected = sorted(length for length in whole + more if length < 59)
    assert whole_lengths(tmp_path, first + second) == expected


def test_reads_named_f_are_whole_only_in_a_single_end_run(tmp_path):
    single, whole = run(0, 76, "F_", "a")
    merged, more = run(1, prefix="M_", group="b")
    unmerged = run(2, 76, "F_", "b")[0] + run(3, 76, "R_", "b")[0]
    assert whole_lengths(tmp_path, single + merged + unmerged) == sorted(whole + more)
