"""The objective against listing every genome, and its gradient against finite differences."""

from dataclasses import replace
from itertools import product
from math import exp, log, prod

import numpy as np
import pytest

from adnars._core.mito import Mixture, Screen
from adnars.alignments.file import Alignments, Filters
from adnars.dna import encode
from adnars.mito.haplotypes import GenomePrior
from adnars.mito.loading import load
from adnars.mito.model import fit
from adnars.mito.model.damage import DamageEvidence
from adnars.mito.model.hypothesis import Hypothesis
from adnars.mito.model.objective import Data, evaluate
from adnars.mito.model.parameters import CoreParameters, Parameters, prior_for
from adnars.mito.source import sources_for
from adnars.references.phylotree import phylotree
from libraries import random_genome, sam_line, simulated, write_fasta, write_sam

REFERENCE = random_genome(np.random.default_rng(0), 320)
TRANSITION = {"A": "G", "G": "A", "C": "T", "T": "C"}
FIRST, SECOND, UNCHANGED = 61, 110, 250
PRIVATE, MISREAD = 0.1, 0.003
# Each one's start and length, and the sites at which it shows the transition. The sixth is the only
# one over two sites.
MOLECULES = [
    (25, 40, [FIRST]),
    (30, 34, []),
    (35, 52, [FIRST]),
    (50, 30, []),
    (55, 45, [FIRST]),
    (58, 60, [FIRST, SECOND]),
    (80, 33, [SECOND]),
    (90, 48, []),
    (100, 36, [SECOND]),
    (225, 40, []),
    (240, 55, []),
]


def screen_of(bam, reference=None, change=lambda sources: sources):
    with Alignments(bam, 1) as alignments:
        sample = load(alignments, Filters(), reference, None)
        return Screen(sample.molecules, change(sources_for(sample.reference, None)), 1)


def tiny_screen(folder, molecules, sites, haplogroups):
    """Only these sites can change, and each haplogroup is the root with some of them changed."""
    root = encode(REFERENCE)
    private = np.full((len(root), 4), 1e-10)
    private[sites, root[sites] ^ 2] = private[sites, root[sites]] = PRIVATE
    changes = [
        [node, at, root[at], root[at] ^ 2] for node, own in enumerate(haplogroups) for at in own
    ]
    prior = GenomePrior(
        root,
        private,
        private,
        outgroups=[],
        kinship=0,
        parents=np.zeros(len(haplogroups), np.int64),
        changes=np.array(changes, np.int64).reshape(-1, 4),
    )
    lines = []
    for start, length, changed in molecules:
        under = range(start, start + length)
        bases = "".join(
            TRANSITION[REFERENCE[at]] if at in changed else REFERENCE[at] for at in under
        )
        lines.append(sam_line(start + 1, bases, name=f"m{start}"))
    return screen_of(
        write_sam(folder / "tiny.sam", lines, [("chrM", len(REFERENCE))]),
        write_fasta(folder / "tiny.fa", chrM=REFERENCE),
        lambda sources: replace(sources, genomes=prior, heteroplasmy=0 * sources.heteroplasmy),
    )


def by_listing(screen, molecules, sites, haplogroups, terms, people):
    """The manual's equations, summed over every genome of every person."""
    cells = {tuple(map(int, row[[0, 1, 3]])): row[[2, 4, 5]] for row in screen.cells}

    def of_genome(changed):
        probability = lambda own, at: PRIVATE if (at in own) != (at in changed) else 1 - PRIVATE  # noqa: E731
        return np.mean([prod(probability(own, at) for at in sites) for own in haplogroups])

    def of_read(number, at, genomes, person):
        base = encode(REFERENCE)[at] ^ 2 * (at in genomes[person])
        if (at, number, base) not in cells:
            return MISREAD if at in genomes[person] else 1
        part, undamaged, average = cells[at, number, base]
        is_shared = len({at in genome for genome in genomes}) == 1
        level = 1 if is_shared else exp(terms[person][3 + int(part)])
        return undamaged + level * (average - undamaged)

    def of_molecule(number, genomes):
        x, five, three, inside, as_crowd = screen.covariates[number]
        odds = [
            exp(a + b * x + c * (x * x - 1))
            * prod(1 + (exp(d) - 1) * u for d, u in ((ends, five), (ends, three), (within, inside)))
            for a, b, c, ends, within in terms
        ]
        start, length, _ = molecules[number]
        under = [at for at in sites if start <= at < start + length]
        alleles = [prod(of_read(number, at, genomes, k) for at in under) for k in range(people)]
        return np.dot(odds, [*alleles, as_crowd][: len(terms)]) / sum(odds)

    every = [
        {at for at, bit in zip(sites, bits, strict=True) if bit}
        for bits in product((0, 1), repeat=len(sites))
    ]
    return log(
        sum(
            prod(map(of_genome, genomes))
            * prod(of_molecule(n, genomes) for n in range(len(molecules)))
            for genomes in product(every, repeat=people)
        )
    )


