"""Which samples' genomes a blank's reads show.

A blank is thin, so its reads are compared directly, at a sample's variants: the sites where the
sample's sure base is not the commonest among people, or for an animal not the reference's.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, encode
from adnars.genomes.site_table import read_columns
from adnars.pipeline.cross_contamination import human_frequencies
from adnars.pipeline.result import SampleResult

_LEAST_QUALITY = 20
_LEAST_SHARED = 3
_MISMATCHES = 0.15
"""Allowed for each variant that is shared, since damage or an error may change a lone read."""
_MOST_FREQUENT = 0.02
"""Of the rarest variant that is shared: commoner ones would match many a handler too."""
_LARGEST_TABLE = 100_000_000
_frequencies = lru_cache(maxsize=2)(human_frequencies)


@dataclass(frozen=True)
class _Genome:
    reference: str
    is_human: bool
    bases: NDArray[np.uint8]
    """`UNKNOWN` where unsure, or where no read shows the base."""
    counts: NDArray[np.int32]


def match_blanks(samples: list[SampleResult]) -> list[SampleResult]:
    blanks = {it.name: found for it in samples if it.is_blank and (found := _genome(it))}
    fitting: dict[str, dict[str, int]] = {name: {} for name in blanks}
    for sample in samples if blanks else []:
        if not sample.is_blank and (genome := _genome(sample)):
            variants = _variants(genome)
            for name, blank in blanks.items():
                if (support := _support(blank, genome, *variants)) is not None:
                    fitting[name][sample.name] = support
    # A relative shares the older variants, and is named only if it fits as well.
    best = {
        name: [sample for sample, support in found.items() if support == max(found.values())]
        for name, found in fitting.items()
    }
    return [replace(it, matches=best[it.name]) if it.name in best else it for it in samples]


def _variants(sample: _Genome) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Their sites, and which are rare. An animal's all count as rare."""
    known = np.flatnonzero(sample.bases != UNKNOWN)
    if not sample.is_human:
        sites = known[sample.bases[known] != encode(sample.reference)[known]]
        return sites, np.ones(len(sites), bool)
    frequencies = _frequencies(sample.reference)[known, sample.bases[known]]
    return known[frequencies < 0.5], frequencies[frequencies < 0.5] <= _MOST_FREQUENT


def _support(
    blank: _Genome, sample: _Genome, sites: NDArray[np.intp], is_rare: NDArray[np.bool_]
) -> int | None:
    """The variants shared less the mismatches, if the blank's reads can be the sample's."""
    if blank.reference != sample.reference:
        return None
    showing, depths = blank.counts[sites, sample.bases[sites]], blank.counts[sites].sum(axis=1)
    is_shared = (showing > 0) & (2 * showing >= depths)
    if (shared := int(is_shared.sum())) < _LEAST_SHARED or not is_rare[is_shared].any():
        return None
    unlike = (blank.bases != sample.bases) & (blank.bases != UNKNOWN) & (sample.bases != UNKNOWN)
    unlike[sites[2 * showing < depths]] = True
    mismatches = np.count_nonzero(unlike)
    return int(shared - mismatches) if mismatches <= _MISMATCHES * shared else None


def _genome(sample: SampleResult) -> _Genome | None:
    for stage, base, quality in (
        ("mito", "endogenous", "endogenous_quality"),
        ("consensus", "base", "quality"),
    ):
        path = sample.folder / f"{sample.folder.name}.{stage}.sites.tsv"
        has_reads = any(summary["depth"] for summary in sample.summaries.get(stage, []))
        if has_reads and path.stat().st_size <= _LARGEST_TABLE:
            kinds = {"reference": "S1", base: "S1", quality: "u1", **dict.fromkeys("ACGT", "i4")}
            table = read_columns(path, **kinds)
            bases = encode(table[base].tobytes().decode())
            counts = np.column_stack([table[letter] for letter in "ACGT"])
            is_read = counts[np.arange(len(bases)), bases % UNKNOWN] > 0
            bases = np.where(is_read & (table[quality] >= _LEAST_QUALITY), bases, UNKNOWN)
            return _Genome(table["reference"].tobytes().decode(), stage == "mito", bases, counts)
    return None
