"""Each taxon's reads in a file of its own."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars._core import identify as core
from adnars.errors import InputError
from adnars.identify.result import SplitReads, Taxon
from adnars.identify.taxa import Source
from adnars.options import PathLike
from adnars.outputs import Outputs
from adnars.summary import read_summary

_SURE = 0.9
"""The share of a molecule's posterior among the taxa that a lineage must hold."""
_LONGEST_LABEL = 80


@dataclass(frozen=True)
class Sorting:
    names: list[str]
    chosen: NDArray[np.int64]
    """Each molecule's place among them, or -1."""


def by_lineage(sources: list[Source]) -> Sorting:
    """A molecule that ties between taxa goes to their common ancestor."""
    each = np.array([one.responsibilities for one in sources])
    total = each.sum(axis=0)
    prefixes = {one.lineage[:at] for one in sources for at in range(1, len(one.lineage) + 1)}
    lineages = sorted(prefixes, key=lambda lineage: (len(lineage), lineage))
    chosen = np.full(len(total), -1, np.int64)
    for number, lineage in enumerate(lineages):
        share = each[[one.lineage[: len(lineage)] == lineage for one in sources]].sum(axis=0)
        chosen[(total > 0.5) & (share >= _SURE * total)] = number
    return Sorting([lineage[-1][1] for lineage in lineages], chosen)


def by_label(sources: list[Source], label: Callable[[Taxon], str]) -> Sorting:
    """Each molecule goes to its likeliest label, so that a genome has no holes where reads tie."""
    labels = [label(one.taxon) for one in sources]
    names = list(dict.fromkeys(labels))
    each = np.zeros((len(names), len(sources[0].responsibilities)))
    for name, source in zip(labels, sources, strict=True):
        each[names.index(name)] += source.responsibilities
    return Sorting(names, np.where(each.sum(axis=0) > 0.5, each.argmax(axis=0), -1))


def write_split(
    molecules: core.Molecules, inputs: Sequence[PathLike], sorting: Sorting, outputs: Outputs
) -> list[SplitReads]:
    """Each input's reads are kept apart, since they may be different libraries."""
    taken: set[str] = set()
    stems, written = [_file_stem(name, taken) for name in sorting.names], []
    for number, path in enumerate(inputs):
        kept, destinations = molecules.kept_reads(number), []
        for at, (name, stem) in enumerate(zip(sorting.names, stems, strict=True)):
            counts = kept[sorting.chosen == at].sum(axis=0).tolist()
            start = f"taxon.{stem}" + f".{number + 1}" * (len(inputs) > 1)
            suffixes = [
                f"{start}.{ending}" if count else None
                for count, ending in zip(counts, ("fq.gz", "pairs.fq.gz"), strict=True)
            ]
            destinations.append([outputs.path(it) if it else None for it in suffixes])
            if any(counts):
                single, pairs = (outputs.final(it) if it else None for it in suffixes)
                written.append(SplitReads(name, Path(path), sum(counts), single, pairs))
        molecules.split(number, sorting.chosen, destinations)
    return written


def retire_earlier_split(outputs: Outputs) -> None:
    """An earlier run's taxa may not be this one's."""
    start = f"{outputs.prefix.name}."
    with suppress(InputError, LookupError, TypeError):
        for part in read_summary(outputs.final("identify.json"))["split"]:
            for name in (Path(path).name for path in (part["single"], part["pairs"]) if path):
                if name.startswith(f"{start}taxon."):
                    outputs.retire(name.removeprefix(start))


def _file_stem(name: str, taken: set[str]) -> str:
    """Unlike the others even where case is ignored."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = first = re.sub(r"\W+", "_", plain).strip("_")[:_LONGEST_LABEL] or "unnamed"
    for number in range(2, len(taken) + 2):
        if stem.lower() in taken:
            stem = f"{first}_{number}"
    taken.add(stem.lower())
    return stem
