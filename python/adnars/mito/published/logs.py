"""schmutzi's own files, which labs' scripts read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from adnars._core.mito import Reads
from adnars.formats.profile import CELLS, format_profile
from adnars.mito.published.endo_caller import LogNormal
from adnars.mito.published.schmutzi import Round

if TYPE_CHECKING:
    from adnars._core.mito import Genome

_SIDES = ("endo", "cont")
SUFFIXES = ["cont.est"] + [
    f"{side}.{kind}" for side in _SIDES for kind in ("log", "5p.prof", "3p.prof", "size.param")
]
_HEADER = "pos\trefBase\tbase\tqual\tavgmapq\tcov\tsupp\tpa\tpc\tpg\tpt"


def texts(reads: Reads, reference: str, last: Round) -> Iterator[tuple[str, str]]:
    """Each file's suffix and text."""
    share = last.estimate.share
    yield "cont.est", f"{share.estimate:g}\t{share.low:.4g}\t{share.high:.4g}\n"
    for at, side in enumerate(_SIDES):
        yield f"{side}.log", _log(reads, reference, last.genomes[at])
        for end, rates in zip(("5p", "3p"), last.sides.rates[at], strict=True):
            columns = {name: rates[:, old, new] for name, (old, new) in CELLS.items()}
            yield f"{side}.{end}.prof", format_profile(columns)
        if last.sides.lengths:
            yield f"{side}.size.param", _length_fit(last.sides.lengths[at])


def _log(reads: Reads, reference: str, genome: "Genome") -> str:
    """A deleted site has the base `D`, and an inserted base follows its site as `310i`."""
    posteriors, counts, depths = genome.posteriors, reads.counts, reads.coverage
    sites, bases, seen = (
        np.arange(len(reference)),
        posteriors.argmax(axis=1),
        counts.sum(axis=1) > 0,
    )
    # Each base's error is the sum of the others, which keeps its digits.
    qualities = _phred(np.einsum("sa,ab->sb", posteriors, 1 - np.eye(4))) * seen[:, None]
    columns: list[NDArray[Any]] = [
        sites + 1,
        np.array(list(reference)),
        np.where(seen, np.array(list("ACGT"))[bases], "N"),
        qualities[sites, bases],
        reads.mapping_qualities,
        depths,
        counts[sites, bases],
        *qualities.T,
    ]
    table = np.column_stack([_text(column) for column in columns]).astype(object)
    inserted: list[tuple[int, list[Any]]] = []
    for indel in genome.indels:
        at, quality = indel.position, f"{_phred(np.array(indel.error)):g}"
        rest = [quality, table[at, 4], str(indel.depth), str(indel.support), *["0"] * 4]
        if indel.deleted:
            table[at, 2:] = ["D", *rest]
        inserted += [(at, [f"{at}i", "-", base, *rest]) for base in indel.inserted]
    if inserted:
        table = np.insert(table, [at for at, _ in inserted], [row for _, row in inserted], axis=0)
    return "\n".join([_HEADER, *map("\t".join, table.tolist()), ""])


def _text(column: NDArray[Any]) -> NDArray[np.str_]:
    return np.char.mod("%g", column) if column.dtype.kind == "f" else column.astype(str)


def _phred(errors: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.abs(10 * np.log10(np.clip(errors, 1e-300, 1))))


def _length_fit(fit: LogNormal) -> str:
    """As R prints a fitted log-normal: the estimates, then their standard errors."""
    errors = fit.scale / np.sqrt([fit.molecules, 2 * fit.molecules])
    return (
        "     meanlog         sdlog\n"
        f"  {fit.location:.9f}   {fit.scale:.9f}\n"
        f" ({errors[0]:.9f}) ({errors[1]:.9f})\n"
    )
