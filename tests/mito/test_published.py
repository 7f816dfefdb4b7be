"""The published methods, against their equations written plainly, and against their programs."""

import gzip
import itertools
from types import SimpleNamespace

import numpy as np
import pysam
import pytest

import adnars
from adnars.formats.profile import read_profile
from libraries import RCRS, mutated, random_genome, rewrite, simulated, write_fasta, wrong_bases
from support import adnars as command
from support import real_data, summary

BASES = "ACGT"
SIZE = 1200


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A short genome's reads at varied mapping qualities, six candidates, and one round on them."""
    folder, random = tmp_path_factory.mktemp("small"), np.random.default_rng(3)
    reference = random_genome(random, SIZE)
    own, *others = (mutated(random, reference, 12) for _ in range(7))
    files = {
        name: write_fasta(folder / f"{name}.fa", chrM=bases)
        for name, bases in {
            "reference": reference,
            "own": own,
            "other": mutated(random, others[2], 2),
        }.items()
    }
    _, bam = simulated(
        folder,
        files["own"],
        reference=files["reference"],
        contaminant=files["other"],
        contamination=0.3,
        depth=40,
        seed=2,
    )

    def varied(read):
        is_plain = read["cigar"][:-1].isdigit() and 1 < int(read["ref_pos"]) <= SIZE - len(
            read["seq"]
        )
        return [read | {"map_quality": str(random.choice([3, 25, 37]))}] * is_plain

    bam = rewrite(bam, folder / "varied.bam", [("chrM", SIZE)], varied)
    candidates = {f"c{number}": bases for number, bases in enumerate(others)}
    options = {
        "reference": files["reference"],
        "database": write_fasta(folder / "database.fa", **candidates),
        "min_mapping_quality": 0,
        "method": "schmutzi",
        "iterations": 1,
    }
    result = adnars.reconstruct_mito(bam, output=folder / "out", **options)
    return SimpleNamespace(
        **locals(),
        reads=list(pysam.AlignmentFile(bam)),
        rates=[read_profile(folder / f"out.endo.{end}.prof") for end in ("5p", "3p")],
    )


def log_posteriors(path):
    rows = [line.split("\t") for line in path.read_text().splitlines()[1:]]
    return 1 - 10 ** (-np.array([row[7:] for row in rows if row[0].isdigit()], float) / 10)


def probability(read, at, true, rates=None):
    """Equations 1, 2 and 10 to 13."""
    seen, error = read.query_sequence[at], 10 ** (-read.query_qualities[at] / 10)
    distances = [at, read.query_length - 1 - at]
    if read.is_reverse:
        distances.reverse()
        true, seen = (BASES[3 - BASES.index(base)] for base in (true, seen))
    end = int(distances[1] < distances[0])

    def rate(new):
        has_row = rates is not None and distances[end] < len(rates[end]["C>T"])
        return rates[end][f"{true}>{new}"][distances[end]] if has_row else 0

    if seen == true:
        return (1 - error) * (1 - sum(rate(new) for new in BASES if new != true))
    return (1 - error) * rate(seen) + error / 3


def probabilities(read, at, rates=None):
    return np.array([probability(read, at, true, rates) for true in BASES])


def deamination_ratio(read, template, rates):
    return np.prod(
        [
            template[site]
            @ probabilities(read, at, rates)
            / (template[site] @ probabilities(read, at))
            for at, site in read.get_aligned_pairs()
        ]
    )


def one_hot(genome):
    return np.eye(4)[[BASES.index(base) for base in genome]]


def test_contdeam_is_its_equations(small):
    ratios = np.array(
        [deamination_ratio(read, one_hot(small.reference), small.rates) for read in small.reads]
    )
    shares = np.arange(200) / 200
    plain = [np.log((1 - share) * ratios + share).sum() for share in shares]
    assert small.result.methods.damage_only.estimate == shares[np.argmax(plain)] > 0.1


