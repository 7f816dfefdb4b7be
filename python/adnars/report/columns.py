"""The columns of the page's tables. Those that decide a sample's fate come first."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from adnars.summary import Estimate
from adnars.wording import percent, printable


@dataclass(frozen=True)
class Column:
    title: str
    field: str
    show: Callable[[Any], str] = str
    numeric: bool = True

    def order(self, value: Any) -> Any:
        return value.estimate if isinstance(value, Estimate) else value


def share(found: Estimate) -> str:
    if found.estimate is None or found.low is None or found.high is None:
        return "unknown"
    return f"{percent(found.estimate)} ({100 * found.low:.1f}–{100 * found.high:.1f})"


def fold_coverage(depth: float) -> str:
    return f"{depth:,.1f}×" if depth >= 1 else f"{depth:.2g}×"


def _small_share(value: float) -> str:
    """Shotgun reads put a few in 100,000 on the mitochondrion."""
    return percent(value) if value >= 0.01 or not value else f"{float(f'{100 * value:.2g}'):g}%"


def _complexity(found: Estimate) -> str:
    return f"{found.estimate:,.0f}" if found.estimate else f"over {found.low or 0:,.0f}"


_COUNT = "{:,}".format
_COLUMNS = [
    Column("Taxon", "taxon", printable, numeric=False),
    Column("Hominin", "hominin", printable, numeric=False),
    Column("Contamination", "contamination", share),
    Column("X contamination", "x_contamination", share),
    Column("Nuclear, by damage", "damage_contamination", share),
    Column("Haplogroup", "haplogroup", numeric=False),
    Column("Sex", "karyotype", numeric=False),
    Column("Depth", "depth", fold_coverage),
    Column("5′ C to T", "damage_5p", percent),
    Column("Length", "median_length"),
    Column("Endogenous", "endogenous_share", _small_share),
    Column("Blank / sample", "blank_share", _small_share),
    Column("Reads", "reads", _COUNT),
    Column("Mapped", "mapped_share", _small_share),
    Column("Duplicates", "duplication_rate", percent),
    Column("Unknown bases", "unknown_bases", _COUNT),
    Column("Distant", "distant_share", percent),
    Column("Endogenous, filtered", "endogenous_share_filtered", _small_share),
    Column("Nuclear depth", "nuclear_depth", "{:.3g}×".format),
    Column("mt / nuclear", "mito_over_nuclear", "{:,.0f}".format),
]
_BY_FIELD = {column.field: column for column in _COLUMNS}
_OF_LIBRARIES = [
    _BY_FIELD["contamination"],
    Column("New at 2×", "new_molecules_2x", _COUNT),
    Column("New at 10×", "new_molecules_10x", _COUNT),
    Column("Molecules", "molecules", _COUNT),
    Column("Complexity", "complexity", _complexity),
    *(
        _BY_FIELD[name]
        for name in ("duplication_rate", "reads", "mapped_share", "endogenous_share")
    ),
    *(_BY_FIELD[name] for name in ("median_length", "damage_5p", "damage_contamination")),
]


def filled(rows: Sequence[object], *, of_libraries: bool = False) -> list[Column]:
    return [
        column
        for column in (_OF_LIBRARIES if of_libraries else _COLUMNS)
        if any(getattr(row, column.field) is not None for row in rows)
    ]
