"""A sample of a large file: windows spread along the genome, and what lies in them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from adnars._core import coverage as core
from adnars.alignments.file import Alignments
from adnars.alignments.selection import Contig, Filters, Selection, Windows
from adnars.references.contigs import LARGEST_ORGANELLE
from adnars.references.lookup import Reference

_MOST_CONTIGS_A_PLACE = 8
"""Each costs a seek, and a draft assembly has thousands."""


def spread(contigs: Sequence[Contig], weights: Sequence[int], places: int, part: float) -> Windows:
    """At evenly spaced places, windows that hold about `part` of the contigs' weight."""
    bounds = np.cumsum([0, *weights], dtype=float)
    step = bounds[-1] / places
    found: dict[tuple[int, int], int] = {}
    for start in (np.arange(places) + (1 - part) / 2) * step:
        first, last = np.searchsorted(bounds, [start, start + part * step], "right") - 1
        met = [at for at in range(first, min(last + 1, len(contigs))) if weights[at]]
        for at in met[:_MOST_CONTIGS_A_PLACE]:
            contig = contigs[at]
            within = (np.array([start, start + part * step]) - bounds[at]) / weights[at]
            begin, end = np.ceil(within.clip(0, 1) * contig.length).astype(int).tolist()
            # An index cannot seek within a small contig, so its windows are read as one.
            key = contig.number, begin if contig.length > LARGEST_ORGANELLE else 0
            found[key] = found.get(key, 0) + end - begin
    return Windows.of([(*key, key[1] + size) for key, size in found.items() if size])


def cover(
    alignments: Alignments,
    filters: Filters,
    reference: Reference | None,
    windows: Windows,
    *,
    seek: bool,
) -> "core.Covered":
    """With `seek`, only the windows are read. Only CRAM needs the reference."""
    selection = Selection(filters, windows=windows.rows() if seek else [])
    if reference and alignments.is_cram:
        selection = replace(
            selection, reference=reference.letters, indexed_fasta=reference.indexed_fasta
        )
    return core.cover(alignments.source(selection), selection, windows, seek, alignments.threads)
