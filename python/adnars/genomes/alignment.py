"""A study's masked genomes as one alignment, and the differences between each two.

Each genome was called against a reference, so its bases already have their columns. A base that
someone has inserted gets a column too.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from adnars.dna import places_on, rotate_to
from adnars.formats.fasta import FastaRecord, format_fasta, read_fasta
from adnars.genomes.site_table import read_columns
from adnars.outputs import Outputs
from adnars.summary import NOT_IN_SUMMARY, Notice
from adnars.wording import some_names

_GAP, _UNKNOWN = b"-N"
_MOST_DIVERGENCE = 0.35
"""Between two references: any two mammals' are within it."""
_LONGEST = 1_000_000
_SAME_LINE, _LEAST_COMPARED = 1, 0.5
"""The differences that a maternal line may have, if this share of the genome is compared."""
_COLUMNS_AT_ONCE = 1 << 15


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
    """By pair of samples, the columns in which both have a base."""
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
    reference = table["reference"].tobytes().decode()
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
    genomes: Mapping[str, Genome | None], outputs: Outputs, stem: str
) -> tuple[Comparison | None, list[Notice]]:
    """Writes the files with the suffixes `STEMfa` and `STEMpairs.tsv`, or removes old ones."""
    fasta, table = f"{stem}fa", f"{stem}pairs.tsv"
    known = {name: one for name, one in genomes.items() if one and _has_bases(one.letters)}
    rows = align(known)
    warnings = []
    if left_out := [name for name in genomes if name not in rows]:
        message = (
            f"The alignment lacks {some_names(left_out)}: a genome needs a sure base, and a "
            f"reference of at most {_LONGEST:,} bases within {_MOST_DIVERGENCE:.0%} of the others'."
        )
        warnings.append(Notice("not_aligned", message))
    if not rows:
        outputs.retire(fasta)
        outputs.retire(table)
        return None, warnings
    names, matrix = list(rows), np.stack(list(rows.values()))
    records = (FastaRecord(name, row.tobytes().decode()) for name, row in rows.items())
    outputs.write_text(fasta, format_fasta(records))

    sites, differences = _compare(matrix)
    near = (differences <= _SAME_LINE) & (sites >= _LEAST_COMPARED * matrix.shape[1])
    lines, same_line = ["sample_1\tsample_2\tsites\tdifferences\tsame_line\n"], []
    for pair in combinations(range(len(names)), 2):
        one, other = (names[at] for at in pair)
        lines.append(f"{one}\t{other}\t{sites[pair]}\t{differences[pair]}\t{int(near[pair])}\n")
        same_line += [(one, other)] * bool(near[pair])
    outputs.write_text(table, "".join(lines))
    path = outputs.final(fasta)
    return Comparison(path, names, matrix.shape[1], same_line, sites, differences), warnings


def align(genomes: Mapping[str, Genome]) -> dict[str, NDArray[np.uint8]]:
    """On the commonest reference. A genome whose own is too unlike it is left out."""
    if not genomes:
        return {}
    references = Counter(genome.reference for genome in genomes.values())
    common = references.most_common(1)[0][0]
    routes = {reference: _route(reference, common) for reference in references}
    placed = {}
    # Slot 2i + 1 is site i, and slot 2i holds what is inserted before it.
    widths = np.arange(2 * len(common) + 1) % 2
    for name, genome in genomes.items():
        if (route := routes[genome.reference]) is None:
            continue
        origin, on_common = route
        first = int(np.flatnonzero(genome.places == origin)[0]) if origin else 0
        letters, places = np.roll(genome.letters, -first), np.roll(genome.places, -first)
        places = np.where(places < 0, -1, on_common[places])
        slots = np.where(places < 0, 2 * np.maximum.accumulate(places) + 2, 2 * places + 1)
        placed[name] = letters, slots
        widths = np.maximum(widths, np.bincount(slots, minlength=len(widths)))
    starts = widths.cumsum() - widths
    matrix = np.full((len(placed), widths.sum()), _GAP, np.uint8)
    for row, (letters, slots) in zip(matrix, placed.values(), strict=True):
        row[starts[slots] + np.arange(len(slots)) - np.searchsorted(slots, slots)] = letters
    wanted = (matrix != _GAP).any(axis=0)
    return {name: _unread_gaps(row[wanted]) for name, row in zip(placed, matrix, strict=True)}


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


def _has_bases(letters: NDArray[np.uint8]) -> bool:
    return bool(((letters != _GAP) & (letters != _UNKNOWN)).any())


def _compare(matrix: NDArray[np.uint8]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    sites, same = np.zeros((2, len(matrix), len(matrix)), np.int64)
    for first in range(0, matrix.shape[1], _COLUMNS_AT_ONCE):
        part = matrix[:, first : first + _COLUMNS_AT_ONCE]
        has = [(part == base).astype(np.float32) for base in b"ACGT"]
        known = np.sum(has, axis=0)
        sites += (known @ known.T).astype(np.int64)
        same += sum((one @ one.T).astype(np.int64) for one in has)
    return sites, sites - same
