"""Plots of all samples together. Pointing at a dot or a curve shows its name."""

import math
from collections.abc import Iterator, Sequence

from adnars.dedup.complexity import distinct_molecules
from adnars.report.charts import BLUE, GREEN, GREY, ORANGE, Axis, Figure, Series, chart, up_to
from adnars.report.libraries import LibraryRow
from adnars.report.overview import Overview

_BLACK, _PURPLE, _YELLOW = "#000000", "#cc79a7", "#e69f00"
_GROUPS = {"clean": GREEN, "contaminated": ORANGE, "other": BLUE, "blank": _BLACK}
_CURVES = [BLUE, ORANGE, GREEN, _PURPLE, _YELLOW, _BLACK]
_TIMES = [0, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]
_MOST_INTERVALS = 60
_MOST_CURVES = 1000


def batch_figures(rows: Sequence[Overview], libraries: Sequence[LibraryRow]) -> Iterator[Figure]:
    if len(rows) > 1:
        yield from _damage_by_length(rows)
        yield from _contamination_by_depth(rows)
    yield from _forecast(libraries)


def _damage_by_length(rows: Sequence[Overview]) -> Iterator[Figure]:
    points = [
        (row, row.median_length, row.damage_5p)
        for row in rows
        if row.median_length and row.damage_5p is not None
    ]
    if points:
        x = Axis("Median length (bases)", 20, 10 + max(80, *(x for _, x, _ in points)))
        y = up_to("Damage at the 5′ end", (y for _, _, y in points), 0.1, percent=True)
        yield chart("Damage against length", x, y, _dots(points))


def _contamination_by_depth(rows: Sequence[Overview]) -> Iterator[Figure]:
    known = [
        (row, row.depth, found)
        for row in rows
        if row.depth and (found := row.contamination) and found.estimate is not None
    ]
    if not known:
        return
    depths = [math.log10(depth) for _, depth, _ in known]
    low, high = math.floor(min(depths) - 0.05), math.ceil(max(depths) + 0.05)
    x = Axis("Mitochondrial depth", low, high, logarithmic=True)
    y = up_to("Contamination", (found.high for _, _, found in known), 0.1, percent=True)
    lines = [
        Series([at] * 2, [found.low, found.high], GREY, style="faint")
        for at, (_, _, found) in zip(depths, known, strict=True)
        if len(known) <= _MOST_INTERVALS
    ]
    points = [(row, at, it.estimate) for at, (row, _, it) in zip(depths, known, strict=True)]
    yield chart("Contamination against depth", x, y, [*lines, *_dots(points)])


def _dots(points: Sequence[tuple[Overview, float | None, float | None]]) -> list[Series]:
    series = []
    for group, colour in _GROUPS.items():
        if own := [point for point in points if _group(point[0]) == group]:
            rows, x, y = zip(*own, strict=True)
            series.append(Series(x, y, colour, group, "dots", [row.sample for row in rows]))
    return series


def _group(row: Overview) -> str:
    status = "blank" if row.is_blank else row.status.removeprefix("heavily_")
    return status if status in _GROUPS else "other"


def _forecast(libraries: Sequence[LibraryRow]) -> Iterator[Figure]:
    """With few libraries, each curve is named beside its end."""
    curves = [
        (row, distinct_molecules(*row.sequenced, _TIMES)) for row in libraries if row.sequenced
    ]
    curves = sorted(curves, key=lambda curve: -curve[1][-1])[:_MOST_CURVES]
    if not curves:
        return
    is_few = len(curves) <= 2 * len(_CURVES)
    series = [
        Series(
            _TIMES,
            heights,
            _CURVES[number % len(_CURVES)] if is_few else BLUE,
            style="line" if is_few else "faint",
            names=[_name(row)],
            is_named_at_end=is_few,
        )
        for number, (row, heights) in enumerate(curves)
    ]
    y = up_to("Distinct molecules", curves[0][1], 5)
    x = Axis("Sequencing, times that so far (shaded)", 0, _TIMES[-1])
    yield chart("What more sequencing would bring", x, y, series, (0, 1))


def _name(row: LibraryRow) -> str:
    library = row.library or row.sample
    return library if library.startswith(row.sample) else f"{row.sample} {library}"
