"""Each taxon's reads in a file of its own. A read that ties goes to the common ancestor."""

import re
import unicodedata

import numpy as np
from numpy.typing import NDArray

from adnars._core import identify as core
from adnars.identify.result import SplitReads
from adnars.identify.taxa import Source
from adnars.identify.tree import Lineage
from adnars.outputs import Outputs

_SURE = 0.9
"""The share of a molecule's posterior among the taxa that a lineage must hold."""
_LONGEST_LABEL = 80


def write_split(
    molecules: core.Molecules, sources: list[Source], outputs: Outputs, *, ties: bool
) -> list[SplitReads]:
    if not (sources := [source for source in sources if source.lineage]):
        return []
    lineages, chosen = _assign(sources, ties)
    kept, labels = molecules.kept_reads(), set[str]()
    written, destinations = [], []
    for number, lineage in enumerate(lineages):
        counts = kept[chosen == number].sum(axis=0).tolist()
        label = _label(lineage[-1][1], labels) if any(counts) else ""
        suffixes = [
            f"{label}.{ending}" if count else None
            for count, ending in zip(counts, ("fq.gz", "pairs.fq.gz"), strict=True)
        ]
        destinations.append([outputs.path(it) if it else None for it in suffixes])
        if any(counts):
            single, pairs = (outputs.final(it) if it else None for it in suffixes)
            written.append(SplitReads(lineage[-1][1], dict(lineage), sum(counts), single, pairs))
    molecules.split(chosen, destinations)
    return sorted(written, key=lambda one: -one.reads)


def _assign(sources: list[Source], ties: bool) -> tuple[list[Lineage], NDArray[np.int64]]:
    """The lineages, and each molecule's among them, or -1."""
    each = np.array([one.responsibilities for one in sources])
    total = each.sum(axis=0)
    if not ties:
        return [one.lineage for one in sources], np.where(total > 0.5, each.argmax(axis=0), -1)
    prefixes = {one.lineage[:at] for one in sources for at in range(1, len(one.lineage) + 1)}
    lineages = sorted(prefixes, key=lambda lineage: (len(lineage), lineage))
    chosen = np.full(len(total), -1, np.int64)
    for number, lineage in enumerate(lineages):
        share = each[[one.lineage[: len(lineage)] == lineage for one in sources]].sum(axis=0)
        chosen[(total > 0.5) & (share >= _SURE * total)] = number
    return lineages, chosen


def _label(name: str, taken: set[str]) -> str:
    """A name as part of a file's, and unlike the others even where case is ignored."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    label = stem = re.sub(r"\W+", "_", plain).strip("_")[:_LONGEST_LABEL] or "taxon"
    for number in range(2, len(taken) + 2):
        if label.lower() in taken:
            label = f"{stem}_{number}"
    taken.add(label.lower())
    return label
