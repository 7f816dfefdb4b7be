import gzip
import math
from collections import defaultdict
from functools import cache
from itertools import cycle

import numpy as np
import pysam
import pytest
from scipy.optimize import minimize_scalar

import adnars
from adnars.formats.panel import read_panel
from adnars.references.contigs import is_x
from libraries import rewrite, simulated
from support import adnars as command
from support import real_data, summary

COMPLEMENT = str.maketrans("ACGT", "TGCA")
SITES, SPACING = 6000, 120


def write_panel(path, sites, shift=0):
    """Every other row is given on the reverse strand."""
    rows = [
        (at + shift, one, frequency, "+", other)
        if number % 2
        else (at + shift, one.translate(COMPLEMENT), frequency, "-", other.translate(COMPLEMENT))
        for number, (at, one, other, frequency) in enumerate(sites)
    ]
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    return path


@pytest.fixture(scope="module")
def sites():
    random = np.random.default_rng(0)
    pairs = random.choice(["CT", "GA", "TC", "AG", "AC", "GT"], SITES)
    return [
        (100 + SPACING * n, *pair, int(random.integers(1, 20)) / 20) for n, pair in enumerate(pairs)
    ]


@pytest.fixture(scope="module")
def male(sites, tmp_path_factory):
    folder = tmp_path_factory.mktemp("x")
    panel = write_panel(folder / "panel.txt", sites)
    truth, bam = simulated(folder, panel=panel, depth=2, contamination=0.1, quality=28)
    return truth, bam, panel


@cache
def pileup(bam):
    counts = defaultdict(lambda: [0] * 4)
    for read in pysam.AlignmentFile(bam):
        for at, (base, quality) in enumerate(
            zip(read.query_sequence, read.query_qualities, strict=True), read.reference_start
        ):
            counts[at]["ACGT".index(base)] += quality >= 20
    return dict(counts)


