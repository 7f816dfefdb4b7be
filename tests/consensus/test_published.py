"""The thesis's EM and its imputation, against twins that are written as it reads."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest

from adnars import OptionError, call_consensus
from libraries import mutated, random_genome, sam_line, write_fasta, write_sam

SYMBOLS = "ACGT-"
PAIRED = dict(zip("ACGT-", "TGCA-", strict=True))


@pytest.mark.parametrize("method", ["em", "em-quality"])
def test_em_is_its_equations(tmp_path, method):
    random = np.random.default_rng(0)
    bases, lines, columns = random_genome(random, 120), [], defaultdict(list)
    for number in range(40):
        start, reverse = int(random.integers(81)), bool(number % 2)
        qualities = random.choice([8, 30], 40)
        read = [
            random.choice(list("ACGT")) if random.random() < 10 ** (-quality / 10) else base
            for base, quality in zip(bases[start:], qualities, strict=False)
        ]
        text = "".join(chr(33 + quality) for quality in qualities)
        lines.append(
            sam_line(start + 1, "".join(read), name=f"r{number}", flag=16 * reverse, qualities=text)
        )
        for at, cell in enumerate(zip(read, qualities.tolist(), strict=True), start):
            columns[at].append((*cell, reverse))
    found = call_consensus(
        write_sam(tmp_path / "a.sam", lines, [("chrM", 120)]),
        reference=write_fasta(tmp_path / "r.fa", chrM=bases),
        method=method,
    )

    def event(truth, base, quality, reverse):
        """What the error's probability is conditioned on, and what was read."""
        if method == "em-quality":
            return (truth, quality), base
        return (PAIRED[truth], PAIRED[base]) if reverse else (truth, base)

    def initial(at):
        weight = {a: sum(1 - 10 ** (-q / 10) for b, q, _ in columns[at] if b == a) for a in SYMBOLS}
        return max(SYMBOLS, key=lambda a: (round(weight[a], 9), a == bases[at]))

    # Only the first counts are smoothed, for each kind of cell.
    kinds = {
        (*cell[:2], False) if method == "em-quality" else (cell[0], 0, cell[2])
        for own in columns.values()
        for cell in own
    }
    events = Counter()
    for truth in SYMBOLS:
        for kind in kinds:
            events[event(truth, *kind)] += 0.01
    composition = Counter(dict.fromkeys(SYMBOLS, 0.01))
    posteriors = {at: {initial(at): 1} for at in columns}
    for ours in found.convergence.log_likelihoods:
        for at, posterior in posteriors.items():
            for truth, chance in posterior.items():
                composition[truth] += chance
                for cell in columns[at]:
                    events[event(truth, *cell)] += chance
        given = Counter()
        for (condition, _), count in events.items():
            given[condition] += count
        log_likelihood = 0
        for at, cells in columns.items():
            joint = {
                truth: composition[truth]
                / composition.total()
                * math.prod(
                    events[one] / (given[one[0]] or 1)
                    for one in (event(truth, *cell) for cell in cells)
                )
                for truth in SYMBOLS
            }
            log_likelihood += math.log(sum(joint.values()))
            posteriors[at] = {
                truth: chance / sum(joint.values()) for truth, chance in joint.items()
            }
        assert ours == pytest.approx(log_likelihood)
        events, composition = Counter(), Counter()
    called = found.contigs[0].sequence
    for at, own in posteriors.items():
        assert own[called[at]] == pytest.approx(max(own[base] for base in "ACGT"))


def evolutionary(estimate, genome, metric):
    pairs = [{one, other} for one, other in zip(estimate, genome, strict=True) if one != "N"]
    transitions = sum(pair in ({"A", "G"}, {"C", "T"}) for pair in pairs)
    differing = sum(len(pair) == 2 for pair in pairs)
    if metric == "hamming" or not pairs:
        return differing
    eta, gamma = transitions / len(pairs), (differing - transitions) / len(pairs)
    if metric == "jukes-cantor":
        return -3 / 4 * math.log(1 - 4 / 3 * differing / len(pairs))
    return -math.log((1 - 2 * eta - gamma) * math.sqrt(1 - 2 * gamma)) / 2


@pytest.fixture(scope="module")
def herd(tmp_path_factory):
    """Sure reads cover half of a genome whose left is one relative's, and right another's."""
    folder, random = tmp_path_factory.mktemp("herd"), np.random.default_rng(1)
    bases, relatives = random_genome(random, 2000), {}
    for number in range(7):
        genome = list(mutated(random, relatives.get(f"r{number // 2}", bases), 30))
        for site in random.choice(2000, 10):
            genome[site] = PAIRED[genome[site]]
        relatives[f"r{number}"] = "".join(genome)
    truth = relatives["r3"][:1000] + relatives["r6"][1000:]
    lines = [
        sam_line(
            start + 1, truth[start : start + 100], name=f"{start}.{copy}", flag=16 * (copy % 2)
        )
        for start in range(0, 2000, 200)
        for copy in range(6)
    ]
    estimate = "".join(base if at % 200 < 100 else "N" for at, base in enumerate(truth))

    def call(**options):
        return call_consensus(
            write_sam(folder / "a.sam", lines, [("chrM", 2000)]),
            reference=write_fasta(folder / "r.fa", chrM=bases),
            relatives=write_fasta(folder / "relatives.fa", **relatives),
            linear=True,
            **options,
        ).contigs[0]

    return relatives, truth, estimate, call


@pytest.mark.parametrize("metric", ["hamming", "jukes-cantor", "kimura"])
@pytest.mark.parametrize(
    ("nearest", "width"), [(1, None), (3, None), (2, 300), (4, 100), (99, None)]
)
def test_holes_get_the_consensus_of_the_nearest(herd, metric, nearest, width):
    relatives, _, estimate, call = herd
    overall = sorted(relatives.values(), key=lambda genome: evolutionary(estimate, genome, metric))
    expected = ""
    for at, base in enumerate(estimate):
        region = slice(at - at % (width or 2000), at - at % (width or 2000) + (width or 2000))
        if at == region.start:
            ranked = sorted(
                overall, key=lambda one: evolutionary(estimate[region], one[region], metric)
            )
        votes = [genome[at] for genome in ranked[:nearest]]
        expected += max(votes, key=votes.count).lower() if base == "N" else base
    assert call(nearest=nearest, nearest_window=width, distance=metric).sequence == expected


def test_regions_follow_a_recombinant(herd):
    _, truth, _, call = herd
    assert call().sequence.upper() != truth
    found = call(nearest_window=1000)
    assert (found.sequence.upper(), set(found.imputed_from.split(", "))) == (truth, {"r3", "r6"})


def test_the_options_need_relatives():
    with pytest.raises(OptionError, match="--nearest needs --relatives"):
        call_consensus("a.bam", nearest=2)
