"""Counts in a file dictate no allocation, and what is past a limit is refused in little memory."""

import resource
import shutil
import struct

import pysam
import pytest

from adnars import InputError, profile_damage, remove_duplicates
from libraries import sam_line, write_sam
from support import adnars, summary

HUGE = 2**31 - 1
MEMORY = 1 << 30


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY, MEMORY))


def write_bgzf(path, data):
    with pysam.BGZFile(str(path), "wb") as file:
        file.write(data)


@pytest.mark.parametrize(
    "index",
    [
        b"BAI\1" + struct.pack("<I", HUGE),
        b"BAI\1" + struct.pack("<II", 1, HUGE),
        b"BAI\1" + struct.pack("<IIIIQQI", 1, 1, 99_999, 1, 0, 9, 0),
        b"CSI\1" + struct.pack("<IIIII", 14, 200, 0, 1, 0),
        b"CSI\1" + struct.pack("<IIIII", 14, 5, 0, 1, HUGE),
    ],
    ids=["contigs", "bins", "no such bin", "depth", "csi bins"],
)
def test_a_corrupt_index_is_passed_over(inputs, tmp_path, index):
    (clean,) = inputs["damage"]
    bam = shutil.copy(clean, tmp_path / "x.bam")
    if index.startswith(b"CSI"):
        write_bgzf(tmp_path / "x.bam.csi", index)
    else:
        (tmp_path / "x.bam.bai").write_bytes(index)
    adnars("damage", bam, "-t", 1, "-o", tmp_path / "x", preexec_fn=cap_memory)
    assert summary(tmp_path / "x", "damage")["reads"] == vars(profile_damage(clean).reads)


@pytest.mark.parametrize(
    ("command", "start", "endless", "cause"),
    [
        ("merge", b"@read\n", b"A", "limit"),
        ("damage", b"read\t", b"A", "too long"),
        ("dedup", b"BAM\1" + struct.pack("<I", HUGE), b"A", "limit"),
        ("dedup", b"BAM\1" + struct.pack("<II", 0, HUGE), b"\0", "limit"),
        ("dedup", b"BAM\1" + struct.pack("<III", 0, 0, HUGE), b"\0", "impossible"),
    ],
    ids=["FASTQ line", "SAM line", "header text", "contigs", "record"],
)
def test_a_file_that_unpacks_to_4_gb_is_refused_early(tmp_path, command, start, endless, cause):
    path = tmp_path / "input"
    write_bgzf(path, endless * 60_000)
    filler = path.read_bytes()
    write_bgzf(path, start)
    path.write_bytes(path.read_bytes() + filler * 70_000)
    done = adnars(command, path, "-t", 1, "-o", tmp_path / "x", expect=1, preexec_fn=cap_memory)
    assert cause in done.stderr


@pytest.mark.parametrize(
    "line",
    [
        sam_line(1, "ACGT", tags=["XB:B:c,300"]),
        sam_line(1, "ACGT", tags=["XB:B:?"]),
        sam_line(1, "ACGT", tags=["XI:i:4294967296"]),
        sam_line(1, "ACGT", qualities="II I"),
        sam_line(1, "AC1T"),
        "@SQ\tSN:chrM\tLN:5\n",
    ],
)
def test_what_the_sam_specification_forbids_is_refused(tmp_path, line):
    with pytest.raises(InputError, match="line 2"):
        profile_damage(write_sam(tmp_path / "x.sam", [line]))


def test_a_zero_byte_in_a_name_makes_no_malformed_bam(tmp_path):
    (tmp_path / "x.fq").write_bytes(b"@re\0ad\nACGT\n+\nIIII\n")
    assert "zero byte" in adnars("map", tmp_path / "x.fq", "-o", tmp_path / "x", expect=1).stderr


def test_copies_that_spell_the_reference_as_equals_give_no_consensus(tmp_path):
    header = {"HD": {"SO": "coordinate"}, "SQ": [{"SN": "c", "LN": 100}]}
    with pysam.AlignmentFile(tmp_path / "x.bam", "wb", header=header) as out:
        for name, bases, qualities in (("a", "====", "IIII"), ("b", "==T=", "5555")):
            line = f"{name}\t0\tc\t1\t60\t4M\t*\t0\t0\t{bases}\t{qualities}"
            out.write(pysam.AlignedSegment.fromstring(line, out.header))
    found = remove_duplicates(tmp_path / "x.bam", keep="consensus", output=tmp_path / "o")
    with pysam.AlignmentFile(found.bam) as kept:
        assert [read.query_sequence for read in kept] == ["===="]
