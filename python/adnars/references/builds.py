"""The sex chromosomes by their names, and the human builds by the length of their X."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from adnars.alignments.selection import Contig

HG19_X = 155_270_560


@dataclass(frozen=True)
class Build:
    name: str
    haploid_x: tuple[int, int]
    """Between the pseudo-autosomal regions; zero-based and half-open."""
    unique_y: tuple[tuple[int, int], ...] = ()
    """Three single-copy stretches of the long arm: round UTY, NLGN4Y and KDM5D."""


def _megabases(*spans: tuple[float, float]) -> tuple[tuple[int, int], ...]:
    return tuple((round(start * 1e6), round(end * 1e6)) for start, end in spans)


BUILDS = {
    154_913_754: Build("hg18", (2_709_520, 154_584_237)),
    HG19_X: Build(
        "hg19", (2_699_520, 154_931_043), _megabases((14.1, 16), (16.3, 17.9), (21.2, 23.3))
    ),
    156_040_895: Build(
        "GRCh38", (2_781_479, 155_701_382), _megabases((12, 13.9), (14.2, 15.8), (19.1, 21.1))
    ),
    154_259_566: Build("T2T-CHM13", (2_394_410, 153_925_834)),
}
_NUMBERED = {"X": "23", "Y": "24"}


def plain_name(name: str) -> str:
    return re.sub("^CHR_?", "", name.strip().upper())


def by_plain_name(contigs: Iterable[Contig]) -> dict[str, Contig]:
    return {plain_name(name): contig for contig in contigs for name in contig.names}


def is_x(name: str) -> bool:
    return plain_name(name) in ("X", _NUMBERED["X"])


def sex_chromosome(contigs: Iterable[Contig], letter: str) -> Contig | None:
    """By its letter; or by its number, unless a 27th or a lettered one shows another species."""
    named = by_plain_name(contigs)
    if named.keys() & {"X", "Y", "27"}:
        return named.get(letter)
    return named.get(_NUMBERED[letter])
