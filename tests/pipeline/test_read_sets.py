"""Which files `run` takes as one sample, and as its mates."""

import zlib
from dataclasses import replace

import numpy as np
import pytest

from adnars import InputError
from adnars.pipeline.inputs import gather
from merge.library import draw_molecules, fastq, read_pairs, sequence
from support import adnars


@pytest.fixture
def put(tmp_path):
    """Writes a part (`r1`, `r2`, `umi` or `index`) of the run of that name."""

    def put(name, part="r1", run="run", header="{}", lengths=(30, 110)):
        rng = np.random.default_rng(zlib.crc32(run.encode()))
        parts = dict(
            zip(("r1", "r2"), read_pairs(rng, draw_molecules(rng, 60, *lengths)), strict=True)
        )
        parts["umi"] = sequence(rng, draw_molecules(rng, 60, 9, 10))
        parts["index"] = sequence(rng, ["ACGTTGCA"] * 60)
        reads = [replace(it, header=header.format(f"{run}:{it.number}")) for it in parts[part]]
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(fastq(reads))

    return put


def taken(folder):
    samples = {}
    for entry in gather([folder], None, folder / "out").entries:
        files = (*entry.files, *filter(None, [entry.umi_reads]))
        samples.setdefault(entry.sample, []).append([str(it.relative_to(folder)) for it in files])
    return samples


@pytest.mark.parametrize(
    "pattern",
    [
        *("bone_R#.fq", "bone.r#.fastq", "bone_#.fq", "bone-read#.fq", "bone_S4_L002_R#_001.fq"),
        *("bone_R#_trimmed.fq", "bone_R#_val_#.fq", "bone_#_val_#.fq", "bone_#P.fq"),
        *("bone_S1_R#_001_val_#.fq", "bone_S1_L001_R1_001_#P.fq", "bone.pair#.truncated.gz"),
        *("bone_#_sequence.txt.gz", "bone.trimmed.R#.fq", "R#/bone.fq", "bone/R#.fq"),
    ],
)
def test_mates_as_centres_and_trimmers_name_them(put, tmp_path, pattern):
    names = [pattern.replace("#", mate) for mate in "12"]
    put(names[0], "r1")
    put(names[1], "r2")
    assert taken(tmp_path) == {"bone.trimmed" if ".trimmed.R" in pattern else "bone": [names]}


def test_mates_of_any_name_are_told_by_overlap_or_by_their_headers(put, tmp_path):
    put("bone_fwd.fq", "r1")
    put("bone_rev.fq", "r2")
    put("R7_F.fq", "r1", "third")
    put("R7_R.fq", "r2", "third")
    put("hair_a.fq", "r2", "other", "{}/2", (300, 400))
    put("hair_b.fq", "r1", "other", "{}/1", (300, 400))
    assert taken(tmp_path) == {
        "R7": [["R7_F.fq", "R7_R.fq"]],
        "bone": [["bone_fwd.fq", "bone_rev.fq"]],
        "hair": [["hair_b.fq", "hair_a.fq"]],
    }


@pytest.mark.parametrize(
    "expected",
    [
        {"Cave_S1.fq": "Cave_S1", "Cave_S2.fq": "Cave_S2", "Dig_S3.fq": "Dig"},
        {"a/reads.fq": "a_reads", "b/reads.fq": "b_reads"},
        {"x/a_S1_L001_R1_001.fq": "x_a_S1", "y/a_S1_L002_R1_001.fq": "y_a_S1"},
        {"bone_1.fq": "bone_1", "bone_2.fq": "bone_2", "bone_3.fq": "bone_3"},
        {"cave_R1_jaw.fq": "cave_R1_jaw", "cave_R2_jaw.fq": "cave_R2_jaw"},
        {"a_R1.fq": "a", "a_R1_trimmed.fq": "a_trimmed"},
        {"I2.fq": "I2", "R1.fq": "R1", "R2.fq": "R2"},
        {"a.fq": "a.fq", "a.fastq": "a.fastq"},
        {"a_S1_L001_R1_001.fq": "a", "a_S1_L001_R1_002.fq": "a", "a_S1_L002_R1_001.fq": "a"},
        {"a_L001-ds.1/a_S1_L001_R1_001.fq": "a", "a_L002-ds.2/a_S1_L002_R1_001.fq": "a"},
    ],
)
def test_only_lanes_and_pieces_are_joined(put, tmp_path, expected):
    for name in expected:
        put(name, run=name)
    assert {it[0]: sample for sample, own in taken(tmp_path).items() for it in own} == expected


