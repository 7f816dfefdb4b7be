import random
from collections import Counter

import numpy as np
import pysam
import pytest

from adnars import InputError, OptionError, remove_duplicates
from adnars.dedup.complexity import estimate_complexity
from support import adnars, real_data, summary

CONTIGS = [{"SN": "one", "LN": 100_000}, {"SN": "two", "LN": 100_000}]


def read(name, start, cigar="30M", flag=0, quality=30, contig=0, bases=None, mate=None, **tags):
    record = pysam.AlignedSegment()
    record.query_name, record.flag, record.cigarstring = name, flag, cigar
    record.reference_id, record.reference_start = contig, start
    record.query_sequence = bases or "A" * (record.infer_query_length() or 30)
    record.query_qualities = [quality] * record.query_length
    record.next_reference_id, record.next_reference_start = mate or (-1, -1)
    record.set_tags(list(tags.items()))
    return record


def pair(name, left, right, quality=30, flipped=False, contig=0, **tags):
    flags = (163, 83) if flipped else (99, 147)
    return [
        read(name, left, flag=flags[0], quality=quality, mate=(contig, right), **tags),
        read(name, right, flag=flags[1], quality=quality, contig=contig, mate=(0, left), **tags),
    ]


def write_bam(path, records, groups=(), contigs=CONTIGS):
    with pysam.AlignmentFile(path, "wb", header={"SQ": contigs, "RG": list(groups)}) as bam:
        for record in sorted(records, key=lambda r: (r.reference_id % 99, r.reference_start)):
            bam.write(record)
    return path


def records_of(result):
    with pysam.AlignmentFile(result.bam) as bam:
        return list(bam)


@pytest.fixture
def dedup(tmp_path):
    def run(records, groups=(), **options):
        bam = write_bam(tmp_path / "in.bam", records, groups)
        run.result = remove_duplicates(bam, output=tmp_path / "out", **options)
        return records_of(run.result)

    return run


def names(records):
    return sorted(record.query_name for record in records)


def test_molecules_differ_by_either_end_and_by_strand(dedup):
    distinct = [read("best", 100, quality=40), read("longer", 100, "31M")]
    distinct += [read("later", 101, "29M"), read("reverse", 100, flag=16)]
    distinct += [read("elsewhere", 100, contig=1)]
    copies = [read("copy", 100), read("clipped", 105, "5S20M5S"), read("gap", 100, "9M1D20M")]
    aside = [read("secondary", 100, flag=256), read("failed", 100, flag=512)]
    aside += [read("unmapped", -1, None, flag=4, contig=-1)]
    assert names(dedup(copies + distinct + aside)) == names(distinct + aside)
    assert dedup.result.libraries[0].copies == {1: 4, 4: 1}
    assert (dedup.result.records_in, dedup.result.records_out) == (11, 8)
    assert dedup.result.duplication_rate == 3 / 8


def test_unfinished_reads_match_by_their_start(dedup):
    rest = [read(f"r{n}", 1000 + 10 * n, "50M") for n in range(30)]
    forward = [read("f", 100, "50M", quality=40), read("f2", 100, "20M2D30M")]
    reverse = [read("b", 300, "50M", 16, quality=40), read("b2", 298, "20M2D30M", 16)]
    reads = [*rest, *forward, *reverse, read("finished", 100, "40M")]
    assert set(names(reads)) - set(names(dedup(reads))) == {"f2", "b2"}
    assert dedup.result.libraries[0].read_length == 50
    assert len(dedup(reads, read_length=100)) == len(reads)
    assert len(dedup(reads, read_length=1)) == len(reads) - 3


