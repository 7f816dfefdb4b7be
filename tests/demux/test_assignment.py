"""What `demux` makes of reads whose samples are known."""

import itertools
import math
import resource
from dataclasses import replace

import numpy as np
import pysam
import pytest

from adnars import InputError, demultiplex
from merge.library import Read, load, name, random_bases, reverse_complement, sequence, write_all
from support import adnars, real_data, summary


@pytest.fixture
def rng():
    return np.random.default_rng(3)


def draw_pairs(rng, count, lengths=(8, 8)):
    return [tuple(random_bases(rng, length) for length in lengths) for _ in range(count)]


def write_sheet(folder, pairs):
    rows = (",".join((f"s{number}", *pair)) for number, pair in enumerate(pairs))
    (folder / "sheet.csv").write_text("Name,Index1,Index2,Lane\n" + "\n".join(rows))
    return folder / "sheet.csv"


def read_indices(rng, pairs, **errors):
    return [sequence(rng, side, **errors) for side in zip(*pairs, strict=True)]


@pytest.fixture
def run(tmp_path):
    """The first index reads stand in for the reads themselves."""

    def run(listed, indices, **options):
        paths = write_all(tmp_path, indices)
        given = dict(zip(("index1", "index2"), paths, strict=False))
        sheet = write_sheet(tmp_path, listed) if isinstance(listed, list) else listed
        return demultiplex(paths[0], samples=sheet, output=tmp_path / "x", **given, **options)

    return run


def assignments(result):
    """Each read's sample by its place in the sheet, or -1."""
    given = np.full(result.input, -1)
    for number, sample in enumerate(result.samples):
        reads = load(sample.files[0])
        assert len(reads) == sample.reads
        given[[read.number for read in reads]] = number
    assert result.unassigned == len(load(result.files["unassigned.r1"])) == (given < 0).sum()
    assert result.input == result.assigned + result.unassigned
    return given


def codes(result):
    return {notice.code for notice in result.warnings}


def likelihood(read, index, share=1 / 3):
    errors = (10 ** ((33 - ord(quality)) / 10) for quality in read.qualities)
    columns = zip(read.bases, index, errors, strict=True)
    return math.prod(1 - error if seen == true else error * share for seen, true, error in columns)


def test_noisy_reads_are_assigned_as_the_true_posterior_would(run, rng):
    listed, shares = draw_pairs(rng, 12, (6, 4)), rng.dirichlet(np.ones(12))
    origins = rng.choice(12, 8000, p=shares)
    indices = read_indices(rng, [listed[it] for it in origins], qualities=(4, 14))
    result = run(listed, indices)
    given = assignments(result)
    weights = shares * [
        [likelihood(one, pair[0]) * likelihood(other, pair[1]) for pair in listed]
        for one, other in zip(*indices, strict=True)
    ]
    ideal = np.where(weights.max(1) >= 0.95 * weights.sum(1), weights.argmax(1), -1)
    assert np.mean(given == ideal) > 0.97
    assert np.mean((given != origins) & (given >= 0)) < 0.005
    assert np.mean(given == origins) > np.mean(
        assignments(run(listed, indices, rule="deml")) == origins
    )


def deml_scores(reads, listed):
    """The best sample, and Z0, Z1 and Z2 by equations 4.1, 4.2, 4.4 and 4.5."""
    sides = {
        number: [likelihood(read, index, share=1) for read, index in zip(reads, pair, strict=True)]
        for number, pair in enumerate(listed)
        if any(sum(map(str.__ne__, pair[it], reads[it].bases)) <= 2 for it in (0, 1))
    }
    if not sides:
        return None
    fits = {number: math.prod(both) for number, both in sides.items()}
    best = max(fits, key=fits.get)
    rivals = sum(fit for number, fit in fits.items() if number != best)
    p7, p5 = (sorted(sides, key=lambda n: (-sides[n][it], -fits[n])) for it in (0, 1))
    if p7[0] != p5[0]:
        odds = 2 * sides[p7[0]][0] * sides[p5[0]][1] / (fits[p7[0]] + fits[p5[0]])
    elif len(sides) > 1:
        odds = (sides[p7[1]][0] / sides[best][0] + sides[p5[1]][1] / sides[best][1]) / 2
    else:
        odds = 1
    chances = (fits[best], rivals / sum(fits.values()), 1 / odds)
    return best, *(-10 * math.log10(it) if it else math.inf for it in chances)


