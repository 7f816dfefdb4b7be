"""The core's calls on one stretch, as a contig's sequences, variants and sites."""

from typing import TYPE_CHECKING

import numpy as np

from adnars.consensus.loading import Stretch
from adnars.consensus.result import ContigConsensus, Sites
from adnars.genomes.called import CalledGenome, Indel, phred
from adnars.genomes.vcf_records import vcf_records

if TYPE_CHECKING:
    from adnars._core import consensus as core

_SPACER_REACH = 3
"""An aligner may put the deletion of a spacer this far from it."""


def describe(
    found: "core.Contig", stretch: Stretch, relative: str | None, min_quality: int
) -> ContigConsensus:
    whole = _genome(found, stretch)
    start, end = stretch.wanted
    genome, wanted = whole.part(start, end), slice(start, end)
    spelling, letters = genome.spelling(), genome.cased_letters()
    masked = spelling.masked(min_quality).tobytes().decode()
    first, last = stretch.offset + start + 1, stretch.offset + end
    variants = whole.variants(stretch.contig.name, stretch.offset)
    # A substitution comes before the indel that is anchored on it.
    variants.sort(key=lambda one: (one.position, len(one.reference) + len(one.alternative)))
    records = vcf_records(whole, stretch.contig.name, stretch.offset)
    divergence = found["transitions"] + found["transversions"]
    return ContigConsensus(
        name=stretch.contig.name,
        start=first,
        end=last,
        circular=stretch.circular,
        molecules=stretch.reads["molecules"],
        depth=float(genome.depths.mean()),
        breadth=float(np.mean(letters < ord("a")) if genome.covered.any() else 0),
        length=len(masked),
        masked=masked.count("N"),
        imputed=int(spelling.unread.sum()),
        imputed_from=relative,
        divergence=divergence,
        transition_share=found["transitions"] / divergence,
        sequence=spelling.letters.tobytes().decode(),
        masked_sequence=masked,
        qualities=spelling.qualities,
        variants=[variant for variant in variants if first <= variant.position <= last],
        vcf_records=[record for record in records if first <= record.position <= last],
        sites=Sites(
            reference=np.frombuffer(genome.reference.encode(), "S1"),
            counts=found["counts"][wanted],
            depths=genome.depths,
            bases=letters.view("S1"),
            errors=found["errors"][wanted],
            qualities=genome.qualities,
            entropies=found["entropies"][wanted],
            mixed=found["mixed"][wanted],
        ),
    )


def _genome(found: "core.Contig", stretch: Stretch) -> CalledGenome:
    """Also gives the deleted sites in `found` their deletion's error and entropy."""
    errors, indels = found["errors"], []
    for call in found["indels"]:
        position, error = call["position"], call["error"]
        near_spacer = any(abs(position - spacer) <= _SPACER_REACH for spacer in stretch.spacers)
        if near_spacer and call["deleted"] == 1 and not call["inserted"]:
            continue
        end = position + call["deleted"]
        errors[position:end], found["entropies"][position:end] = error, _entropy(error)
        if call["deleted"]:
            # A sequence has no place for a deletion's doubt but the next base.
            errors[end : end + 1] += (1 - errors[end : end + 1]) * error
        quality, *qualities = phred(np.array([error, *call["base_errors"]])).tolist()
        indels.append(
            Indel(position, call["deleted"], call["inserted"], quality, call["depth"], qualities)
        )
    errors[stretch.spacers] = found["entropies"][stretch.spacers] = 0
    depths = found["counts"].sum(axis=1, dtype=np.int64)
    qualities = phred(errors)
    return CalledGenome(
        stretch.reference, found["bases"], qualities, depths, depths > 0, indels, stretch.spacers
    )


def _entropy(error: float) -> float:
    return -sum(chance * float(np.log2(chance)) for chance in (error, 1 - error) if chance > 0)
