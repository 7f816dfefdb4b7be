"""Mates that were mapped as single reads under one name count once, in every stage."""

import numpy as np
import pysam
import pytest

import adnars
from libraries import random_genome
from support import summary

GENOME = random_genome(np.random.default_rng(0), 9000)
MOLECULES = [(20 * number, 20 * number + 40 + number % 83) for number in range(400)]


def write_bam(path, reads):
    """Each is a name, a flag, a start, an end and a quality."""
    header = {"HD": {"SO": "coordinate"}, "SQ": [{"SN": "c", "LN": len(GENOME)}]}
    with pysam.AlignmentFile(path, "wb", header=header) as out:
        for name, flag, start, end, quality in sorted(reads, key=lambda read: read[2]):
            size, mate = end - start, ("=", start + 1) if flag & 1 else ("*", 0)
            cells = [name, flag, "c", start + 1, 37, f"{size}M", *mate, 0, GENOME[start:end]]
            line = "\t".join(map(str, [*cells, quality * size, f"MD:Z:{size}"]))
            out.write(pysam.AlignedSegment.fromstring(line, out.header))
    return path


def mates(name, start, end, qualities="II", marks=("", "")):
    return [
        (name + marks[0], 0, start, min(start + 75, end), qualities[0]),
        (name + marks[1], 16, max(end - 75, start), end, qualities[1]),
    ]


def molecules_in(bam):
    adnars.profile_damage(bam, output=bam.with_suffix(""))
    return summary(bam.with_suffix(""), "damage")["reads"]["molecules"]


@pytest.mark.parametrize("marks", [("", ""), ("/1", "/2"), (".1", ".2")])
def test_both_mates_of_one_copy_are_kept_and_are_one_molecule(tmp_path, marks):
    # The best forward read and the best reverse read are of different copies.
    reads = [
        read
        for number, ends in enumerate(MOLECULES)
        for copy, qualities in enumerate(("I5", "5H"))
        for read in mates(f"SRR{copy}.{number}", *ends, qualities, marks)
    ]
    bam = write_bam(tmp_path / "in.bam", [*reads, ("orphan", 0, 8500, 8550, "I")])
    found = adnars.remove_duplicates(bam, output=tmp_path / "out")
    assert (found.templates, found.molecules, found.records_out) == (801, 401, 801)
    assert [notice.code for notice in found.warnings] == ["mates_as_single_reads"]
    assert (molecules_in(bam), molecules_in(found.bam)) == (801, 401)


@pytest.mark.parametrize("flags", [(0, 0), (65, 129)])
def test_a_read_that_was_given_twice_counts_once(tmp_path, flags):
    reads = [(f"r{n}", flag, *ends, "I") for n, ends in enumerate(MOLECULES) for flag in flags]
    bam = write_bam(tmp_path / "in.bam", reads)
    assert (
        molecules_in(bam) == adnars.remove_duplicates(bam, output=tmp_path / "out").templates == 400
    )


@pytest.mark.parametrize("names", [1, 200])
def test_unrelated_reads_that_share_names_stay_apart(tmp_path, names):
    random = np.random.default_rng(1)
    reads = [
        (f"r{number % names}", 16 * int(random.integers(2)), *ends, "I")
        for number, ends in zip(random.permutation(400), MOLECULES, strict=True)
    ]
    bam = write_bam(tmp_path / "in.bam", reads)
    assert (
        molecules_in(bam) == adnars.remove_duplicates(bam, output=tmp_path / "out").molecules == 400
    )
