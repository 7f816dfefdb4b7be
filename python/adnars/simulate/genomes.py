"""The genomes that a library is cut from: the user's, a haplogroup's, or a panel's."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from adnars.dna import UNKNOWN, decode, encode
from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord, read_fasta
from adnars.formats.panel import read_panel
from adnars.options import PathLike
from adnars.references.builds import HG19_X
from adnars.references.contigs import is_x
from adnars.references.phylotree import phylotree, private_rates

_MARGIN = 1000
_LONGEST_X = 300_000_000


@dataclass(frozen=True)
class Source:
    name: str
    sequence: str


def genome_from(given: PathLike, random: np.random.Generator) -> Source:
    """A FASTA file's first record, less its Ns, or a member of the named haplogroup."""
    name = os.fspath(given)
    if Path(name).exists():
        record = read_fasta(name)[0]
        if not (sequence := record.sequence.replace("N", "")):
            raise InputError(f"{name}: {record.name} has no known base")
        return Source(record.name, sequence)
    if name not in phylotree().nodes:
        raise InputError(f"{name}: no such file, and no such haplogroup")
    bases = phylotree().genome(name)
    known = bases != UNKNOWN
    sites, new = np.nonzero(random.random((len(bases), 4)) < private_rates())
    bases[sites] = new
    return Source(name, decode(bases[known]))


def x_chromosomes(
    path: PathLike, reference: FastaRecord | None, count: int, random: np.random.Generator
) -> tuple[FastaRecord, list[Source]]:
    """A reference, random unless given, and haplotypes whose alleles are drawn site by site."""
    panel = read_panel(path, is_x)
    last = int(panel.positions[-1])
    if reference is None:
        # A panel that spans a human X is taken to be hg19's, as the published ones are.
        size = HG19_X if HG19_X // 2 < last < HG19_X else last + _MARGIN
        if size > _LONGEST_X:
            raise InputError(f"{path}: position {last:,} is over the limit of {_LONGEST_X:,}")
        bases = random.integers(0, 4, size, np.uint8)
        bases[panel.positions] = panel.alleles[:, 0]
        reference = FastaRecord("X", decode(bases))
    elif last >= len(reference.sequence):
        raise InputError(f"{path}: position {last:,} lies past the end of {reference.name}")
    bases, sources = encode(reference.sequence), []
    for _ in range(count):
        first = random.random(len(panel.positions)) < panel.frequencies
        bases[panel.positions] = np.where(first, *panel.alleles.T)
        sources.append(Source(Path(path).name, decode(bases)))
    return reference, sources