@pytest.mark.parametrize("seed", range(4))
def test_agrees_with_grouping_in_memory(dedup, seed):
    """Pairs near, far and across contigs, among single reads, in two libraries."""
    rng = random.Random(seed)
    groups = [{"ID": "a", "LB": "x"}, {"ID": "b", "LB": "x"}, {"ID": "c", "LB": "y"}]
    records, truth = [], {}
    for number in range(4000):
        name, group, quality = f"t{number}", rng.choice(groups), rng.randint(15, 60)
        start, flipped = rng.randrange(40) * rng.choice([1, 700]), rng.random() < 0.5
        reach, contig = rng.choice([(None, 0), (0, 0), (150, 0), (1900, 0), (9000, 0), (5, 1)])
        if reach is None:
            records.append(read(name, start, "45M", 16 * flipped, quality, RG=group["ID"]))
        else:
            records += pair(name, start, start + reach, quality, flipped, contig, RG=group["ID"])
        truth[name] = ((group["LB"], start, flipped, reach), quality)
    rng.shuffle(records)
    marked = dedup(records, groups, mark=True, read_length=100)
    assert len(marked) == len(records)
    kept = Counter(record.query_name for record in marked if not record.is_duplicate)
    assert all(count == (1 if truth[name][0][3] is None else 2) for name, count in kept.items())
    best = dict(sorted(truth.values(), key=lambda template: template[1]))
    assert Counter(truth[name] for name in kept) == Counter(best.items())
    assert dedup.result.templates == 4000
    assert Counter(names(dedup(marked, groups, read_length=100))) == kept
    with pysam.AlignmentFile(dedup.result.bam) as bam:
        late = [r for r in bam if r.reference_id == 0 and r.reference_end > 20_000]
        assert list(bam.fetch("one", 20_000)) == late


def test_pairs_with_a_mate_unmapped_or_filtered_out(dedup):
    def half_mapped(name, quality):
        own = read(name, 500, flag=73, quality=quality, mate=(0, 500))
        return [read(name, 500, None, flag=133, mate=(0, 500)), own]

    orphans = [pair("o1", 100, 900, 40)[0], pair("o2", 100, 900)[0], pair("o3", 100, 901)[0]]
    orphans += [pair("p1", 50, 2000, 40)[1], pair("p2", 50, 2000)[1]]
    kept = dedup([*orphans, *half_mapped("h1", 20), *half_mapped("h2", 40), read("s", 700)])
    assert names(kept) == ["h2", "h2", "o1", "o3", "p1", "s"]


def test_old_duplicate_flags_are_judged_again(dedup):
    (record,) = dedup([read("alone", 100, flag=1024)])
    assert not record.is_duplicate


def test_consensus_outvotes_the_best_copy(dedup):
    true, wrong = "ACGTACGTAC", "ACGTTCGTAC"
    copies = [read("best", 100, "10M", quality=35, bases=wrong, NM=1, MD="4A5")]
    copies += [read(f"c{n}", 100, "10M", quality=20, bases=true, NM=0, MD="10") for n in range(2)]
    copies += [read("gapped", 100, "2M1I3M1D4M", quality=30, bases="T" * 10)]
    (record,) = dedup(copies, keep="consensus")
    assert (record.query_name, record.query_sequence) == ("best", true)
    assert dict(record.tags) == {"NM": 0, "MD": "10", "RG": "out"}
    # Odds of 297 × 297 for A, against 9,484 for T.
    assert list(record.query_qualities) == [60] * 4 + [10] + [60] * 5


def test_files_merge_with_their_groups(tmp_path):
    def lane(name, library):
        records = [read(name, 100, RG="1"), read(f"{name}-own", 200 + ord(name), RG="1")]
        return write_bam(tmp_path / f"{name}.bam", records, [{"ID": "1", "LB": library}])

    result = remove_duplicates(
        lane("a", "x"), lane("b", "x"), lane("c", "y"), output=tmp_path / "o"
    )
    with pysam.AlignmentFile(result.bam) as bam:
        libraries = {group["ID"]: group["LB"] for group in bam.header["RG"]}
        found = [(record.query_name, libraries[record.get_tag("RG")]) for record in bam]
    assert found == [("a", "x"), ("c", "y"), ("a-own", "x"), ("b-own", "x"), ("c-own", "y")]
    assert [(lib.name, lib.templates, lib.molecules) for lib in result.libraries] == [
        ("x", 4, 3),
        ("y", 2, 2),
    ]


