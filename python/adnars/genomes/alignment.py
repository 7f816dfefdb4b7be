"""A study's masked genomes as one alignment.

Each genome was called against a reference, so its bases already have their columns. A base that
someone has inserted gets a column too.
"""

import sys
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from adnars.dna import places_on, rotate_to
from adnars.formats.fasta import FastaRecord, fasta_lines, read_fasta
from adnars.genomes.names import portable_names
from adnars.genomes.pairs import write_pairs
from adnars.genomes.site_table import read_columns
from adnars.outputs import Outputs
from adnars.summary import NOT_IN_SUMMARY, Notice, notices_that_apply
from adnars.wording import some_names

_GAP, _UNKNOWN = b"-N"
_MOST_DIVERGENCE = 0.35
"""Between two references: any two mammals' are within it."""
_LONGEST = 1_000_000


@dataclass(frozen=True)
class Genome:
    reference: str
    letters: NDArray[np.uint8]
    """Masked, with a gap for each site that it lacks."""
    places: NDArray[np.int32]
    """Of each letter on the reference, or -1 if it is inserted."""


@dataclass(frozen=True)
class Comparison:
    alignment: Path
    samples: list[str]
    columns: int
    same_line: list[tuple[str, str]]
    """The pairs that may share a maternal line."""
    sites: NDArray[np.int64] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """By pair of samples, the columns in which both have a base. Empty past 2,000 samples."""
    differences: NDArray[np.int64] = field(repr=False, metadata=NOT_IN_SUMMARY)
    """Those of them in which the two differ."""


def read_genome(
    prefix: Path, stage: Literal["mito", "consensus"], min_quality: int
) -> Genome | None:
    """From a stage's files. `None` if it is too long to align."""
    fasta, base, quality = {
        "mito": ("endogenous.fa", "endogenous", "endogenous_quality"),
        "consensus": ("masked.fa", "base", "quality"),
    }[stage]
    if Path(f"{prefix}.{fasta}").stat().st_size > 2 * _LONGEST:
        return None
    kinds = {"reference": "S1", base: "S1", quality: "u1"}
    table = read_columns(Path(f"{prefix}.{stage}.sites.tsv"), **kinds)
    masked = read_fasta(f"{prefix}.{fasta}")[0].sequence
    sites = table[base].view(np.uint8)
    present = sites != _GAP
    unsure = (table[quality] < min_quality) | (sites >= ord("a"))
    reference = sys.intern(table["reference"].tobytes().decode())
    spacer = ~present & (table["reference"] == b"N")
    sites = np.where(unsure & ~spacer, np.uint8(_UNKNOWN), sites)
    # The table has no inserted bases: they are what the FASTA has beyond it.
    among = places_on(masked, sites[present].tobytes().decode(), most_divergence=2)
    assert among is not None
    letters = np.frombuffer(masked.encode(), np.uint8)
    inserted = (among < 0) & (letters != _UNKNOWN)
    after = np.append(np.flatnonzero(present), -1)[np.maximum.accumulate(among)[inserted]]
    return Genome(
        reference,
        np.insert(sites, after + 1, letters[inserted]),
        np.insert(np.arange(len(sites), dtype=np.int32), after + 1, -1),
    )