def test_published_scores_and_rule_follow_the_equations(run, rng):
    listed = draw_pairs(rng, 30, (5, 5))
    sources = [
        (listed[a][0], listed[b if a < 5 else a][1]) for a, b in rng.integers(0, 30, (500, 2))
    ]
    indices = read_indices(rng, sources, qualities=(5, 40))
    result = run(listed, indices, rule="deml", format="bam", max_z0=50, max_z2=15)
    with pysam.AlignmentFile(result.files["demux"], check_sq=False) as file:
        assert [group["ID"] for group in file.header["RG"]] == [
            *(f"s{n}" for n in range(30)),
            "unassigned",
        ]
        records = list(file)
    for record, *reads in zip(records, *indices, strict=True):
        tags = dict(record.tags)
        assert tags["BC"] == f"{reads[0].bases}-{reads[1].bases}"
        if (scores := deml_scores(reads, listed)) is None:
            assert (tags["RG"], "Z0" in tags) == ("unassigned", False)
            continue
        best, z0, z1, z2 = scores
        found = (tags["Z0"], tags.get("Z1", math.inf), tags.get("Z2", 0))
        assert found == pytest.approx((z0, z1, max(z2, 0)), abs=0.501)
        passes = z0 <= 50 and z1 >= 20 and z2 <= 15
        assert tags["RG"] == (f"s{best}" if passes else "unassigned")
    assert min(result.reasons.ambiguous, result.reasons.hopped, result.reasons.unlisted) > 0


def hop(rng, pairs, rate):
    """Some take one index from another read."""
    hopped = [list(pair) for pair in pairs]
    for number in np.flatnonzero(rng.random(len(pairs)) < rate):
        side = rng.integers(2)
        hopped[number][side] = pairs[rng.integers(len(pairs))][side]
    return hopped


def test_hops_and_unlisted_libraries_are_reported(run, rng):
    *listed, stranger = draw_pairs(rng, 7)
    sources = hop(rng, [listed[it] for it in rng.integers(0, 6, 20_000)], 0.05)
    result = run(listed, read_indices(rng, sources + [stranger] * 1000))
    rate = result.hopping.rate
    assert rate.low < 0.05 < rate.high < rate.low + 0.01
    truth = [[sources.count([one, other]) for _, other in listed] for one, _ in listed]
    assert result.hopping.index1 == [one for one, _ in listed]
    assert len(result.hopping.matrix) == 36
    assert all(abs(reads - truth[one][other]) <= 2 for one, other, reads in result.hopping.matrix)
    assert (result.unlisted[0].index1, result.unlisted[0].index2) == stranger
    assert result.reasons.unlisted == pytest.approx(1000, abs=5)
    assert codes(result) == {"high_hopping", "unlisted_library"}
    assert {sample.hopped_in for sample in result.samples} == {0}


def test_hops_between_samples_that_share_an_index_are_estimated(run, rng):
    grid = list(itertools.product(*zip(*draw_pairs(rng, 4), strict=True)))
    origins = rng.integers(0, 10, 30_000)
    indices = read_indices(rng, hop(rng, [grid[it] for it in origins], 0.05))
    result = run(grid[:10], indices)
    given = assignments(result)
    strays = ((given != origins) & (given >= 0)).sum()
    assert sum(sample.hopped_in for sample in result.samples) == pytest.approx(strays, rel=0.25)
    assert run(grid[:8], [side[:0] for side in indices]).hopping.rate.estimate is None
    assert run(grid[:4], indices).hopping.rate.estimate is None


