"""The reads against what the fitted model predicts of them.

A deep library makes any misfit significant, so one counts only if it is also large, and could move
the estimate. Each check says what it saw and what usually causes that.
"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adnars.mito.model.background import has_background
from adnars.mito.model.damage import CLUSTERING, SLOPE
from adnars.mito.model.objective import State
from adnars.mito.model.parameters import Floats

if TYPE_CHECKING:
    from adnars._core.mito import Genome, Heteroplasmy

_MIN_RELEVANT_SHARE = 0.02
"""A smaller change in the share changes no verdict."""
_MIN_Z_SCORE = 4.5
"""In standard errors."""
_MIN_EFFECT_SIZE = 0.6
"""A residual over its variance, which is about the part by which the scarcer allele is off."""
_MANY_SITES = 6
_MIN_OUTLIER_FRACTION = 0.3
_CLEAR_MINOR_SHARE = 0.1
_SURE = 0.99
_MANY_PRIVATE_CHANGES = 20
"""Two people of one haplogroup have about ten between them, give or take five."""
_SMALL_PART, _MAX_P_VALUE = 1 / 8, 0.02
"""Of the genome, and of two genomes' differences all lying in so small a part."""
_STRANDS = {"on the forward strand": [0, 1, 2], "on the reverse strand": [3, 4, 5]}
_PARTS = {
    "near the molecules' 5′ ends": [0, 3],
    "near the molecules' 3′ ends": [1, 4],
    "inside the molecules": [2, 5],
}
_PRIOR_OF_SAME_HAPLOTYPE = 0.003
"""That a library has a contaminant with the individual's very haplotype."""
_HIDDEN_LOG_ODDS, _HIDDEN_SLOPES = np.linspace(-2, 3, 21), np.linspace(-0.5, 2.5, 7)


def misfits(
    state: State,
    genomes: Sequence["Genome"],
    heteroplasmies: Sequence["Heteroplasmy"],
    counts: NDArray[np.uint32],
) -> list[str]:
    residuals, shares = state.mixture.residuals().astype(float), state.shares[0]
    own, found = state.hypothesis.individual, list(_too_many_mixed_sites(heteroplasmies))
    # If only some molecules show an end, it may be one person's without any fault.
    groups = _STRANDS | (_PARTS if state.data.damage.shows_both_ends else {})
    for person, genome in enumerate(genomes):
        if shares[person] > _MIN_RELEVANT_SHARE or person == own:
            found += _diverged_in_patches(genome) if state.data.has_tree else []
        if person != own and shares[person] > _MIN_RELEVANT_SHARE:
            sites = _separating_sites(genomes[own], genome, counts)
            found += _only_private_differences(state, person, len(sites))
            found += _differs_in_one_part(state, sites)
        if person != own and min(shares[person], shares[own]) > _MIN_RELEVANT_SHARE:
            seen, expected, variances = residuals[..., person].transpose(2, 0, 1)
            found += _alleles_in_one_place(seen - expected, variances, groups)
            found += _shares_differ_by_site((seen - expected).sum(axis=1), variances.sum(axis=1))
    return list(dict.fromkeys(found))


def _is_outlier(residuals: Floats, variances: Floats, errors: float) -> NDArray[np.bool_]:
    return np.abs(residuals) > np.maximum(
        errors * np.sqrt(variances + 1), _MIN_EFFECT_SIZE * variances
    )


def _alleles_in_one_place(
    residuals: Floats, variances: Floats, groups: dict[str, list[int]]
) -> Iterator[str]:
    """Both are by site and group of reads."""
    sums = np.array(
        [[own[:, group].sum() for group in groups.values()] for own in (residuals, variances)]
    )
    if (is_outlier := _is_outlier(sums[0], sums[1], _MIN_Z_SCORE)).any():
        place = list(groups)[int(np.argmax(is_outlier * np.abs(sums[0]) / np.sqrt(sums[1] + 1)))]
        yield (
            f"the second genome has a very different share {place} than elsewhere, as hairpins, "
            "chimeras, adapters and errors of one strand give, and no real person does"
        )