TREE = [[], [FIRST, SECOND], [SECOND, UNCHANGED]]
APART = MOLECULES[:5] + MOLECULES[6:]


@pytest.mark.parametrize(
    ("people", "crowd", "molecules", "sites", "haplogroups", "tolerance"),
    [
        # Belief propagation is exact where molecules and genomes close no loop.
        (1, True, APART, [FIRST, SECOND, UNCHANGED], TREE, 2e-3),
        (2, False, MOLECULES, [FIRST, SECOND, UNCHANGED], [[]], 2e-3),
        (3, True, MOLECULES, [FIRST, SECOND], [[]], 2e-3),
        (4, True, MOLECULES, [FIRST, SECOND], [[]], 2e-3),
        # With loops it may settle on one of the two ways to share out the genomes.
        (2, False, MOLECULES, [FIRST, SECOND, UNCHANGED], TREE, log(2)),
    ],
)
def test_the_likelihood_is_the_sum_over_every_genome(
    tmp_path, people, crowd, molecules, sites, haplogroups, tolerance
):
    screen = tiny_screen(tmp_path, molecules, sites, haplogroups)
    assert set(screen.cells[:, 0]) == {FIRST, SECOND}
    terms = np.random.default_rng(people).normal(0, 0.4, (people + crowd, 5))
    parameters = CoreParameters(
        off_tree=[0.0] * people,
        crowd=crowd,
        individual=0,
        sources=terms[None],
        distant=np.full((1, 4), -60.0),
        local_factors=np.ones(0, np.float32),
        reference_bias=[0, 0],
        artefact_rate=0,
    )
    mixture = Mixture(screen)
    for _ in range(30):
        mixture, expected = mixture.sweep(parameters)
    listed = by_listing(screen, molecules, sites, haplogroups, terms, people)
    assert expected.log_likelihood == pytest.approx(listed, abs=tolerance)


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    """Away from the peak, with two libraries, two people, a crowd and a background."""
    _, bam = simulated(
        tmp_path_factory.mktemp("gradient"),
        "L2a1c",
        library=["double", "single"],
        contamination=[0.2, 0.4],
        depth=16,
        nuclear_depth=0.1,
    )
    screen, hypothesis = screen_of(bam), Hypothesis((True, False), crowd=True)
    data, prior = (
        Data(DamageEvidence.of(screen.libraries, None), phylotree().root % 4),
        prior_for(hypothesis, 2),
    )
    parameters = Parameters(hypothesis, np.tile(prior.mean, (2, 1)), np.ones(0, np.float32))
    return evaluate(data, Mixture(screen), parameters)


def steady(state, values, sweeps):
    for _ in range(sweeps):
        state = evaluate(state.data, state.mixture, replace(state.parameters, values=values))
    return state


def test_the_gradient_is_that_of_finite_differences(start):
    values, shared = start.parameters.values, start.parameters.layout.shared
    state, found, differences = steady(start, values, 12), [], []
    for column in range(values.shape[1]):
        libraries = slice(None) if column < shared else slice(1, 2)
        nudge = np.zeros_like(values)
        nudge[libraries, column] = 0.02
        back, on = (steady(state, values + sign * nudge, 2).objective for sign in (-1, 1))
        differences.append((on - back) / 0.04)
        found.append(state.quadratic.gradient[libraries, column].sum())
    assert np.abs(found).max() > 20
    assert found == pytest.approx(differences, rel=0.03, abs=0.5)


def test_a_climb_keeps_its_best_state_and_one_that_falls_has_not_converged(start, monkeypatch):
    climbed = fit.climb("test", start)
    assert climbed.converged
    assert climbed.best.objective == max(climbed.history[1:]) > start.objective

    objectives = iter([5.0, 100.0, 20.0, 20.0, 100.0])
    monkeypatch.setattr(fit, "step", lambda state, _: replace(state, objective=next(objectives)))
    fallen = fit.climb("test", start)
    assert (fallen.best.objective, fallen.converged) == (100, False)
