"""What a user must know before trusting a consensus."""

from adnars.consensus.result import ConsensusResult
from adnars.coverage.windows import looks_duplicated
from adnars.summary import Notice, notices_that_apply
from adnars.wording import percent, some_names

_LEAST_BREADTH = 0.5
_MOST_IMPUTED = 0.05
_LEAST_MIXED = 4
_CHANCE_MIXED = 1e-4
"""Of the covered sites: the most that error alone would pass off as mixed."""
_MOST_DIVERGENCE = 0.05
"""Past this, aligners lose the reads that differ most."""


def warnings_for(result: ConsensusResult, same_strand: int, opposite: int) -> list[Notice]:
    """The counts are of pairs of molecules with the same ends."""
    thin = [contig.name for contig in result.contigs if contig.breadth < _LEAST_BREADTH]
    solid = [contig for contig in result.contigs if contig.breadth >= _LEAST_BREADTH]
    distant = [contig.name for contig in solid if contig.divergence > _MOST_DIVERGENCE]
    imputed = sum(contig.imputed for contig in solid)
    covered = result.length - result.imputed
    advice = "give more --sweeps" if result.convergence.r_hat else "take the qualities with care"
    possible = {
        "too_little_data": (
            not solid,
            f"Too little data: reads cover {percent(result.breadth)} of the sites, so the "
            "consensus is mostly a copy of another genome.",
        ),
        "thin_contigs": (
            bool(thin and solid),
            f"Reads cover under half of {some_names(thin)}, where the consensus is mostly "
            "imputed; choose a contig with --region.",
        ),
        "many_imputed": (
            imputed > _MOST_IMPUTED * sum(contig.length for contig in solid),
            f"{result.imputed:,} bases are imputed, and would pull a phylogeny towards their "
            "source; build trees from the masked genome.",
        ),
        "mixture": (
            result.mixed_sites >= max(_LEAST_MIXED, _CHANCE_MIXED * covered),
            f"{result.mixed_sites:,} sites hold two bases, as a mixture of individuals or a "
            "diploid genome would, and the consensus follows the majority. For a mitochondrion, "
            "`adnars mito` separates the genomes.",
        ),
        "distant_reference": (
            bool(distant),
            f"The reads differ from {some_names(distant)} at over {_MOST_DIVERGENCE:.0%} of the "
            "sites, so the aligner may have lost those that differ most, and imputed bases are "
            "worse than their qualities say; map again to this consensus.",
        ),
        "duplicates": (
            looks_duplicated(same_strand, opposite, result.depth),
            "Many molecules look like PCR duplicates, which make the qualities too high; run "
            "`adnars dedup` first.",
        ),
        "not_converged": (
            not result.convergence.converged,
            f"The method did not converge; {advice}.",
        ),
    }
    return notices_that_apply(possible)
