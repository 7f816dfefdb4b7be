"""Which contig is what: the mitochondrion, the autosomes, X and Y."""

import re
from collections.abc import Iterable

from adnars.alignments.selection import Contig
from adnars.references.builds import BUILDS

LARGEST_ORGANELLE = 1_000_000

_MITOCHONDRIAL = re.compile(
    r"(^|[\W_])(chr_?)?(m|mt|mtdna|mito\w*|rcrs|rsrs)($|[\W_])|NC_?0(12920|01807)|J01415"
    r"|CP068254",
    re.I,
)
_HUMAN = [*map(str, range(1, 23)), "X", "Y"]
# RefSeq's and GenBank's for the GRC's builds, and RefSeq's for T2T-CHM13.
_ACCESSIONS = {
    f"{letters}{first + at:06}": name
    for letters, first in (("NC_", 1), ("CM", 663), ("NC_", 60_925))
    for at, name in enumerate(_HUMAN)
}
# GenBank's for T2T-CHM13 count down from chromosome 1 to X. Its Y is another person's.
_ACCESSIONS |= {f"CP{68_277 - at:06}": name for at, name in enumerate(_HUMAN[:-1])}
_ACCESSIONS["CP086569"] = "Y"
NUMBERED = {"X": "23", "Y": "24"}
"""As PLINK and EIGENSOFT call them."""


def is_mitochondrial(*names: str) -> bool:
    return any(map(_MITOCHONDRIAL.search, names))


def plain_name(name: str) -> str:
    name = re.sub("^CHR_?", "", name.strip().upper())
    return _ACCESSIONS.get(name.partition(".")[0], name)


def by_plain_name(contigs: Iterable[Contig]) -> dict[str, Contig]:
    return {plain_name(name): contig for contig in contigs for name in contig.names}


def is_x(name: str) -> bool:
    """In a file of human sites."""
    return plain_name(name) in ("X", NUMBERED["X"])


def sex_chromosome(contigs: Iterable[Contig], letter: str) -> Contig | None:
    named = by_plain_name(contigs)
    # Birds have Z and W, and among Roman numerals X is the tenth.
    if named.keys() & {"Z", "W", "IX"}:
        return None
    if named.keys() & NUMBERED.keys():
        return named.get(letter)
    # Many species have a 23rd autosome, so in a whole genome it must have the length of our X.
    if "22" in named and ("23" not in named or named["23"].length not in {*BUILDS, 0}):
        return None
    return named.get(NUMBERED[letter])


def autosomes(contigs: list[Contig]) -> list[Contig]:
    """The numbered chromosomes."""
    sex = [sex_chromosome(contigs, letter) for letter in NUMBERED]
    numbered = (one for one in contigs if any(plain_name(name).isdigit() for name in one.names))
    return [contig for contig in numbered if contig not in sex]


def is_whole_genome(contigs: Iterable[Contig]) -> bool:
    return any(contig.length > LARGEST_ORGANELLE for contig in contigs)


def nuclear(contigs: Iterable[Contig]) -> list[Contig]:
    return [
        contig
        for contig in contigs
        if contig.length > LARGEST_ORGANELLE or not is_mitochondrial(*contig.names)
    ]
