"""`--min-score`, `--rescale` and `--mask-ends`, against the simulator's truth and by htslib."""

import math
from functools import cache

import numpy as np
import pysam
import pytest

import adnars
from libraries import RCRS, rewrite, sam_line, simulated, write_fasta, write_sam
from support import adnars as command
from support import summary

KINDS = ("double", "single", "half-udg", "full-udg")
ALL = {"min_score": 3, "rescale": True, "mask_ends": "auto"}


@cache
def records(bam):
    with pysam.AlignmentFile(bam) as file:
        return list(file)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """A library of each kind, a third contaminated, in one unsorted SAM; and all three outputs."""
    folder, lines = tmp_path_factory.mktemp("rewriting"), []
    for seed, kind in enumerate(KINDS):
        _, bam = simulated(folder, library=kind, depth=60, contamination=0.3, seed=seed)
        for read in pysam.AlignmentFile(bam):
            read.query_name += f":{kind}"
            read.set_tag("RG", kind)
            lines.append(read.to_string() + "\n")
    header = [f"@RG\tID:{kind}\tLB:{kind}\n" for kind in KINDS]
    others = [
        sam_line(0, "TTTTAAAA", name="unmapped", flag=4, contig="*", cigar="*", mapq=0),
        sam_line(9, "TTTTAAAA", name="secondary", flag=256),
    ]
    sam = write_sam(folder / "all.sam", header + others + lines)
    return sam, adnars.profile_damage(sam, output=folder / "out", **ALL)


def pairs_with_input(world, kind):
    key = lambda read: (read.query_name, read.flag, read.reference_start)  # noqa: E731
    before = {key(read): read for read in records(world[0])}
    bam = next(one.bam for one in world[1].written if one.kind == kind)
    return [(before[key(read)], read) for read in records(bam)]


def changes(old, new):
    """On the molecule's strand: the distances from both ends, the old base, the two qualities."""
    if old.query_qualities == new.query_qualities:
        return []
    size, bases = old.query_length, old.get_forward_sequence()
    both = zip(old.get_forward_qualities(), new.get_forward_qualities(), strict=True)
    return [(at, size - 1 - at, bases[at], a, b) for at, (a, b) in enumerate(both) if a != b]


def test_each_library_has_its_own_kind_and_share(world):
    found = {library.name: library for library in world[1].libraries}
    assert [(found[name].kind.strands, found[name].kind.udg) for name in KINDS] == [
        ("double", "none"),
        ("single", "none"),
        ("double", "half"),
        ("unknown", "full"),
    ]
    assert sum(library.molecules for library in found.values()) == world[1].reads.molecules
    assert found["full-udg"].contamination.estimate is None
    assert found["double"].nuclear_contamination is None


def test_the_files_are_sorted_indexed_whole_and_say_what_was_done(world):
    for one, word in zip(world[1].written, ("score", "OQ", "masked"), strict=True):
        with pysam.AlignmentFile(one.bam) as file:
            assert word in file.header["PG"][-1]["DS"]
            assert file.header["HD"]["SO"] == "coordinate"
            starts = [read.reference_start for read in file.fetch("chrM")]
            assert starts == sorted(starts)
            assert len(starts) + file.nocoordinate == one.records
        assert one.kind == "damaged" or one.records == len(records(world[0]))


def test_damaged_molecules_are_the_ancient_ones_and_their_scores_are_odds(world):
    kept = [new for _, new in pairs_with_input(world, "damaged")]
    assert min(read.get_tag("DS") for read in kept) >= 3
    assert not any(read.query_name.endswith("full-udg") for read in kept)
    names = [read.query_name for read in records(world[0]) if read.query_name.endswith("double")]
    own = [read.query_name for read in kept if read.query_name.endswith("double")]
    ancient, modern = (
        sum(name.startswith(source) for name in own) / sum(it.startswith(source) for it in names)
        for source in ("endogenous", "contaminant")
    )
    assert ancient > 0.15
    assert modern < ancient / math.exp(3)


def test_a_rescaled_quality_is_the_rate_of_deamination(world, tmp_path):
    firsts = []
    for old, new in pairs_with_input(world, "rescaled"):
        assert new.query_sequence == old.query_sequence
        if old.has_tag("RG"):
            assert new.get_tag("OQ") == old.qual
        for five, _, base, was, now in changes(old, new):
            assert base in "TA"
            assert now < was
            firsts += [now] * (five == 0 and base == "T" and old.get_tag("RG") == "double")
        if old.has_tag("NM") and not old.get_tag("NM"):
            assert new.qual == old.qual
    own = lambda read: [read] * read["name"].endswith("double")  # noqa: E731
    alone = rewrite(world[0], tmp_path / "alone.bam", [("chrM", 16569)], own)
    rate = adnars.profile_damage(alone).five_prime["C>T"][0]
    assert np.median(firsts) == pytest.approx(-10 * math.log10(rate), abs=1)


def test_the_interior_keeps_its_qualities(world):
    distances = [
        min(five, three)
        for old, new in pairs_with_input(world, "rescaled")
        for five, three, *_ in changes(old, new)
    ]
    assert 3 < max(distances) < 10


