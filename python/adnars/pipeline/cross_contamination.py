"""Finds samples whose contaminant has the genome of another sample in the run.

A thin contaminant's genome is mostly the prior's, and so resembles everyone of a common haplogroup.
Only bases that reads show count for a match, and the match is weighed by the chance that an
unrelated person would give it: that they have the rarest of those bases, and that the reads show no
more changes of their own. The bases are inherited together, so their frequencies do not multiply.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, encode, places_on
from adnars.genomes.site_table import read_columns
from adnars.pipeline.result import SampleResult
from adnars.references.lookup import human_origin, human_references
from adnars.references.phylotree import PRIVATE_CHANGES, genbank_frequencies
from adnars.summary import Notice
from adnars.wording import some_names

_LEAST_QUALITY = 20
_LEAST_READS = 2
_MOST_NOISE = 0.01
"""The chance that damage and errors alone give the reads of a base that counts as shown."""
_LEAST_SHARED = 5
"""Of the shown bases."""
_MOST_MISMATCHES = 1
"""A thin contaminant may miss one of the other genome's private changes."""
_MOST_CHANCE = 0.001
"""That an unrelated person would match as well."""


@dataclass(frozen=True)
class _Contaminant:
    bases: NDArray[np.uint8]
    """By site; `UNKNOWN` where unsure."""
    sites: NDArray[np.intp]
    """Where reads show that it differs from its host."""
    chances: NDArray[np.float64]
    """At those sites, that an unrelated person's reads would show the same."""


def flag_cross_contamination(samples: list[SampleResult]) -> list[SampleResult]:
    summaries = {
        at: sample.summaries["mito"][0]
        for at, sample in enumerate(samples)
        if "mito" in sample.summaries
        and sample.summaries["mito"][0]["verdict"]["status"] != "not_human"
    }
    flagged = list(samples)
    for reference in {summary["reference"] for summary in summaries.values()}:
        group = [at for at, summary in summaries.items() if summary["reference"] == reference]
        mixed = [
            at
            for at in group
            if summaries[at]["contaminants"] != "none" and not samples[at].is_blank
        ]
        if len(group) < 2 or not mixed:
            continue
        genomes = np.stack([_sure_bases(_table(samples[at]), "endogenous") for at in group])
        frequencies = human_frequencies(_table(samples[group[0]])["reference"].tobytes().decode())
        for at in mixed:
            host = genomes[group.index(at)]
            table = _table(samples[at])
            if not _has_candidate(_sure_bases(table, "contaminant"), host, genomes):
                continue
            contaminant = _contaminant(table, host, frequencies)
            if names := [samples[group[row]].name for row in _sources(contaminant, host, genomes)]:
                flagged[at] = replace(samples[at], warnings=[*samples[at].warnings, _notice(names)])
    return flagged


def _has_candidate(
    bases: NDArray[np.uint8], host: NDArray[np.uint8], genomes: NDArray[np.uint8]
) -> bool:
    """A quick test that any source passes. Few samples do, and the others need no scipy."""
    sites = np.flatnonzero((bases != host) & (bases != UNKNOWN) & (host != UNKNOWN))
    shared = (genomes[:, sites] == bases[sites]).sum(axis=1)
    mismatches = _differing(genomes[:, sites], bases[sites])
    return bool(((shared >= _LEAST_SHARED) & (mismatches <= _MOST_MISMATCHES)).any())


def _sources(
    contaminant: _Contaminant, host: NDArray[np.uint8], genomes: NDArray[np.uint8]
) -> NDArray[np.intp]:
    """The rows of the genomes that the contaminant's reads single out."""
    shared = genomes[:, contaminant.sites] == contaminant.bases[contaminant.sites]
    missed = ~shared & (genomes[:, contaminant.sites] != UNKNOWN)
    rows = np.flatnonzero(
        (shared.sum(axis=1) >= _LEAST_SHARED) & (missed.sum(axis=1) <= _MOST_MISMATCHES)
    )
    shared, genomes = shared[rows], genomes[rows]
    mismatches = _differing(genomes, contaminant.bases)
    rarest = np.where(shared, contaminant.chances, 1).min(axis=1, initial=1)
    # A stranger's private changes show as often as the other genome's changes did. Their number
    # is taken as geometric, since young haplogroups have many members with none.
    visible = PRIVATE_CHANGES * shared.sum(axis=1) / _differing(genomes, host)
    visible *= (genomes != UNKNOWN).mean(axis=1)
    no_more = 1 - (visible / (1 + visible)) ** (mismatches + 1)
    matches: NDArray[np.bool_] = (mismatches <= _MOST_MISMATCHES) & (
        rarest * no_more <= _MOST_CHANCE
    )
    return rows[matches]


def _differing(genomes: NDArray[np.uint8], bases: NDArray[np.uint8]) -> NDArray[np.int64]:
    return np.asarray(((genomes != bases) & (genomes != UNKNOWN) & (bases != UNKNOWN)).sum(axis=1))


def _contaminant(
    table: NDArray[Any], host: NDArray[np.uint8], frequencies: NDArray[np.float64]
) -> _Contaminant:
    from scipy.special import bdtrc

    bases = _sure_bases(table, "contaminant")
    counts = np.column_stack([table[base] for base in "ACGT"])
    sites = np.flatnonzero((bases != host) & (bases != UNKNOWN) & (host != UNKNOWN))
    # How often each of the host's bases is read as each other, from the rest of the genome.
    misread = np.ones((UNKNOWN + 1, 4))
    np.add.at(misread, np.delete(host, sites), np.delete(counts, sites, axis=0))
    rates = (misread / misread.sum(axis=1, keepdims=True))[host[sites], bases[sites]]
    reads = counts[sites, bases[sites]]
    noise = bdtrc(reads - 1, counts[sites].sum(axis=1), rates)
    shown = (reads >= _LEAST_READS) & (noise <= _MOST_NOISE)
    return _Contaminant(bases, sites[shown], (frequencies[sites, bases[sites]] + noise)[shown])


def human_frequencies(reference: str) -> NDArray[np.float64]:
    """Among people, by site of the reference and base; 1 where the rCRS has no site."""
    origin = human_origin(reference)
    turned = reference[origin:] + reference[:origin]
    places = places_on(turned, human_references()["rCRS"], most_divergence=2)
    assert places is not None
    places = np.roll(places, origin)
    return np.where(places[:, None] >= 0, genbank_frequencies()[places], 1)


def _table(sample: SampleResult) -> NDArray[Any]:
    return read_columns(
        sample.folder / f"{sample.folder.name}.mito.sites.tsv",
        **dict.fromkeys(["reference", "endogenous", "contaminant"], "S1"),
        **dict.fromkeys(["endogenous_quality", "contaminant_quality"], "u1"),
        **dict.fromkeys("ACGT", "i4"),
    )


def _sure_bases(table: NDArray[Any], name: str) -> NDArray[np.uint8]:
    """By site, with `UNKNOWN` where the genome is unsure or deleted."""
    sure = table[f"{name}_quality"] >= _LEAST_QUALITY
    return np.where(sure, encode(table[name].tobytes().decode()), UNKNOWN).astype(np.uint8)


def _notice(names: list[str]) -> Notice:
    listed = some_names(names)
    message = f"Possible cross-contamination: the contaminant matches the genome of {listed}."
    return Notice("cross_contamination", message)