@pytest.mark.parametrize("contaminants", ["one", "several"])
def test_endocaller_is_its_equations(small, tmp_path, contaminants):
    def posteriors(endogenous):
        logs = np.zeros((SIZE, 4, 4))
        for read, own in zip(small.reads, endogenous, strict=True):
            mismapped = 10 ** (-min(read.mapping_quality, 9) / 10)
            for at, site in read.get_aligned_pairs():
                theirs = probabilities(read, at) if contaminants == "one" else np.full(4, 0.25)
                mapped = own * probabilities(read, at, small.rates)[:, None] + (1 - own) * theirs
                logs[site] += np.log((1 - mismapped) * mapped + mismapped / 4)
        joint = np.exp(logs - logs.max(axis=(1, 2), keepdims=True))
        return [joint.sum(axis) / joint.sum(axis=(1, 2))[:, None] for axis in (2, 1)]

    share = small.result.methods.damage_only.estimate
    template, _ = posteriors([1 - share] * len(small.reads))
    ratios = np.array([deamination_ratio(read, template, small.rates) for read in small.reads])
    plain = posteriors((1 - share) * ratios / ((1 - share) * ratios + share))
    adnars.reconstruct_mito(
        small.bam, output=tmp_path / "out", contaminants=contaminants, **small.options
    )
    covered = small.result.counts.any(axis=1)
    for side, expected in zip(("endo", "cont"), plain, strict=True):
        found = log_posteriors(tmp_path / f"out.{side}.log")
        assert found[covered] == pytest.approx(expected[covered], abs=1e-4)


def test_mtcont_is_its_equations(small):
    endogenous, contaminant = (
        log_posteriors(small.folder / f"out.{side}.log") for side in ("endo", "cont")
    )
    genomes = {name: one_hot(bases) for name, bases in small.candidates.items()}
    genomes["predicted"] = np.eye(4)[contaminant.argmax(axis=1)]
    used = np.any([(bases * endogenous).sum(axis=1) < 0.9 for bases in genomes.values()], axis=0)
    shares, plain = np.arange(100) / 100, dict.fromkeys(genomes, 0)
    for read in small.reads:
        mismapped = 10 ** (-read.mapping_quality / 10)
        for (at, site), name in itertools.product(read.get_aligned_pairs(), genomes):
            if used[site]:
                ours = endogenous[site] @ probabilities(read, at, small.rates)
                mapped = (1 - shares) * ours + shares * (
                    genomes[name][site] @ probabilities(read, at)
                )
                plain[name] = plain[name] + np.log((1 - mismapped) * mapped + mismapped / 4)
    top = max(logs.max() for logs in plain.values())
    assert len(small.result.ranking) == len(genomes)
    for found in small.result.ranking:
        assert found.contamination == shares[plain[found.name].argmax()]
        assert found.log_likelihood == pytest.approx(plain[found.name].max() - top, abs=0.01)


def called(small):
    return "".join(BASES[base] for base in log_posteriors(small.folder / "out.endo.log").argmax(1))


def test_contammix_is_the_likeliest_mixture_of_the_whole_database(small):
    genomes = [called(small), *small.candidates.values()]
    cells = [
        [(read.query_sequence[at], site) for at, site in read.get_aligned_pairs()]
        for read in small.reads
    ]
    mismatches = np.array(
        [[sum(base != own[site] for base, site in read) for own in genomes] for read in cells]
    )
    same = [len({own[site] for own in genomes}) == 1 for site in range(SIZE)]
    error = np.mean(
        [base != genomes[0][site] for read in cells for base, site in read if same[site]]
    )
    likelihoods, proportions = (error / (1 - error)) ** mismatches, np.full(7, 1 / 7)
    for _ in range(2000):
        joint = likelihoods * proportions
        proportions = (joint / joint.sum(axis=1, keepdims=True)).mean(axis=0)
    assert small.result.methods.contammix.estimate == pytest.approx(1 - proportions[0], abs=0.01)


def test_diagnostic_positions_count_the_reads_that_damage_cannot_flip(small):
    own, counts = called(small), [0, 0]
    sites = [
        site
        for site in np.flatnonzero(small.result.counts.sum(axis=1) > 10)
        if all(bases[site] != own[site] for bases in small.candidates.values())
    ]
    for read in small.reads:
        for at, site in read.get_aligned_pairs():
            bases = own[site] + small.reference[site]
            if site in sites and bases not in ("CT", "GA") and read.query_sequence[at] in bases:
                counts[bases.index(read.query_sequence[at])] += 1
    methods = small.result.methods
    assert methods.diagnostic_sites == len(sites)
    assert methods.diagnostic_positions.estimate == pytest.approx(counts[1] / sum(counts))


