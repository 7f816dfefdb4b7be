"""A called genome: a base and a quality at each site of the reference, and its indels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adnars.dna import LETTERS, encode
from adnars.formats.vcf import Variant

MAX_QUALITY = 93
MIN_QUALITY = 20
_LOWER_CASE = 0x20


def phred(error: NDArray[np.floating[Any]]) -> NDArray[np.uint8]:
    """Rounded down, so that a quality never claims more than the posterior does."""
    quality = -10 * np.log10(np.maximum(error, 1e-10))
    return np.asarray(np.clip(quality, 0, MAX_QUALITY), np.uint8)


@dataclass(frozen=True)
class Indel:
    position: int
    """Zero-based: the first deleted base, or the base that the insertion precedes."""
    deleted: int
    inserted: str
    quality: int
    depth: int
    inserted_qualities: Sequence[int] = ()
    """Of each inserted base, where they are not simply the indel's."""
    imputed: bool = False
    """No molecule shows it, so it is in the sequence but is no variant."""


@dataclass(frozen=True)
class Spelling:
    """A genome base by base, with its indels. Unread bases are in lower case."""

    letters: NDArray[np.uint8]
    qualities: NDArray[np.uint8]

    @property
    def unread(self) -> NDArray[np.bool_]:
        return self.letters >= ord("a")

    def masked(self, min_quality: int) -> NDArray[np.uint8]:
        unsure = self.unread | (self.qualities < min_quality)
        return np.where(unsure, np.uint8(ord("N")), self.letters)


@dataclass(frozen=True)
class CalledGenome:
    reference: str
    bases: NDArray[np.uint8]
    qualities: NDArray[np.uint8]
    depths: NDArray[np.int64]
    covered: NDArray[np.bool_]
    indels: Sequence[Indel]
    spacers: Sequence[int] = ()
    """Sites of the reference that no genome has."""

    def masked_letters(self, min_quality: int) -> NDArray[np.uint8]:
        """By site of the reference: `N` where unsure or unread, `-` where deleted."""
        sure = self.covered & (self.qualities >= min_quality)
        letters = np.where(sure, LETTERS.take(self.bases), ord("N")).astype(np.uint8)
        for indel in self.indels:
            mark = "-" if indel.quality >= min_quality else "N"
            letters[indel.position : indel.position + indel.deleted] = ord(mark)
        letters[list(self.spacers)] = ord("-")
        return letters

    def masked_sequence(self, min_quality: int) -> str:
        """The genome with its indels, and `N` for each base that is unsure or unread."""
        inserted = [
            (indel.position, ord(base if indel.quality >= min_quality else "N"))
            for indel in self.indels
            for base in indel.inserted
        ]
        places, letters = np.array(inserted, np.intp).reshape(-1, 2).T
        spliced = np.insert(self.masked_letters(min_quality), places, letters)
        return spliced.tobytes().replace(b"-", b"").decode()

    def part(self, start: int, end: int) -> "CalledGenome":
        """An insertion goes with the site after it, so that neighbouring parts make the whole."""
        indels = []
        for indel in self.indels:
            first, last = max(indel.position, start), min(indel.position + indel.deleted, end)
            kept = replace(indel, position=first - start, deleted=last - first)
            if start <= indel.position < end:
                indels.append(kept)
            elif first < last:
                indels.append(replace(kept, inserted="", inserted_qualities=()))
        return CalledGenome(
            self.reference[start:end],
            self.bases[start:end],
            self.qualities[start:end],
            self.depths[start:end],
            self.covered[start:end],
            indels,
            [site - start for site in self.spacers if start <= site < end],
        )

    def cased_letters(self) -> NDArray[np.uint8]:
        """By site of the reference: in lower case where unread, `-` where deleted."""
        letters = self.masked_letters(0)
        unread = ~self.covered & (letters != ord("-"))
        letters[unread] = LETTERS[self.bases[unread]] | _LOWER_CASE
        return letters

    def spelling(self) -> Spelling:
        places = [indel.position for indel in self.indels for _ in indel.inserted]
        inserted = (one.inserted.lower() if one.imputed else one.inserted for one in self.indels)
        new_letters = list("".join(inserted).encode())
        new_qualities = [
            quality
            for indel in self.indels
            for quality in indel.inserted_qualities or [indel.quality] * len(indel.inserted)
        ]
        before = np.array(places, np.intp)
        letters = np.insert(self.cased_letters(), before, new_letters)
        kept = letters != ord("-")
        return Spelling(letters[kept], np.insert(self.qualities, before, new_qualities)[kept])

    def variants(self, contig: str, offset: int = 0) -> list[Variant]:
        """Where it differs from the reference, at any quality, in order."""
        differs = self.covered & (self.bases != encode(self.reference))
        differs[list(self.spacers)] = False
        found = []
        for indel in self.indels:
            end = indel.position + indel.deleted
            differs[indel.position : end] = False
            if indel.imputed:
                continue
            if indel.position:
                old = self.reference[indel.position - 1 : end]
                new = old[0] + indel.inserted
            else:
                # With no base before it, VCF takes the one after.
                old = self.reference[: end + 1]
                new = indel.inserted + old[-1]
            position = offset + max(indel.position, 1)
            found.append(Variant(contig, position, old, new, indel.quality, indel.depth))
        for site in np.flatnonzero(differs).tolist():
            old, new = self.reference[site], chr(LETTERS[self.bases[site]])
            quality, depth = int(self.qualities[site]), int(self.depths[site])
            found.append(Variant(contig, offset + site + 1, old, new, quality, depth))
        return sorted(found, key=lambda variant: variant.position)
