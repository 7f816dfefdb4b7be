"""The estimate from damage alone: its likelihood against a plain one, and against known shares."""

from types import SimpleNamespace

import numpy as np
import pysam
import pytest

import adnars
from adnars.damage import mixture
from adnars.report.nuclear import compare
from adnars.summary import plain
from libraries import simulated


def test_the_likelihood_and_its_slopes_are_those_of_the_equation():
    random = np.random.default_rng(0)
    ratios = np.where(random.random((50, 3)) < 0.2, 30, random.uniform(0.8, 1, (50, 3)))
    patterns = SimpleNamespace(
        strata=np.zeros(50, int),
        sampled=np.ones(50),
        weights=np.ones(50),
        log_lengths=random.choice([3.6, 3.9, 4.2], 50),
        ratios=ratios,
    )
    model = mixture.Mixture(patterns, 0.5, {0: 0, 1: 1})
    model.precision[:] = 0
    parameters = mixture.START.copy()
    parameters[[mixture.SHARE, mixture.LOW_DAMAGE]] = 0.3, 0.4
    mean = 0.6 + 0.4 / 5
    each = 0.3 + 0.7 * sum(
        part * (1 + level / mean / 0.7 * (ratios - 1)).prod(axis=1)
        for part, level in ((0.6, 1), (0.4, 1 / 5))
    )
    assert model._evaluate(parameters)[0] == pytest.approx(np.log(each).sum(), abs=0.02)

    parameters += random.uniform(0, 0.1, len(parameters))
    log_posterior, scores = model._evaluate(parameters)
    nudged = [model._evaluate(parameters + 1e-6 * step)[0] for step in np.eye(len(parameters))]
    assert scores.sum(axis=1) == pytest.approx((np.array(nudged) - log_posterior) / 1e-6, abs=0.02)


@pytest.mark.parametrize(("library", "widest"), [("3-prime-only", 0.25), ("half-udg", 0.35)])
def test_libraries_with_little_damage_have_an_estimate(tmp_path, library, widest):
    truth, bam = simulated(tmp_path, library=library, depth=300, contamination=0.5)
    found = adnars.profile_damage(bam).contamination
    assert found.high - widest < found.low < truth.contamination_of_molecules < found.high


def unevenly_kept(folder, depth):
    """One person's molecules, half of them a fifth as damaged as the rest."""
    halves = [
        simulated(
            folder, name=f"part{seed}", library="single", depth=depth / 2, damage=level, seed=seed
        )[1]
        for seed, level in enumerate((1.25, 0.25))
    ]
    pysam.cat("-o", str(bam := folder / "uneven.bam"), *map(str, halves))
    return adnars.profile_damage(bam)


def test_uneven_preservation_is_told_from_a_contaminant_in_a_deep_library(tmp_path):
    found = unevenly_kept(tmp_path, 1500)
    assert [notice.code for notice in found.warnings] == ["uneven_damage"]
    assert found.contamination.low < 0.01
    assert found.contamination.estimate < 0.1 < 0.25 < found.contdeam.estimate


def test_a_thin_library_gets_the_lower_share_that_uneven_preservation_allows(tmp_path):
    found = unevenly_kept(tmp_path, 50)
    assert found.least_contamination == 0
    assert found.contamination.low > 0.1
    summary = {
        "nuclear_contamination": plain(found.contamination),
        "least_nuclear_contamination": found.least_contamination,
    }
    text = compare(None, None, summary | {"libraries": [summary | {"name": None}]})[0]
    assert "evenly damaged. If they differ up to fivefold, it may be as little as 0.0%" in text