def test_the_published_methods_are_their_equations(sites, male, tmp_path):
    bam, counts = male[1], defaultdict(lambda: [0] * 4, pileup(male[1]))
    # Neighbours at 9 and 10 bases, and rare ones, which are gone before distances are looked at.
    near = [
        (at + step, "ACGT"[int(np.argmax(counts[at + step]))], frequency)
        for (at, *_), (step, frequency) in zip(sites[::9], cycle([(9, 0.5), (10, 0.5), (3, 0.99)]))
    ]
    sites = sorted(sites + [(at, one, "CA"[one == "C"], frequency) for at, one, frequency in near])
    panel = write_panel(tmp_path / "close.txt", sites)
    common = {site[0] for site in sites if 0.05 <= site[3] <= 0.95}
    used = [
        site
        for site in sites
        if common.intersection(range(site[0] - 9, site[0] + 10)) == {site[0]}
        and 3 <= sum(counts[site[0]]) <= 20
    ]
    flanks = [counts[at + step] for at, *_ in used for step in (-4, -3, -2, -1, 1, 2, 3, 4)]
    error = 1 - sum(map(max, flanks)) / sum(map(sum, flanks))

    def given(site, allele, share):
        at, one, other, frequency = site
        own, rest = ((one, 1 - frequency), (other, frequency))[allele]
        depth, agreeing = sum(counts[at]), counts[at]["ACGT".index(own)]
        agrees = share * ((1 - rest) * (1 - error) + rest * error / 3) + (1 - share) * (1 - error)
        return math.comb(depth, agreeing) * agrees**agreeing * (1 - agrees) ** (depth - agreeing)

    def two(site, share):
        return given(site, 0, share) / 2 + given(site, 1, share) / 2

    def one(site, share):
        reads = {base: counts[site[0]]["ACGT".index(base)] for base in sorted(site[1:3])}
        return given(site, site[1:3].index(max(reads, key=reads.get)), share)

    def best(chance, kept):
        def misfit(share):
            return -sum(math.log(chance(site, share)) for site in kept)

        return minimize_scalar(misfit, bounds=(0, 0.5), options={"xatol": 1e-7}).x

    found = adnars.estimate_x_contamination(bam, panel=panel, blocks=8)
    assert found.error_rate == pytest.approx(error)
    cuts = [len(used) * block // 8 for block in range(9)]
    for chance, ours in ((two, found.methods.two_consensus), (one, found.methods.one_consensus)):
        estimate = best(chance, used)
        left_out = [best(chance, used[: cuts[n]] + used[cuts[n + 1] :]) for n in range(8)]
        jackknife = math.sqrt(7 / 8 * sum((value - estimate) ** 2 for value in left_out))
        assert (ours.sites, ours.estimate) == (len(used), pytest.approx(estimate, abs=1e-5))
        assert ours.standard_error == pytest.approx(jackknife, rel=0.002)
        assert (ours.high - ours.low) / 2 == pytest.approx(1.96 * jackknife, rel=0.002)


def test_the_default_is_not_misled_by_damage(male, tmp_path):
    held, errors = 0, []
    for seed, share in enumerate([0, 0, 0.03, 0.03, 0.1, 0.1, 0.2, 0.2]):
        truth, bam = simulated(
            tmp_path, panel=male[2], depth=1.5, contamination=share, library="single", seed=seed
        )
        found = adnars.estimate_x_contamination(bam, panel=male[2])
        held += found.contamination.low <= truth.contamination <= found.contamination.high
        errors.append(found.contamination.estimate - truth.contamination)
    assert held >= 7
    assert abs(np.mean(errors)) < 0.01


def test_an_interval_at_zero_does_not_collapse(male, tmp_path):
    _, bam = simulated(tmp_path, panel=male[2], depth=1, library="full-udg", quality=60)
    found = adnars.estimate_x_contamination(bam, panel=male[2])
    for one in (found.contamination, found.methods.two_consensus, found.methods.one_consensus):
        assert one.estimate == one.low == 0
        assert 0.001 < one.high < 0.02


@pytest.mark.parametrize("form", ["AF", "counts", "genotypes", "field", "unsorted and repeated"])
def test_every_kind_of_panel_gives_the_same_sites(sites, male, tmp_path, form):
    lines = [
        "##fileformat=VCFv4.2",
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO",
        "7\t5\t.\tA\tC\t.\t.\tAF=0.5",
        "chrX\t5\t.\tA\tAT\t.\t.\tAF=0.5",
    ]
    for at, one, other, frequency in sites:
        carriers = round(20 * frequency)
        calls = "\t".join(
            f"{int(2 * n < carriers)}|{int(2 * n + 1 < carriers)}:10" for n in range(10)
        )
        info = {
            "AF": f"AF={frequency}",
            "counts": f"AF=0.5;NOTE=two words;AC={carriers};AN=20",
            "genotypes": f"AF=0.5\tGT:DP\t{calls}\t./.:1",
        }
        ending = info.get(form, f"AF=0.5;EUR_AF={frequency}")
        lines.append(f"chrX\t{at + 1}\t.\t{other}\t{one}\t.\t.\t{ending}")
    path = tmp_path / "panel.gz"
    path.write_bytes(gzip.compress("\n".join(lines).encode()))
    if form == "unsorted and repeated":
        write_panel(path, [*sites[::-1], *sites[:50], (7, "A", "-", 0.5)])
    theirs, ours = (
        read_panel(path, is_x, "EUR_AF" if form == "field" else None),
        read_panel(male[2], is_x),
    )
    assert theirs.positions.tolist() == ours.positions.tolist() == [site[0] for site in sites]
    assert (theirs.alleles == ours.alleles).all()
    assert theirs.frequencies == pytest.approx(ours.frequencies)


def test_angsds_counts_give_the_published_estimates(male, tmp_path):
    _, bam, panel = male
    rows = np.array([[at + 1, *counts] for at, counts in sorted(pileup(bam).items())], "<i4")
    (tmp_path / "x.icnts.gz").write_bytes(gzip.compress(rows.tobytes(), 1))
    from_counts, from_reads = (
        adnars.estimate_x_contamination(path, panel=panel, region="1-900000")
        for path in (tmp_path / "x.icnts.gz", bam)
    )
    assert from_counts.methods == from_reads.methods
    assert from_counts.contamination == from_reads.methods.two_consensus


@pytest.mark.parametrize(
    ("shift", "cause"), [(1, "one too high"), (-1, "one too low"), (57, "another build")]
)
def test_a_misplaced_panel_is_refused(sites, male, tmp_path, shift, cause):
    panel = write_panel(tmp_path / "moved.txt", sites, shift)
    message = command("xcontam", male[1], "--panel", panel, "-o", tmp_path / "out", expect=1).stderr
    assert "moved.txt" in message
    assert cause in message


@pytest.mark.parametrize(("name", "copies"), [("chrX", 1), ("23", 2)])
def test_the_autosomes_tell_a_female(male, tmp_path, name, copies):
    def with_autosome(read):
        return [read | {"ref_name": name}, *[read | {"ref_name": "1"}] * (2 // copies)]

    size = pysam.AlignmentFile(male[1]).lengths[0]
    bam = rewrite(male[1], tmp_path / "genome.bam", [("1", size), (name, size)], with_autosome)
    command("xcontam", bam, "--panel", male[2], "--panel", male[2], "-o", tmp_path / "out")
    found = summary(tmp_path / "out", "xcontam")
    codes = [warning["code"] for warning in found["warnings"]]
    assert found["x_ratio"]["estimate"] == pytest.approx(copies / 2)
    assert (found["contamination"]["estimate"] is None) == ("female" in codes) == (copies == 2)
    assert "sex_unknown" not in codes
    rows = [line.split("\t") for line in (tmp_path / "out.xcontam.tsv").read_text().splitlines()]
    assert [(row[0], len(row)) for row in rows] == [
        ("One-cns", 6),
        ("Two-cns", 6),
        ("adnars", 6),
    ] * 2


def test_too_few_sites_and_heavy_contamination_are_said_plainly(male, tmp_path):
    for options, code in (
        ({"depth": 0.05}, "too_little_data"),
        ({"depth": 2, "contamination": 0.4}, "may_be_underestimated"),
    ):
        found = adnars.estimate_x_contamination(
            simulated(tmp_path, panel=male[2], **options)[1], panel=male[2]
        )
        assert code in [notice.code for notice in found.warnings]
        assert (found.contamination.estimate is None) == (code == "too_little_data")


def test_the_published_panels_are_read():
    for population in ("CEU", "YRI", "CHB"):
        panel = read_panel(real_data(f"panels/HapMap{population}.gz"), is_x)
        assert len(panel.positions) > 50_000
        assert (np.diff(panel.positions) > 0).all()