def test_masked_reads_have_the_tags_that_samtools_would_give_them(world, tmp_path):
    bam, fasta = world[1].written[2].bam, write_fasta(tmp_path / "rcrs.fa", chrM=RCRS)
    (again := tmp_path / "again.sam").write_text(pysam.calmd(str(bam), str(fasta)))
    masked = [
        [(read.get_tag("MD"), read.get_tag("NM")) for read in pair]
        for pair in zip(records(bam), records(again), strict=True)
        if "N" in pair[0].query_sequence and pair[0].reference_end < len(RCRS)
    ]
    assert len(masked) > 1000
    assert all(own == theirs for own, theirs in masked)


def test_only_what_the_kind_of_damage_can_make_is_masked(world):
    reach = {library.name: library.masked_ends for library in world[1].libraries}
    assert reach["double"].keys() == reach["half-udg"].keys() == {"5' C>T", "3' G>A"}
    assert reach["single"].keys() == {"5' C>T", "3' C>T"}
    assert max(reach["half-udg"].values()) <= 2 < min(reach["double"].values())
    assert not reach["full-udg"]
    masked = 0
    for old, new in pairs_with_input(world, "masked"):
        own, bases = (
            reach[old.get_tag("RG")] if old.has_tag("RG") else {},
            old.get_forward_sequence(),
        )
        expected = list(bases)
        for name, size in own.items():
            for at in range(size) if name[0] == "5" else range(-size, 0):
                expected[at] = "N" if bases[at] == name[-1] else expected[at]
        assert new.get_forward_sequence() == "".join(expected)
        masked += len(changes(old, new))
    assert masked == world[1].written[2].changed_bases


def test_edited_reads_give_the_same_estimates(world, tmp_path):
    once = [one.bam for one in world[1].written[1:]]
    twice = adnars.profile_damage(once[0], mask_ends=5, output=tmp_path / "both").written[0].bam
    for bam in (*once, twice):
        found = adnars.profile_damage(bam)
        assert found.contamination == world[1].contamination
        assert found.five_prime["C>T"].tolist() == world[1].five_prime["C>T"].tolist()
    _, bam = simulated(tmp_path, depth=10, contamination=0.2)
    edited = adnars.profile_damage(bam, rescale=True, mask_ends=3, output=tmp_path / "thin").written
    shares = [adnars.reconstruct_mito(it).contamination for it in (bam, *(it.bam for it in edited))]
    assert shares[0] == shares[1] == shares[2]


def test_the_bytes_are_the_same_for_any_number_of_threads(world, tmp_path):
    for threads in (1, 3):
        found = adnars.profile_damage(world[0], output=tmp_path / "o", threads=threads, **ALL)
        for own, other in zip(found.written, world[1].written, strict=True):
            assert own.bam.read_bytes() == other.bam.read_bytes()


def test_mates_stay_together_and_only_the_molecules_ends_count(tmp_path):
    _, bam = simulated(tmp_path, depth=30)
    start = RCRS.index("CT", 1000)
    first, second = "T" + RCRS[start + 1 : start + 40], RCRS[start + 60 : start + 100]
    pair = [
        sam_line(start + 1, first, name="pair", flag=99, mate=start + 61),
        sam_line(start + 61, second, name="pair", flag=147, mate=start + 1),
        sam_line(2001, "TA" * 20, name="clipped", cigar="3H2S36M2S", mapq=0),
    ]
    sam = write_sam(tmp_path / "in.sam", [it.to_string() + "\n" for it in records(bam)] + pair)
    command("damage", sam, "--min-score", 2, "--mask-ends", 8, "-o", tmp_path / "o")
    damaged, masked = (
        [read for read in records(one["bam"]) if read.query_name in ("pair", "clipped")]
        for one in summary(tmp_path / "o", "damage")["written"]
    )
    assert [read.flag for read in damaged] == [99, 147]
    assert damaged[0].get_tag("DS") == damaged[1].get_tag("DS")
    assert [read.query_sequence for read in masked] == [
        first[:8].replace("T", "N") + first[8:],
        second[:-8] + second[-8:].replace("A", "N"),
        "NANAN" + ("TA" * 20)[5:-8] + "TN" * 4,
    ]


def test_a_cram_gives_what_its_bam_does(tmp_path):
    _, bam = simulated(tmp_path, depth=5)
    fasta, cram = write_fasta(tmp_path / "rcrs.fa", chrM=RCRS), tmp_path / "in.cram"
    pysam.view("-C", "-T", str(fasta), "-o", str(cram), str(bam), catch_stdout=False)
    found = [
        adnars.profile_damage(path, reference=fasta, rescale=True, output=tmp_path / name)
        for name, path in (("a", bam), ("b", cram))
    ]
    one, other = ([read.qual for read in records(it.written[0].bam)] for it in found)
    assert one == other


def test_refusals_leave_nothing(tmp_path):
    sam = write_sam(tmp_path / "o.masked.bam", [sam_line(1, RCRS[:40], tags=["MD:Z:40"])], [])
    for words, code, cause in (
        (["--mask-ends", "few"], 2, "auto, or from 1"),
        (["--min-score", "nan"], 2, "--min-score"),
        (["--mask-ends", "2"], 1, "is an input"),
        (["--rescale"], 1, "no header"),
    ):
        assert cause in command("damage", sam, *words, "-o", tmp_path / "o", expect=code).stderr
        assert list(tmp_path.iterdir()) == [sam]
    with pytest.raises(adnars.OptionError, match="need --output"):
        adnars.profile_damage(sam, rescale=True)
