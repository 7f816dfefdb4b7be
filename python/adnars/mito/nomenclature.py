"""Variants by the names of PhyloTree and Haplogrep: `263G`, `309.1CC`, `249d`, `8281-8289d`.

A human's are its differences from the rCRS, whatever reference its reads were mapped to. Another
species' are its differences from its own reference.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from adnars.dna import UNKNOWN, decode, encode, places_on
from adnars.genomes.called import CalledGenome
from adnars.mito.realignment import Gap, Target, gaps_of, realign, slack
from adnars.references.lookup import human_origin, human_references

_TRACT_ENDS = (249, 309, 315, 524, 573, 960, 5899, 8276, 8289, 16193)
"""The last positions of the tracts whose length varies most often in PhyloTree, or too often for
it to use. Haplogrep's alignment rules move gaps to them."""
_HOT_SPOTS = (16182, 16183)
"""Where A to C is too common for PhyloTree to use."""


@dataclass(frozen=True)
class _Numbering:
    target: Target
    """The sequence that names refer to, without its spacer."""
    positions: NDArray[np.int64]
    """Of each of the target's sites, counted from 1."""
    places: NDArray[np.int64]
    """Each site of the BAM's reference on the target, or -1."""


@dataclass(frozen=True)
class _Sequence:
    """A genome's likeliest bases, with all its indels."""

    codes: NDArray[np.uint8]
    places: NDArray[np.int64]
    sure: NDArray[np.bool_]
    doubtful: NDArray[np.bool_]
    """Unread, or an unsure change: either leaves the length of its tract in doubt."""


def variant_names(genome: CalledGenome, min_quality: int, *, human: bool) -> list[str]:
    """The sure differences, in order. `human` is said of the genome's reference."""
    genome = _turned(genome, human_origin(genome.reference) if human else 0)
    numbering = _numbering(genome.reference, human)
    target, positions = numbering.target, numbering.positions
    sequence = _sequence(genome, numbering, min_quality)
    codes, places = sequence.codes, realign(sequence.codes, sequence.places, target)
    changed = sequence.sure & (places >= 0) & (codes != target.codes[places])
    named = [
        (float(position), f"{position}{base}")
        for position, base in zip(positions[places[changed]], decode(codes[changed]), strict=True)
    ]
    for gap in gaps_of(places, len(positions)):
        if _is_in_doubt(gap, sequence, target):
            continue
        if gap.inserted:
            before = positions[gap.site - 1] if gap.site else 0
            bases = decode(codes[gap.base : gap.base + gap.inserted])
            named.append((before + 0.1, f"{before}.1{bases}"))
        if gap.deleted:
            first, last = positions[[gap.site, gap.site + gap.deleted - 1]]
            named.append((first, f"{first}d" if first == last else f"{first}-{last}d"))
    return [name for _, name in sorted(named)]


def position_of(site: int, reference: str, *, human: bool) -> int:
    """A zero-based site's position in names. One that the rCRS lacks has the position before."""
    origin = human_origin(reference) if human else 0
    numbering = _numbering(reference[origin:] + reference[:origin], human)
    place = numbering.places[: (site - origin) % len(reference) + 1].max()
    return int(numbering.positions[place]) if place >= 0 else 0


def by_position(marks: NDArray[np.bool_], reference: str) -> NDArray[np.bool_]:
    """Marks on a human reference's sites, by the rCRS's positions, which are counted from 1."""
    origin = human_origin(reference)
    numbering, marks = _numbering(reference[origin:] + reference[:origin], True), np.roll(marks, -origin)
    placed = np.zeros(numbering.positions[-1] + 1, np.bool_)
    placed[numbering.positions[numbering.places[marks & (numbering.places >= 0)]]] = True
    return placed


def _turned(genome: CalledGenome, origin: int) -> CalledGenome:
    """Opened at this site."""
    size, reference = len(genome.reference), genome.reference
    indels = [replace(one, position=(one.position - origin) % size) for one in genome.indels]
    by_site = (genome.bases, genome.qualities, genome.depths, genome.covered)
    bases, qualities, depths, covered = (np.roll(values, -origin) for values in by_site)
    return CalledGenome(
        reference[origin:] + reference[:origin],
        bases,
        qualities,
        depths,
        covered,
        sorted(indels, key=lambda indel: indel.position),
        [(site - origin) % size for site in genome.spacers],
    )


@lru_cache(maxsize=4)
def _numbering(reference: str, human: bool) -> _Numbering:
    codes = encode(reference)
    if not human:
        sites = np.arange(len(codes))
        return _Numbering(Target(codes, [], []), sites + 1, sites)
    rcrs = encode(human_references()["rCRS"])
    positions = np.flatnonzero(rcrs != UNKNOWN) + 1
    target = Target(
        rcrs[positions - 1],
        (np.searchsorted(positions, _TRACT_ENDS) + 1).tolist(),
        np.searchsorted(positions, _HOT_SPOTS).tolist(),
    )
    rough = places_on(reference, decode(target.codes), most_divergence=2)
    assert rough is not None
    return _Numbering(target, positions, realign(codes, rough.astype(np.int64), target))


def _sequence(genome: CalledGenome, numbering: _Numbering, min_quality: int) -> _Sequence:
    reference = encode(genome.reference)
    sure = genome.covered & (genome.qualities >= min_quality)
    doubtful = ~genome.covered | (~sure & (genome.bases != reference))
    kept = np.ones(len(reference), np.bool_)
    kept[list(genome.spacers)] = False
    for indel in genome.indels:
        end = indel.position + indel.deleted
        kept[indel.position : end] = False
        if indel.deleted and indel.quality < min_quality:
            doubtful[end : end + 1] = True
    owners = [indel for indel in genome.indels for _ in indel.inserted]
    before = np.array([indel.position for indel in owners], np.intp)
    new_codes = encode("".join(indel.inserted for indel in genome.indels))
    new_sure = np.array([indel.quality >= min_quality for indel in owners], np.bool_)
    kept = np.insert(kept, before, True)
    return _Sequence(
        np.insert(np.where(genome.covered, genome.bases, reference), before, new_codes)[kept],
        np.insert(numbering.places, before, -1)[kept],
        np.insert(sure, before, new_sure)[kept],
        np.insert(doubtful, before, ~new_sure)[kept],
    )


def _is_in_doubt(gap: Gap, sequence: _Sequence, target: Target) -> bool:
    """Judged over the whole tract in which it could lie, and the base on either side."""
    left, right = (
        slack(sequence.codes, gap.base, gap.inserted)
        if gap.inserted
        else slack(target.codes, gap.site, gap.deleted)
    )
    tract = slice(max(gap.base - left - 1, 0), gap.base + gap.inserted + right + 1)
    return bool(sequence.doubtful[tract].any())
