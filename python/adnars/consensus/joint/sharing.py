"""The loop in which a study's samples inform each other.

Each sample is observed. The samples of a species are pooled, which gives each a prior and all a
consensus. They are observed again with those, until the consensus converges.
"""

import hashlib
import logging
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from adnars.consensus.evidence import (
    Allele,
    BySite,
    Evidence,
    Observation,
    Priors,
    StudyPrior,
    one_hot,
)
from adnars.consensus.joint.lineages import LINEAGE, SPECIES, group
from adnars.consensus.joint.population import Hyperprior, predict
from adnars.consensus.model import Divergence
from adnars.summary import Notice
from adnars.wording import some_names

_log = logging.getLogger(__name__)

MOST_ROUNDS = 5
_TOLERANCE = 2e-4
"""The share of the consensus that may still change: three sites of a mitochondrion."""
_OF_BASES = Hyperprior(Divergence(0.008, 0.002), polymorphic=0.005, sites=100)
_OF_INDELS = Hyperprior(Divergence(0.3, 1e-6), polymorphic=0.5, sites=2)
_ABSENT, _PRESENT = 0, 2
"""An indel is taken as a site of its own, with these two bases."""

Observe: TypeAlias = Callable[[Mapping[str, Priors], int], Mapping[str, Observation]]
"""Observes some samples with their priors, in a round. One that fails shows no contig."""


@dataclass(frozen=True)
class Shared:
    priors: dict[str, Priors]
    """By sample."""
    species: dict[str, list[list[list[str]]]]
    """By contig, species and lineage, the samples."""
    rounds: int
    warnings: list[Notice]


def share(names: list[str], observe: Observe, threads: int) -> Shared:
    used: dict[str, Priors] = {name: {} for name in names}
    changing, seen = dict(used), dict[str, Observation]()
    for rounds in range(1, MOST_ROUNDS + 1):
        seen |= observe(changing, rounds)
        used |= changing
        priors, species = _pool(seen, threads)
        changing = {
            name: new for name, new in priors.items() if not _all_converged(used[name], new)
        }
        _log.info("joint round %d: %d of %d samples still change", rounds, len(changing), len(seen))
        if not changing:
            break
    warnings = [_several(contig, kinds) for contig, kinds in species.items() if _differ(kinds)]
    if changing:
        message = (
            f"The consensus of {some_names(list(changing))} still changed after {rounds} rounds; "
            "take the imputed bases with care."
        )
        warnings.append(Notice("not_converged", message))
    return Shared(priors, species, rounds, warnings)


def has_converged(old: NDArray[np.uint8], new: NDArray[np.uint8]) -> bool:
    return bool(np.mean(old != new) <= _TOLERANCE)


def _all_converged(old: Priors, new: Priors) -> bool:
    return all(
        name in old and has_converged(old[name].species, one.species) and not one.has_open_indel
        for name, one in new.items()
    )


def _pool(
    seen: Mapping[str, Observation], threads: int
) -> tuple[dict[str, Priors], dict[str, list[list[list[str]]]]]:
    priors: dict[str, Priors] = {name: {} for name in seen}
    found: dict[str, list[list[list[str]]]] = {}
    # Contigs of one name and two lengths are different references.
    keys = {(contig, len(one.guide)) for own in seen.values() for contig, one in own.items()}
    for contig, size in sorted(keys):
        samples = {name: own[contig] for name, own in seen.items() if contig in own}
        samples = {name: one for name, one in samples.items() if len(one.guide) == size}
        for lineages in group(samples):
            found.setdefault(contig, []).append(lineages)
            if sum(map(len, lineages)) > 1:
                for name, prior in _priors(samples, lineages, threads).items():
                    priors[name][contig] = prior
    return priors, found


def _priors(
    samples: Mapping[str, Evidence], lineages: list[list[str]], threads: int
) -> dict[str, StudyPrior]:
    """For the samples of one species."""
    members = [samples[name] for lineage in lineages for name in lineage]
    likelihoods = [[samples[name].bases for name in lineage] for lineage in lineages]
    bases, species = predict(likelihoods, one_hot(members[0].guide), _OF_BASES, threads)

    # Only an indel that was genotyped in all samples has evidence against it as well as for it.
    asked = sorted({allele for one in members for allele in one.indels})
    new = Counter(allele for one in members for allele in one.new_indels)
    is_open = any(count > 1 for count in new.values())
    likelihoods = [[_as_sites(samples[name], asked) for name in lineage] for lineage in lineages]
    guide = one_hot(np.full(len(asked), _ABSENT, np.uint8))
    indels = predict(likelihoods, guide, _OF_INDELS, threads)[0]

    priors = {}
    for lineage, of_bases, of_indels in zip(lineages, bases, indels, strict=True):
        others = sorted(name for other in lineages if other is not lineage for name in other)
        for name, own, sites in zip(lineage, of_bases, of_indels, strict=True):
            known = dict(zip(asked, sites[:, _PRESENT].tolist(), strict=True))
            known = dict.fromkeys(sorted(new), 0.0) | known
            digest = hashlib.sha256(own.tobytes() + repr(known).encode()).hexdigest()
            mates = [mate for mate in lineage if mate != name]
            priors[name] = StudyPrior(mates, others, digest, own, known, species, is_open)
    return priors


def _as_sites(sample: Evidence, alleles: list[Allele]) -> BySite:
    logs = np.array([sample.indels.get(allele, 0.0) for allele in alleles])
    sites = np.zeros((len(alleles), 4), np.float32)
    sites[:, _ABSENT], sites[:, _PRESENT] = np.exp(-logs.clip(0)), np.exp(logs.clip(max=0))
    return sites


def _differ(species: list[list[list[str]]]) -> bool:
    return sum(map(len, species)) > 1


def _several(contig: str, species: list[list[list[str]]]) -> Notice:
    listed = "; ".join(some_names(lineage) for lineages in species for lineage in lineages)
    apart = f"{len(species)} species (over {SPECIES:.0%} apart) with " if len(species) > 1 else ""
    message = (
        f"On {contig} the samples fall into {apart}{sum(map(len, species))} lineages that are over "
        f"{LINEAGE:.1%} apart, or overlap too little to tell: {listed}. Each lineage's samples "
        "take their allele frequencies from one another alone."
    )
    return Notice("several_lineages", message)
