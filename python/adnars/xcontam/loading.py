"""The bases at a panel's sites, from alignments or from ANGSD's counts."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars._core import xcontam as core
from adnars.alignments.file import Alignments, ReadCounts, Selection
from adnars.coverage.chromosomes import measure
from adnars.errors import InputError
from adnars.formats.angsd_counts import is_angsd_counts, read_counts
from adnars.references.builds import BUILDS, HG19_X, Build
from adnars.references.contigs import sex_chromosome
from adnars.references.lookup import Reference
from adnars.summary import Estimate
from adnars.xcontam.options import Options

_TWO_X = 0.7
"""Half way from one copy to two, less a little: a capture puts fewer baits on X."""
_LEAST_AUTOSOMAL_READS = 100
_BYTES_FOR_SEX = 30_000_000


@dataclass(frozen=True)
class Reads:
    counts: NDArray[np.uint32]
    """By position, offset and base."""
    build: Build | None
    x_ratio: Estimate = Estimate(None, None, None)  # noqa: RUF009 (it is frozen)
    gathered: "core.Gathered | None" = None

    @property
    def is_female(self) -> bool:
        return (self.x_ratio.low or 0) > _TWO_X


def load(options: Options, positions: NDArray[np.int64], threads: int) -> Reads:
    path, flank = options.bam, options.flank
    if Path(path).is_file() and is_angsd_counts(path):
        counts = read_counts(path, positions[:, None] + np.arange(-flank, flank + 1))
        # The file does not tell its build; ANGSD's own panels are hg19's.
        return Reads(counts, BUILDS[HG19_X])
    with Alignments(path, threads) as alignments:
        return _gather(alignments, options, positions)


def _gather(alignments: Alignments, options: Options, positions: NDArray[np.int64]) -> Reads:
    fasta, flank = options.reference, options.flank
    if (x := sex_chromosome(alignments.contigs, "X")) is None:
        raise InputError(
            f"{alignments.path}: there is no X chromosome among {alignments.contig_names()}"
        )
    reference = Reference(fasta, alignments) if fasta is not None else None
    x_ratio = Estimate(None, None, None)
    if len(alignments.contigs) > 1 and x.length:
        depths = measure(alignments, options, reference, None, _BYTES_FOR_SEX)
        if depths.autosomes.reads >= _LEAST_AUTOSOMAL_READS:
            x_ratio = depths.ratio(depths.x)
    selection = Selection(options, contig=x.number)
    if reference:
        selection = Selection(
            options, reference.letters, x.number, indexed_fasta=reference.indexed_fasta
        )
    gathered = core.Gathered(
        alignments.source(selection),
        selection,
        positions.astype(np.uint32),
        flank,
        options.min_base_quality,
        alignments.threads,
    )
    ReadCounts.of(gathered.reads).require_fit(alignments.path, fasta or "the MD tags")
    return Reads(
        gathered.counts.reshape(len(positions), 2 * flank + 1, 4),
        BUILDS.get(x.length),
        x_ratio,
        gathered,
    )