@pytest.mark.parametrize("library", ["double", "single"])
def test_the_loop_learns_both_sides_and_stays_at_the_truth(tmp_path, library):
    truth, bam = simulated(
        tmp_path, "L0d2a", contaminant="J1c2", contamination=0.35, depth=100, library=library
    )
    command("mito", bam, "--method", "schmutzi", "--split", "-o", tmp_path / "out")
    found = summary(tmp_path / "out", "mito")
    assert len(found["rounds"]) > 1
    assert found["rounds"][-1] == found["contamination"]
    assert found["contamination"]["estimate"] == pytest.approx(truth.contamination, abs=0.03)
    assert [found[name]["haplogroup"][:4] for name in ("endogenous", "contaminant")] == [
        "L0d2",
        "J1c2",
    ]
    rates = [read_profile(tmp_path / f"out.{side}.5p.prof")["C>T"][0] for side in ("endo", "cont")]
    assert rates[0] > 0.2 > 0.05 > rates[1]
    for side, name in (("endo", "endogenous"), ("cont", "contaminant")):
        reads = list(pysam.AlignmentFile(tmp_path / f"out.{name}.bam"))
        assert np.mean([read.query_name.startswith(name) for read in reads]) > 0.93
        location = (tmp_path / f"out.{side}.size.param").read_text().splitlines()[1].split()[0]
        lengths = [read.query_length for read in reads]
        assert float(location) == pytest.approx(np.log(lengths).mean(), abs=0.02)


def test_indels_go_to_their_own_genome_and_log(tmp_path):
    own = write_fasta(tmp_path / "own.fa", own=RCRS[:1999] + "GT" + RCRS[1999:5000] + RCRS[5003:])
    truth, bam = simulated(tmp_path, own, contaminant="U5b2b", contamination=0.3, depth=100)
    result = adnars.reconstruct_mito(bam, method="schmutzi", output=tmp_path / "out")
    assert wrong_bases(result.endogenous.sequence, truth.genomes[0].sequence) == 0
    for side, inserted, deleted in (("endo", 2, 3), ("cont", 0, 0)):
        rows = [line.split("\t") for line in (tmp_path / f"out.{side}.log").open()]
        sure = [
            row for row in rows[1:] if float(row[3]) > 30 and int(row[0].rstrip("i")) // 10 != 310
        ]
        assert sum(row[0].endswith("i") and row[1] == "-" for row in sure) == inserted
        assert sum(row[2] == "D" for row in sure) == deleted


def test_the_predicted_contaminant_can_be_left_out(small):
    result = adnars.reconstruct_mito(small.bam, no_predicted_contaminant=True, **small.options)
    assert small.result.ranking[0].name == "predicted"
    assert result.ranking[0].name == "c2"
    assert "predicted" not in [one.name for one in result.ranking]


def test_the_loops_options_need_the_loop(small):
    with pytest.raises(adnars.OptionError, match="--iterations needs --method schmutzi"):
        adnars.reconstruct_mito(small.bam, iterations=2)


def test_no_reads_are_too_little_data(small, tmp_path):
    empty = rewrite(small.bam, tmp_path / "empty.bam", [("chrM", SIZE)], lambda read: [])
    result = adnars.reconstruct_mito(empty, output=tmp_path / "out", **small.options)
    assert (result.verdict.status, result.contamination.estimate) == ("too_little_data", None)


def test_the_first_round_gives_the_programs_numbers(tmp_path):
    folder = real_data("originals/schmutzi/mixed.bam").parent
    result = adnars.reconstruct_mito(
        folder / "mixed.bam", method="schmutzi", iterations=1, database=folder / "candidates"
    )
    assert result.methods.damage_only.estimate == float(
        (folder / "contdeam.est").read_text().split()[0]
    )
    with gzip.open(folder / "mtcont.out.gz", "rt") as lines:
        rows = sorted((line.split() for line in lines), key=lambda row: float(row[2]))
    theirs = {name.removesuffix(".freq"): float(share) for name, share, _ in rows}
    ours = {one.name: one.contamination for one in result.ranking}
    assert ours == pytest.approx(theirs, abs=0.021)
