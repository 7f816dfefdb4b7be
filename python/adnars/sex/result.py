"""What `sex` returns."""

from dataclasses import dataclass

from adnars.summary import Estimate, Notice


@dataclass(frozen=True)
class SexResult:
    karyotype: str
    """`XX`, `XY`, `XXY`, `XYY`, `XXX`, `X0` or `undetermined`."""
    x_ratio: Estimate
    """Depth against the autosomes: 0.5 for each copy."""
    y_ratio: Estimate
    depths: dict[str, float | None]
    """Of `autosomes`, `x` and `y`."""
    reads: dict[str, int]
    """Those that were counted."""
    build: str | None
    warnings: list[Notice]