def test_a_trimmers_other_reads_join_its_pairs(put, tmp_path):
    put("a.pair1.truncated", "r1")
    put("a.pair2.truncated", "r2")
    for name in ("a.collapsed", "a.singleton.truncated", "b.collapsed"):
        put(name, run=name)
    assert {name: len(own) for name, own in taken(tmp_path).items()} == {"a": 3, "b.collapsed": 1}


@pytest.mark.parametrize(
    ("parts", "expected"),
    [
        ({"R1": "r1", "R2": "umi", "R3": "r2"}, ["R1", "R3", "R2"]),
        ({"R1": "r1", "R2": "index", "R3": "index", "R4": "r2"}, ["R1", "R4"]),
        ({"R1": "r1", "R2": "index"}, ["R1"]),
        ({"R1": "r1", "R2": "r2", "I1": "index", "I2": "umi"}, ["R1", "R2", "I2"]),
    ],
)
def test_a_short_read_is_no_mate(put, tmp_path, parts, expected):
    for mark, part in parts.items():
        put(f"a_{mark}.fq", part)
    assert taken(tmp_path) == {"a": [[f"a_{mark}.fq" for mark in expected]]}


def test_what_is_ambiguous_stops_the_run(put, tmp_path):
    put("a_R1.fq", "r1")
    put("a_R2.fq", "r2", "other")
    with pytest.raises(InputError, match=r"a_R1.fq and a_R2.fq .* different names.* table"):
        taken(tmp_path)
    put("a_R2.fq", "r2")
    put("a_R3.fq", "r2")
    with pytest.raises(InputError, match=r"a_R2.fq, a_R3.fq .* cannot be told"):
        taken(tmp_path)


def test_the_run_starts_by_showing_what_it_took(put, tmp_path):
    for mark, part in (("R1", "r1"), ("R2", "umi"), ("R3", "r2")):
        put(f"a_L002_{mark}.fq", part)
    lines = adnars("run", tmp_path, "-o", tmp_path / "out", "--dry-run").stdout.splitlines()
    assert lines[:2] == [
        "sample  library  lane  files",
        "a                002   a_L002_R1.fq + a_L002_R3.fq + a_L002_R2.fq (umi)",
    ]


def test_mgi_mates_and_an_archives_third_file_are_one_sample(put, tmp_path):
    for mate in "12":
        put(f"E1_{mate}.fq", f"r{mate}", header=f"{{}}/{mate}:{'AC'[mate == '1'] * 9}")
        put(f"SRR7_{mate}.fastq", f"r{mate}", "pairs")
        put(f"bone_{mate}.fq", f"r{mate}", "pairs", header="ERR8.{}")
        put(f"SRR9_{mate}.fq", f"r{mate}")
    put("SRR7.fastq", run="orphans")
    put("bone.fq", run="orphans", header="ERR8.{}")
    put("SRR9.fq")  # the same reads again
    found = taken(tmp_path)
    assert found["E1"] == [["E1_1.fq", "E1_2.fq"]]
    assert found["SRR7"] == [["SRR7.fastq"], ["SRR7_1.fastq", "SRR7_2.fastq"]]
    assert (len(found["bone"]), len(found)) == (2, 5)


def test_links_are_followed_but_not_in_circles(put, tmp_path):
    for name in ("in/z/bone.fq", "elsewhere/tooth.fq", "beside.fq"):
        put(name, run=name)
    links = {"in/run2": "elsewhere", "in/again": "in/z", "elsewhere/back": "in", "in/z/up": "."}
    for link, target in (links | {"in/gone": "nowhere"}).items():
        (tmp_path / link).symlink_to(tmp_path / target)
    assert taken(tmp_path / "in") == {"tooth": [["run2/tooth.fq"]], "bone": [["z/bone.fq"]]}
    done = adnars("run", tmp_path / "in", "--dry-run", "-o", tmp_path / "out")
    assert "leads nowhere" in " ".join((done.stdout + done.stderr).split())


def test_no_two_samples_print_alike(put, tmp_path):
    for name in ("a b.fq", "a\xa0b.fq", "c.fq"):
        put(f"in/{name}", run=name[:2].encode().hex())
    assert len({" ".join(name.split()) for name in taken(tmp_path / "in")}) == 3
    rows = "sample,r1\nCave 1,in/a b.fq\nCave\xa01,in/a\xa0b.fq\nCave\u202f1\u200b,in/c.fq\n"
    (tmp_path / "t.csv").write_text(rows)
    assert {it.sample for it in gather([tmp_path / "t.csv"], None, tmp_path / "out").entries} == {
        "Cave 1"
    }