def test_a_near_unlisted_library_is_kept_out_of_a_sample(run, rng):
    listed = [("AAAAAAAA",), ("CCCCGGGG",)]
    sources = listed * 3000 + [("AAAAAACT",)] * 2000
    given = assignments(run(listed, read_indices(rng, sources, qualities=(18, 24))))
    assert np.mean(given[:6000] == [0, 1] * 3000) > 0.99
    assert np.mean(given[6000:] == 0) < 0.005


def test_wildcards_unequal_lengths_and_several_pairs(run, rng, tmp_path):
    sheet = tmp_path / "mixed.csv"
    sheet.write_text(
        "Name,i7,i5\na,ACGTNNAC,GGTTAA\nb,TTGACC,CATCAT\nb,GACTGAGT,ATGCCG\nc,CGCAGTTG,\n"
    )
    sources = [
        ("ACGTCGACT", "GGTTAAC"),
        ("TTGACCATG", "CATCATG"),
        ("GACTGAGTA", "ATGCCGA"),
        ("CGCAGTTGA", "TCTTTCC"),
    ]
    assert assignments(run(sheet, read_indices(rng, sources * 50))).tolist() == [0, 1, 1, 2] * 50


def test_a_reversed_second_index_is_used_and_other_slips_are_named(run, rng):
    listed = draw_pairs(rng, 5)
    indices = read_indices(rng, listed * 40)
    reversed_second = [(one, reverse_complement(other)) for one, other in listed]
    result = run(reversed_second, indices)
    assert assignments(result).tolist() == [*range(5)] * 40
    assert (result.index2_reversed, codes(result)) == (True, {"index2_reversed"})
    assert run(reversed_second, indices, index2_orientation="forward").assigned == 0
    assert not run(listed, indices).warnings
    swapped = run([pair[::-1] for pair in listed], indices)
    assert swapped.assigned == 0
    assert "the two indices swapped." in swapped.warnings[0].message


def test_lanes_may_reuse_indices(run, rng):
    one, other = draw_pairs(rng, 2)
    listed = [(*one, "1"), (*one, "2"), (*other, "")]
    indices = read_indices(rng, [one, one, one, other] * 30, lanes=[1, 2, 3, 3] * 30)
    assert assignments(run(listed, indices)).tolist() == [0, 1, -1, 2] * 30
    assert assignments(run(listed, indices, lane=2)).tolist() == [1, 1, 1, 2] * 30
    assert run(listed[:2], indices).reasons.other_lane == 60
    nameless = [[replace(it, header=f"read:{it.number}") for it in side] for side in indices]
    with pytest.raises(InputError, match=r"s0 and s1 .* give --lane"):
        run(listed, nameless)


def test_samples_that_cannot_be_told_apart(run, rng):
    listed = [("ACGTACGT", "AAAACCCC"), ("ACGTACGT", "AAAACCCG")]
    indices = read_indices(rng, listed * 20)
    assert "s0 and s1 (1)" in run(listed, indices).warnings[0].message
    with pytest.raises(InputError, match=r"s0 and s1 .* give --index2"):
        run(listed, indices[:1])


