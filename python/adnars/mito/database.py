"""A user's possible contaminants: genomes in FASTA, or schmutzi's `.freq` files."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars._core import mito as core
from adnars.dna import UNKNOWN, encode, places_on, rotate_to
from adnars.errors import InputError
from adnars.formats.fasta import read_fasta
from adnars.formats.frequencies import parse_frequencies
from adnars.formats.text import read_text
from adnars.mito.source import Sources
from adnars.options import PathLike

MAX_CANDIDATES = 100_000
_MAX_DIVERGENCE = 0.25


@dataclass(frozen=True)
class Candidate:
    name: str
    sites: NDArray[np.uint32]
    """Where it is not simply the prior's root."""
    frequencies: NDArray[np.float32]

    @classmethod
    def of(
        cls, name: str, frequencies: NDArray[np.float64], root: NDArray[np.uint8]
    ) -> "Candidate":
        sites = np.flatnonzero(frequencies[np.arange(len(root)), root] < 1)
        return cls(name, sites.astype(np.uint32), frequencies[sites].astype(np.float32))


@dataclass(frozen=True)
class Database:
    names: list[str]
    genomes: core.Database
    known: NDArray[np.bool_]
    """By site: whether the reference has a base."""

    @classmethod
    def of(cls, sources: Sources, candidates: list[Candidate], otherwise: str = "") -> "Database":
        """With no candidates it holds every haplogroup, or `otherwise` the reference so named."""
        names = [one.name for one in candidates] or sources.genomes.names or [otherwise]
        return cls(
            names, core.Database(sources.genomes, candidates), encode(sources.reference) != UNKNOWN
        )


def database_files(paths: Sequence[PathLike]) -> list[Path]:
    """A folder stands for the files in it."""
    files = []
    for path in map(Path, paths):
        inside = sorted(path.glob("[!.]*")) if path.is_dir() else [path]
        inside = [file for file in inside if file == path or file.suffix not in (".fai", ".dict")]
        if not inside:
            raise InputError(f"{path}: the folder holds no possible contaminants")
        files += inside
    return files


def read_database(
    files: Sequence[Path], reference: str, root: NDArray[np.uint8]
) -> list[Candidate]:
    """A site that a candidate lacks, or has no base for, takes the reference's base."""
    candidates = []
    fallback = np.eye(4)[np.where(encode(reference) == UNKNOWN, root, encode(reference))]
    for file in files:
        for name, frequencies in _entries(file, reference):
            total = frequencies.sum(axis=1, keepdims=True)
            frequencies = np.where(total > 0, frequencies / np.maximum(total, 1e-30), fallback)
            candidates.append(Candidate.of(name, frequencies, root))
            if len(candidates) > MAX_CANDIDATES:
                raise InputError(
                    f"{file}: over the limit of {MAX_CANDIDATES:,} possible contaminants"
                )
    return candidates


def _entries(file: Path, reference: str) -> Iterator[tuple[str, NDArray[np.float64]]]:
    if ">" not in (text := read_text(file)):
        yield (
            file.name.removesuffix(".gz").removesuffix(".freq"),
            parse_frequencies(text, file, len(reference)),
        )
        return
    for record in read_fasta(file):
        sequence = rotate_to(record.sequence, reference)
        if (places := places_on(sequence, reference, _MAX_DIVERGENCE)) is None:
            raise InputError(
                f"{file}: {record.name} is too unlike the reference to be a contaminant"
            )
        frequencies = np.zeros((len(reference), UNKNOWN + 1))
        frequencies[places[places >= 0], encode(sequence)[places >= 0]] = 1
        yield record.name, frequencies[:, :UNKNOWN]
