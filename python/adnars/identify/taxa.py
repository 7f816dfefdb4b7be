"""From the mixture's components to taxa: those with one name are one taxon."""

from dataclasses import dataclass, replace
from math import expm1

import numpy as np

from adnars.identify.ends import end_damage
from adnars.identify.mixture import Component, Floats, Mixture, Model
from adnars.identify.panel import Genome
from adnars.identify.result import Nearest, Taxon
from adnars.identify.tree import WITHIN_SPECIES, Lineage
from adnars.statistics import proportion

# Conserved genes of other organisms, and faults of the panel, gather molecules in a few stretches.
# A real genome has at least this share of the breadth that a depth with this gamma shape gives,
# which is patchier than capture makes it.
_LEAST_BREADTH, _PATCHY_SHAPE = 0.8, 0.12
_DISTANT, _LEAST_TO_NAME = 0.05, 20
"""Of an animal that is outside the panel, only the conserved genes fit, and look nearer than it is.
With fewer molecules than this, their breadth cannot show it, so a distant source gets no name."""
_TRACE = 0.05
"""Of a taxon's molecules: what its oldest nuclear copies may come to."""


@dataclass(frozen=True)
class Source:
    taxon: Taxon
    lineage: Lineage
    responsibilities: Floats
    may_be_copies: bool = False
    """Whether it may be a fuller taxon's own molecules, such as those of its nuclear copies."""

    @property
    def is_sure(self) -> bool:
        return bool(self.lineage) and self.taxon.even and not self.may_be_copies


def sources_of(model: Model, mixture: Mixture, genomes: list[Genome]) -> list[Source]:
    """The fullest first."""
    named: dict[Lineage | int, list[tuple[Component, Floats]]] = {}
    for at in np.argsort(-mixture.sizes[1:], kind="stable"):
        component = mixture.components[at]
        lineage = model.tree_of(component.group).sure_lineage(component.place.posterior)
        named.setdefault(lineage or int(at), []).append((component, mixture.responsibilities[at]))
    sources = [
        _describe(model, () if isinstance(key, int) else key, parts, genomes)
        for key, parts in named.items()
    ]
    sources.sort(key=lambda source: -source.taxon.molecules)
    return [
        replace(source, may_be_copies=any(_may_have(host, source) for host in sources[:at]))
        for at, source in enumerate(sources)
    ]


def _may_have(host: Source, copies: Source) -> bool:
    """They are no older than it, and are named as its ancestor. Or they are a trace: of its order
    and close to no genome, or of the clade that is all that can be said of the host itself."""
    theirs, own = host.taxon, copies.taxon
    is_above = copies.lineage and copies.lineage == host.lineage[: len(copies.lineage)]
    is_related = own.ranks.get("order", "") == theirs.ranks.get("order")
    is_distant = (own.nearest.distance.low or 0) > WITHIN_SPECIES
    is_within = theirs.rank in ("family", "genus") and host.lineage[-1] in copies.lineage
    is_trace = own.molecules < _TRACE * theirs.molecules and (
        (is_related and is_distant) or is_within
    )
    is_older = own.ancient and theirs.ancient is False
    return bool((is_above or is_trace) and theirs.even and not is_older)


def _describe(
    model: Model, lineage: Lineage, parts: list[tuple[Component, Floats]], genomes: list[Genome]
) -> Source:
    """The first of `parts`, which is the fullest, gives the nearest genome."""
    molecules, (first, own) = model.molecules, parts[0]
    candidates = model.tree_of(first.group).genomes_of(lineage)
    nearest = model.pileup(first, own).nearest(first.place.node, first.place.length, candidates)
    together = np.sum([weights for _, weights in parts], axis=0)
    pileup = model.pileup(first, together)
    cover = pileup.nearest(first.place.node, first.place.length, [nearest.genome])
    damage = end_damage(
        [
            (model.pileup(one, weights).end_ratios(one.place.node, one.place.length), one.damage)
            for one, weights in parts
        ]
    )
    breadth = cover.covered / cover.length
    patchy = 1 - (1 + cover.depth / _PATCHY_SHAPE) ** -_PATCHY_SHAPE
    if together.sum() < _LEAST_TO_NAME and nearest.differences > _DISTANT * nearest.covered:
        lineage = ()
    genome = genomes[nearest.genome]
    rank, name = lineage[-1] if lineage else (None, f"nearest to {genome.name}")
    taxon = Taxon(
        name=name,
        rank=rank,
        ranks=dict(lineage),
        molecules=round(float(together.sum()), 1),
        reads=round(float(together @ molecules.copies()), 1),
        share=proportion(min(float(together.sum()), len(together)), len(together)),
        nearest=Nearest(
            genome.accession, genome.name, proportion(nearest.differences, nearest.covered)
        ),
        depth=cover.depth,
        breadth=breadth,
        expected_breadth=-expm1(-cover.depth),
        even=bool(breadth >= _LEAST_BREADTH * patchy),
        damage_5p=damage.five_prime,
        damage_3p=damage.three_prime,
        ancient=damage.ancient,
    )
    return Source(taxon, lineage, together)