def write_alignment(
    genomes: Mapping[str, Genome | None],
    outputs: Outputs,
    stem: str,
    published: Sequence[FastaRecord] = (),
) -> tuple[Comparison | None, list[Notice]]:
    """Writes the files with the suffixes `STEMfa` and `STEMpairs.tsv`, or removes old ones.

    The `published` genomes follow the samples in the alignment, and are in no pair.
    """
    fasta, table = f"{stem}fa", f"{stem}pairs.tsv"
    given = [*genomes, *(record.name for record in published)]
    names = portable_names(given)
    every = dict(zip(names, [*genomes.values(), *map(_as_genome, published)], strict=True))
    thin = dict.fromkeys(name for name, one in every.items() if one and _is_mostly_unknown(one))
    known = {name: one for name, one in every.items() if one and name not in thin}
    own = Counter(known[name].reference for name in names[: len(genomes)] if name in known)
    aligned, matrix = align(known, own.most_common(1)[0][0]) if own else ([], None)
    samples = aligned[: len(set(aligned).intersection(names[: len(genomes)]))]
    wanted = every if own else names[: len(genomes)]
    unplaced = sorted(set(wanted).difference(aligned, thin))
    renamed = [f"{old} is {new}" for old, new in zip(given, names, strict=True) if old != new]
    warnings = notices_that_apply(
        {
            "mostly_unknown": (
                bool(thin),
                f"The alignment lacks {some_names(list(thin))}: over half of the bases are N.",
            ),
            "not_aligned": (
                bool(unplaced),
                f"The alignment lacks {some_names(unplaced)}: a genome needs a reference of at "
                f"most {_LONGEST:,} bases, within {_MOST_DIVERGENCE:.0%} of the others'.",
            ),
            "renamed": (
                bool(renamed and aligned),
                f"In the alignment, so that IQ-TREE keeps names apart, {some_names(renamed)}.",
            ),
        }
    )
    if matrix is None:
        outputs.retire(fasta)
        outputs.retire(table)
        return None, warnings
    with outputs.path(fasta).open("w", encoding="utf-8", newline="") as file:
        for name, row in zip(aligned, matrix, strict=True):
            file.writelines(fasta_lines(FastaRecord(name, row.tobytes().decode())))
    pairs = write_pairs(outputs.path(table), samples, matrix[: len(samples)])
    found = pairs.same_line, pairs.sites, pairs.differences
    comparison = Comparison(outputs.final(fasta), samples, matrix.shape[1], *found)
    return comparison, warnings + pairs.warnings


def align(genomes: Mapping[str, Genome], common: str) -> tuple[list[str], NDArray[np.uint8]]:
    """The names and their rows, on the reference `common`, less any that is too unlike it."""
    references = {genome.reference for genome in genomes.values()}
    routes = {it: route for it in references if (route := _route(it, common))}
    names = [name for name, genome in genomes.items() if genome.reference in routes]

    def placed() -> Iterator[tuple[NDArray[np.uint8], NDArray[np.int32]]]:
        """Letters and their slots: 2i + 1 is site i, and 2i holds what is inserted before it."""
        for genome in map(genomes.__getitem__, names):
            origin, on_common = routes[genome.reference]
            first = int(np.flatnonzero(genome.places == origin)[0]) if origin else 0
            letters, places = np.roll(genome.letters, -first), np.roll(genome.places, -first)
            places = np.where(places < 0, -1, on_common[places])
            slots = np.where(places < 0, 2 * np.maximum.accumulate(places) + 2, 2 * places + 1)
            yield letters, slots

    widths = np.arange(2 * len(common) + 1) % 2
    for _, slots in placed():
        widths = np.maximum(widths, np.bincount(slots, minlength=len(widths)))
    starts = widths.cumsum() - widths
    matrix = np.full((len(names), widths.sum()), _GAP, np.uint8)
    wanted = np.zeros(widths.sum(), bool)
    for row, (letters, slots) in zip(matrix, placed(), strict=True):
        row[starts[slots] + np.arange(len(slots)) - np.searchsorted(slots, slots)] = letters
        wanted |= row != _GAP
    columns = int(wanted.sum())
    for row in matrix:
        row[:columns] = _unread_gaps(row[wanted])
    return names, matrix[:, :columns]


def _as_genome(record: FastaRecord) -> Genome | None:
    """It is its own reference."""
    if len(record.sequence) > _LONGEST:
        return None
    letters = np.frombuffer(record.sequence.encode(), np.uint8)
    return Genome(record.sequence, letters, np.arange(len(letters), dtype=np.int32))


def _route(reference: str, common: str) -> tuple[int, NDArray[np.int32]] | None:
    """The reference's site at which the common one opens, and the place of each of its sites."""
    rotated = rotate_to(reference, common)
    origin = (reference * 2).index(rotated)
    places = places_on(rotated, common, _MOST_DIVERGENCE)
    return None if places is None else (origin, np.roll(places, origin))


def _unread_gaps(row: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """A gap between two unknown bases was not seen either."""
    letters = np.flatnonzero(row != _GAP)
    nexts = np.searchsorted(letters, np.arange(len(row)))
    before, after = (row[letters.take(at, mode="clip")] for at in (nexts - 1, nexts))
    return np.where((before == _UNKNOWN) & (after == _UNKNOWN) & (row == _GAP), before, row)


def _is_mostly_unknown(genome: Genome) -> bool:
    return bool(2 * (genome.letters == _UNKNOWN).sum() > (genome.letters != _GAP).sum())
