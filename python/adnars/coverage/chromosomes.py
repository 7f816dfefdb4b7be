"""The depth of the autosomes, X and Y, over a capture's targets or a sample of the genome."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adnars.alignments.file import Alignments, Contig, Filters
from adnars.alignments.selection import Windows
from adnars.coverage.sampling import cover
from adnars.errors import InputError
from adnars.formats.bed import join_overlaps, read_bed
from adnars.options import PathLike
from adnars.references import contigs
from adnars.references.builds import BUILDS, Build
from adnars.references.contigs import NUMBERED, by_plain_name, plain_name, sex_chromosome
from adnars.references.lookup import Reference
from adnars.statistics import proportion
from adnars.summary import Estimate

_BLOCKS = 30
"""X is cut into this many, and the rest into blocks of the same size, to see how depth varies."""
_LEAST_WINDOW = 20_000
_Y_OVERSAMPLING = 10
_EMPTY_BY_CHANCE = 12
"""Where a block usually has this many reads, an empty one is a gap in the assembly."""


@dataclass(frozen=True)
class Depth:
    reads: int
    depth: float | None
    dispersion: float
    """The variance of its blocks' counts, over the Poisson variance."""
    reads_at_unit_depth: float = 0.0


@dataclass(frozen=True)
class SexDepths:
    autosomes: Depth
    x: Depth
    y: Depth
    build: Build | None

    def ratio(self, chromosome: Depth) -> Estimate:
        """Against the autosomes: 0.5 for one copy. The interval is that of the reads' split."""
        own, others = chromosome, self.autosomes
        if own.depth is None or not others.depth:
            return Estimate(None, None, None)
        even = own.reads_at_unit_depth / others.reads_at_unit_depth
        total = own.reads + others.reads
        dispersion = (own.dispersion * others.reads + others.dispersion * own.reads) / total
        split = proportion(own.reads / dispersion, total / dispersion)
        scale = own.depth / others.depth / (own.reads / others.reads) if own.reads else 1 / even
        low, high = (
            scale * part / max(1 - part, 1e-9) for part in (split.low or 0, split.high or 1)
        )
        return Estimate(own.depth / others.depth, low, high)


def measure(
    alignments: Alignments,
    filters: Filters,
    reference: Reference | None,
    bed: PathLike | None,
    most_bytes: int,
) -> SexDepths:
    """Of a larger indexed file, about `most_bytes` are read, in windows spread evenly."""
    x, y = (sex_chromosome(alignments.contigs, letter) for letter in "XY")
    if x is None or not x.length:
        cause = (
            "its header gives no lengths"
            if x
            else f"there is no X chromosome among {alignments.contig_names()}"
        )
        raise InputError(f"{alignments.path}: {cause}")
    build, block = BUILDS.get(x.length), -(-x.length // _BLOCKS)
    autosomes = contigs.autosomes(alignments.contigs)
    spans = {contig: [(0, contig.length)] for contig in (*autosomes, x, y) if contig}
    if build:
        spans[x] = [build.haploid_x]
    if bed is not None:
        targets, part = _captured(bed, spans, alignments), 1.0
    else:
        if build and build.unique_y and y and y.length > build.unique_y[-1][1]:
            spans[y] = list(build.unique_y)
        part = min(most_bytes / alignments.path.stat().st_size, 1) if alignments.can_seek else 1
        targets = _windows(
            spans,
            block,
            {contig: part * (_Y_OVERSAMPLING if contig == y else 1) for contig in spans},
        )
    windows = Windows.of(targets)
    covered = cover(alignments, filters, reference, windows, seek=part < 1)
    columns = np.column_stack([covered.reads, covered.bases, windows.ends - windows.starts]).astype(
        float
    )
    read_length = _read_length(columns)
    blocks = windows.contigs * (1 << 32) + windows.starts // block
    groups = (
        np.isin(windows.contigs, [contig.number for contig in group if contig])
        for group in (autosomes, [x], [y])
    )
    autosomal, of_x, of_y = (
        _depth(columns[inside], blocks[inside], read_length) for inside in groups
    )
    return SexDepths(autosomal, of_x, of_y, build)


def _windows(
    spans: dict[Contig, list[tuple[int, int]]], block: int, parts: dict[Contig, float]
) -> NDArray[np.int64]:
    rows = []
    for contig, own in spans.items():
        width = min(max(round(block * parts[contig]), _LEAST_WINDOW), block)
        rows += [
            (contig.number, at, min(at + width, end))
            for start, end in own
            for at in range(start, end, block)
        ]
    return np.array(rows, np.int64).reshape(-1, 3)


def _captured(
    bed: PathLike, spans: dict[Contig, list[tuple[int, int]]], alignments: Alignments
) -> NDArray[np.int64]:
    named = by_plain_name(spans)
    for letter, number in NUMBERED.items():
        if contig := sex_chromosome(alignments.contigs, letter):
            named = {letter: contig, number: contig} | named
    by_contig: dict[Contig, list[NDArray[np.int64]]] = {}
    for name, own in read_bed(bed).items():
        if contig := named.get(plain_name(name)):
            if own[-1, 1] > contig.length:
                raise InputError(
                    f"{bed}: a target on {name} lies past the contig's end; is it of another build?"
                )
            ((start, end),) = spans[contig]
            by_contig.setdefault(contig, []).append(own[(own[:, 0] >= start) & (own[:, 1] <= end)])
    joined = {
        contig: np.vstack(parts) for contig, parts in by_contig.items() if any(map(len, parts))
    }
    if named["X"] not in joined:
        raise InputError(f"{bed}: no target lies on the X chromosome of {alignments.path}")
    return np.vstack(
        [np.insert(join_overlaps(own), 0, contig.number, axis=1) for contig, own in joined.items()]
    )


def _read_length(columns: NDArray[np.float64]) -> float:
    """The bases that a read puts on a target."""
    return float(columns[:, 1].sum() / columns[:, 0].sum()) if columns[:, 0].any() else 1.0


def _depth(columns: NDArray[np.float64], blocks: NDArray[np.int64], read_length: float) -> Depth:
    if not len(columns):
        return Depth(0, None, 1)
    _, block = np.unique(blocks, return_inverse=True)
    reads, bases, sizes = (np.bincount(block, column) for column in columns.T)
    kept = (reads > 0) | (np.median(reads / sizes) * sizes < _EMPTY_BY_CHANCE)
    reads, bases, sizes = reads[kept], bases[kept], sizes[kept]
    expected = sizes * reads.sum() / sizes.sum()
    dispersion = (
        ((reads - expected) ** 2).sum() / max(reads.sum(), 1) * len(reads) / max(len(reads) - 1, 1)
    )
    return Depth(
        int(reads.sum()),
        float(bases.sum() / sizes.sum()),
        max(float(dispersion), 1),
        sizes.sum() / read_length,
    )