@pytest.mark.parametrize(
    ("source", "form"),
    [
        ("headers", " 1:N:0:{0.bases}+{1.bases}"),
        ("headers", "#{0.bases}{1.bases}/1"),
        ("tags", "\tBC:Z:{0.bases}-{1.bases}\tQT:Z:{0.qualities} {1.qualities}"),
        ("tags", "\tXI:Z:{0.bases}\tYI:Z:{0.qualities}\tXJ:Z:{1.bases}\tYJ:Z:{1.qualities}"),
    ],
)
def test_indices_from_headers_and_tags(run, rng, tmp_path, source, form):
    listed = draw_pairs(rng, 8, (8, 6))
    indices = read_indices(rng, listed * 200, qualities=(8, 30))
    from_files = [sample.reads for sample in run(listed, indices).samples]
    headers = [name(n) + form.format(*pair) for n, pair in enumerate(zip(*indices, strict=True))]
    mates = [[Read(header, bases, "IIII") for header in headers] for bases in ("ACGT", "TTGA")]
    options = {"samples": tmp_path / "sheet.csv", "output": tmp_path / "y"}
    inputs = [write_all(tmp_path, mates, "reads")]
    if source == "tags":
        pysam.fqimport("-T", "*", "-o", str(tmp_path / "in.bam"), *map(str, inputs[0]))
        inputs.append([tmp_path / "in.bam"])
    for paths in inputs:
        result = demultiplex(*paths, **options)
        assert (result.index_source, result.paired) == (source, True)
        slack = 0 if source == "tags" else 4
        assert [it.reads for it in result.samples] == pytest.approx(from_files, abs=slack)
        first, second = map(load, result.samples[3].files)
        assert [it.header for it in first] == [it.header for it in second]
        assert {it.header for it in first} <= set(headers[3::8])
        assert {it.bases for it in second} == {"TTGA"}


def test_reads_with_no_index_and_index_files_out_of_step_are_refused(run, rng, tmp_path):
    listed = draw_pairs(rng, 2)
    first, second = read_indices(rng, listed * 10)
    with pytest.raises(InputError, match=r"in2\.fq, record 5: out of step"):
        run(listed, [first, second[:4] + second[5:]])
    words = (
        "demux",
        tmp_path / "in1.fq",
        "--samples",
        tmp_path / "sheet.csv",
        "-o",
        tmp_path / "x",
    )
    assert "--index1" in adnars(*words, expect=1).stderr
    adnars(*words, "--index2", tmp_path / "in2.fq", expect=2)
    assert not list(tmp_path.glob("x*"))


def test_results_do_not_depend_on_threads(run, rng, tmp_path):
    listed = draw_pairs(rng, 20)
    indices = read_indices(rng, hop(rng, listed * 600, 0.02), qualities=(5, 25))

    def outputs(threads):
        run(listed, indices, threads=threads)
        return {path: path.read_bytes() for path in tmp_path.glob("x.*")}

    assert outputs(1) == outputs(5)


def test_5000_samples_under_256_descriptors(rng, tmp_path):
    listed = draw_pairs(rng, 5000, (10, 10))
    one, other = write_all(tmp_path, read_indices(rng, listed * 4))
    adnars(
        *("demux", one, other, "--index1", one, "--index2", other, "-o", tmp_path / "o" / "x"),
        *("--samples", write_sheet(tmp_path, listed)),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)),
    )
    assert summary(tmp_path / "o" / "x", "demux")["assigned"] > 19_950
    assert [it.number for it in load(tmp_path / "o" / "x.s4999.r2.fq.gz")] == [
        4999,
        9999,
        14_999,
        19_999,
    ]


def test_real_index_reads(tmp_path):
    one, other, sheet = (
        real_data(f"reads/index-reads.{it}") for it in ("i1.fq.gz", "i2.fq.gz", "samples.txt")
    )
    result = demultiplex(one, index1=one, index2=other, samples=sheet, output=tmp_path / "x")
    rows = [line.split() for line in sheet.read_text().splitlines()[1:]]
    exact = {(row[0], row[1]): row[2] for row in rows}
    expected = {
        a.header: exact[a.bases, b.bases]
        for a, b in zip(load(one), load(other), strict=True)
        if (a.bases, b.bases) in exact
    }
    given = {read.header: it.name for it in result.samples for read in load(it.files[0])}
    assert np.mean([given.get(header) == sample for header, sample in expected.items()]) > 0.999
    assert len(given) > 1.05 * len(expected)