@pytest.mark.parametrize("templates", [300, 3000, 20_000])
def test_complexity_interval_covers_the_truth(templates):
    rng, size = np.random.default_rng(1), 5000
    seen = [len(np.unique(rng.integers(size, size=templates))) for _ in range(300)]
    estimates = [estimate_complexity(templates, molecules) for molecules in seen]
    covered = [found.low <= size <= (found.high or np.inf) for found in estimates]
    assert 0.91 < np.mean(covered) < 0.99


def test_no_duplicates_give_only_a_lower_limit():
    found = estimate_complexity(1000, 1000)
    assert (found.estimate, found.high) == (None, None)
    assert 100_000 < found.low < 170_000


def test_a_very_long_contig_gets_a_csi_index(tmp_path):
    records = [read("a", 600_000_000), read("b", 600_000_000)]
    bam = write_bam(tmp_path / "in.bam", records, contigs=[{"SN": "3B", "LN": 800_000_000}])
    with pysam.AlignmentFile(remove_duplicates(bam, output=tmp_path / "out").bam) as out:
        assert names(out.fetch("3B", 600_000_010, 600_000_011)) == ["a"]


def test_refusals_leave_no_files(tmp_path):
    good = write_bam(tmp_path / "good.bam", [read("a", 5)])
    other = write_bam(tmp_path / "other.bam", [], contigs=CONTIGS[:1])
    with pysam.AlignmentFile(tmp_path / "unsorted.bam", "wb", header={"SQ": CONTIGS}) as bam:
        bam.write(read("a", 9))
        bam.write(read("b", 5))
    (tmp_path / "cut.bam").write_bytes(good.read_bytes()[:-30])
    (tmp_path / "text.bam").write_text("@HD\tVN:1.6\tSO:coordinate\n")
    before = set(tmp_path.iterdir())
    causes = {"unsorted": "record 2: .* not sorted", "cut": "truncated", "text": "not a BAM"}
    for name, cause in (causes | {other.stem: "reference", "absent": "No such"}).items():
        with pytest.raises(InputError, match=f"{name}.bam.*{cause}"):
            remove_duplicates(good, tmp_path / f"{name}.bam", output=tmp_path / "out")
    with pytest.raises(OptionError, match="twice"):
        remove_duplicates(good, good, output=tmp_path / "out")
    assert "is an input" in adnars("dedup", good, "-o", tmp_path / "good", expect=1).stderr
    assert set(tmp_path.iterdir()) == before


def test_command_on_a_pipe_and_on_no_reads(tmp_path):
    bam = write_bam(tmp_path / "in.bam", [read("a", 5), read("b", 5)])
    adnars("dedup", "-", "-o", tmp_path / "out", input=bam.read_bytes(), text=False)
    assert summary(tmp_path / "out", "dedup")["duplicates"] == 1
    adnars("dedup", write_bam(bam, []), "-o", tmp_path / "out")
    assert summary(tmp_path / "out", "dedup")["duplication_rate"] is None


@pytest.mark.parametrize("name", ["hominin-mt-sparse", "dog-mt-paired", "human-mt"])
def test_real_files_lose_nothing_the_second_time(tmp_path, name):
    pysam.sort("-o", str(tmp_path / "in.bam"), str(real_data(f"reads/{name}.bam")))
    once = remove_duplicates(tmp_path / "in.bam", output=tmp_path / "once", keep="consensus")
    twice = remove_duplicates(once.bam, output=tmp_path / "twice")
    assert (twice.templates, twice.duplicates) == (once.molecules, 0)