def _shares_differ_by_site(residuals: Floats, variances: Floats) -> Iterator[str]:
    off, sites = int(_is_outlier(residuals, variances, 3).sum()), int((variances > 1).sum())
    if off >= max(_MANY_SITES / 2, _MIN_OUTLIER_FRACTION * sites):
        yield (
            f"at {off} of the {max(sites, off)} sites that part two genomes the reads are far "
            "from their shares, as PCR duplicates, amplicons and further people make them"
        )


def _too_many_mixed_sites(heteroplasmies: Sequence["Heteroplasmy"]) -> Iterator[str]:
    if (
        sites := sum(one.minor_share > _CLEAR_MINOR_SHARE for one in heteroplasmies)
    ) >= _MANY_SITES:
        yield (
            f"{sites} sites have two bases that fit no second genome, far more than one person's "
            "heteroplasmies, as PCR duplicates, nuclear copies and misaligned reads give"
        )


def _diverged_in_patches(genome: "Genome") -> Iterator[str]:
    if genome.off_tree > 0.95 and not genome.archaic and genome.depths.mean() > 1:
        yield (
            "a genome has too many private changes for a modern human's, and they lie in patches, "
            "as those of nuclear copies and other species do"
        )


def _are_alike(state: State, one: int, other: int) -> bool:
    """Whether two people have one haplogroup, as far as the reads tell."""
    mixture = state.mixture
    is_same = np.abs(mixture.clades(one) - mixture.clades(other)).max() < _SURE
    return bool(is_same and state.data.has_tree and mixture.off_tree[one] < 0.5)


def _only_private_differences(state: State, person: int, sites: int) -> Iterator[str]:
    bases = state.expected.bases.sum(axis=0)
    if not _are_alike(state, state.hypothesis.individual, person):
        return
    if sites >= _MANY_PRIVATE_CHANGES:
        yield (
            f"two genomes of one haplogroup differ at {sites} sites, far more than such people "
            "do, as PCR duplicates, nuclear copies and misaligned reads give"
        )
    if bases[-1] > bases[:-1].sum():
        yield (
            "two genomes differ only in private changes, and other species' reads outnumber "
            "theirs and may have lent them those"
        )


def _separating_sites(
    individual: "Genome", other: "Genome", counts: NDArray[np.uint32]
) -> NDArray[np.intp]:
    """Those at which reads show both genomes' bases."""
    bases = [genome.posteriors.argmax(axis=1) for genome in (individual, other)]
    are_read = np.all([counts[np.arange(len(counts)), own] > 0 for own in bases], axis=0)
    return np.flatnonzero(are_read & (bases[0] != bases[1]))


def _differs_in_one_part(state: State, sites: NDArray[np.intp]) -> Iterator[str]:
    if len(sites) < 2 or state.hypothesis.uneven or not has_background(state):
        return
    part = 1 - np.diff(sites, append=sites[0] + state.data.sites).max() / state.data.sites
    if part < _SMALL_PART and len(sites) * part ** (len(sites) - 1) < _MAX_P_VALUE:
        yield (
            f"the {len(sites)} sites that part two genomes all lie in one short stretch, as those "
            "of a nuclear copy or of another species' conserved genes do"
        )


def probability_of_hidden_contaminant(state: State) -> float:
    """One with the individual's very haplotype shows in no allele. It makes damage cluster, and
    fall with length, but so does uneven preservation. The two are weighed by their priors."""
    damage, terms = state.data.damage, state.parameters.source_terms
    grid = np.stack(np.meshgrid(_HIDDEN_LOG_ODDS, _HIDDEN_SLOPES), axis=-1).reshape(-1, 1, 1, 2)
    hidden = np.zeros((len(grid), len(terms), 1, 4))
    hidden[..., :2], hidden[..., 3] = grid, -3
    with_hidden = np.concatenate(
        [np.broadcast_to(terms, (len(grid), *terms.shape)), hidden], axis=2
    )

    def log_likelihood(terms: Floats) -> Floats:
        predicted = damage.predict(terms, state.hypothesis.individual)
        logs = damage.of_clustering(predicted[..., CLUSTERING]) + damage.of_slope(
            predicted[..., SLOPE]
        )
        return np.asarray(logs.sum(axis=-1))

    gains = np.minimum(log_likelihood(with_hidden) - log_likelihood(terms), 50)
    odds = _PRIOR_OF_SAME_HAPLOTYPE * float(np.exp(gains).mean())
    return odds / (1 + odds)
