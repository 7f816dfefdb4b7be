"""Small charts as SVG that stands alone: styled by attributes, so that it can be saved as it is."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from markupsafe import Markup, escape

from adnars.summary import Estimate
from adnars.wording import printable

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, GREY = "#0072b2", "#d55e00", "#009e73", "#9aa3ab"
_INK, _GRID = "#333b42", "#e4e8eb"
_WIDTH, _HEIGHT = 360, 220
_LEFT, _RIGHT, _TOP, _BOTTOM = 48, 14, 24, 38
# In the widest font that a browser may fall back on.
_LETTER_WIDTHS = {**dict.fromkeys("fijlrtI .,-", 4), **dict.fromkeys("mwMW", 10.5)}
_USUAL_LETTER = 7
_LINE = 12

Numbers = Sequence[float | None]


@dataclass(frozen=True)
class Figure:
    title: str
    svg: Markup


@dataclass(frozen=True)
class Series:
    x: Numbers
    y: Numbers
    colour: str
    label: str = ""
    style: Literal["line", "dashed", "faint", "area", "dots", "bars"] = "line"
    names: Sequence[str] = ()
    """Shown on pointing: one for each dot, or one for a line."""
    is_named_at_end: bool = False


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    percent: bool = False
    logarithmic: bool = False
    """The values are then powers of ten."""

    def ticks(self) -> list[float]:
        if self.logarithmic:
            return list(range(math.ceil(self.low), math.floor(self.high) + 1))
        span = abs(self.high - self.low) or 1
        unit = 10 ** math.floor(math.log10(span / 5))
        step = next(unit * factor for factor in (1, 2, 5, 10) if span / (unit * factor) <= 6)
        low, high = sorted((self.low, self.high))
        return [
            n * step
            for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
        ]

    def label(self, value: float) -> str:
        if self.logarithmic:
            return f"{10**value:g}"
        if self.percent:
            return f"{100 * value:.4g}%"
        for size, suffix in ((1e6, "M"), (1e3, "k")):
            if max(abs(self.low), abs(self.high)) >= 5 * size and value:
                return f"{value / size:.4g}{suffix}"
        return f"{value:.4g}"

    def scale(self, start: float, end: float) -> Callable[[float], float]:
        def place(value: float) -> float:
            part = (value - self.low) / (self.high - self.low or 1)
            return round(start + (end - start) * min(max(part, 0), 1), 1)

        return place


def up_to(
    title: str, values: Iterable[float | None], least: float = 1, *, percent: bool = False
) -> Axis:
    """An axis from zero to a little over the values."""
    return Axis(title, 0, max([least, *(1.06 * value for value in values if value)]), percent)


def chart(
    title: str, x: Axis, y: Axis, series: Sequence[Series], band: tuple[float, float] | None = None
) -> Figure:
    named = [one for one in series if one.is_named_at_end]
    edge = _WIDTH - max([_RIGHT, *(8 + _width(_short(one.names[0])) for one in named)])
    across, up = x.scale(_LEFT, edge), y.scale(_HEIGHT - _BOTTOM, _TOP)
    parts = []
    if band:
        left, right = map(across, band)
        parts.append(
            f'<path d="M{left} {_TOP}H{right}V{_HEIGHT - _BOTTOM}H{left}z" fill="{BLUE}" '
            'opacity=".12"/>'
        )
    grid = "".join(f"M{_LEFT} {up(tick)}H{edge:g}" for tick in y.ticks())
    parts.append(f'<path d="{grid}" stroke="{_GRID}"/>')
    parts += [_text(_LEFT - 5, up(tick) + 4, y.label(tick), "end") for tick in y.ticks()]
    middle = (_TOP + _HEIGHT - _BOTTOM) / 2
    parts.append(f'<g transform="rotate(-90)">{_text(-middle, 10, y.title)}</g>')
    parts += [_marks(one, across, up) for one in series]
    at = float(_LEFT)
    for one in (one for one in series if one.label):
        dashes = ' stroke-dasharray="3 2"' if one.style == "dashed" else ""
        key = f'<path d="M{at:.0f} 9h13" stroke="{one.colour}" stroke-width="3"{dashes}/>'
        dot = f'<circle cx="{at + 9:.0f}" cy="9" r="3.2" fill="{one.colour}"/>'
        parts.append(dot if one.style == "dots" else key)
        parts.append(_text(at + 17, 13, one.label, "start"))
        at += 28 + _width(one.label)
    return _figure(title, [*parts, *_end_names(named, edge, up), _x_axis(x, _LEFT, edge)])


def _end_names(series: list[Series], left: float, up: Callable[[float], float]) -> Iterator[str]:
    """From the highest down, each moved only as far as keeps them apart and above the axis."""
    y = 0.0
    for number, one in enumerate(sorted(series, key=lambda one: -(one.y[-1] or 0))):
        lowest = _HEIGHT - _BOTTOM - _LINE * (len(series) - 1 - number)
        y = min(max(up(one.y[-1] or 0) + 4, y + _LINE), lowest)
        yield f'<g fill="{one.colour}">{_text(left + 4, y, _short(one.names[0]), "start")}</g>'


def _short(name: str) -> str:
    """Libraries' names differ at their ends."""
    return name if len(name) <= 16 else f"…{name[-15:]}"


def intervals(title: str, x: Axis, rows: Sequence[tuple[str, Estimate]]) -> Figure:
    """One estimate a row, with its interval; the first row is the one that counts."""
    left = 12 + max(_width(label) for label, _ in rows)
    across, parts = x.scale(left, _WIDTH - _RIGHT), []
    for number, (label, found) in enumerate(rows):
        y = round(10 + (_HEIGHT - _BOTTOM - 10) * (number + 0.5) / len(rows), 1)
        colour = GREY if number else BLUE
        parts.append(_text(left - 8, y + 4, label, "end"))
        if found.estimate is None or found.low is None or found.high is None:
            parts.append(_text(left + 4, y + 4, "unknown", "start"))
            continue
        parts.append(
            f'<path d="M{across(found.low)} {y}H{across(found.high)}" stroke="{colour}" '
            'stroke-width="3"/>'
        )
        parts.append(
            f'<circle cx="{across(found.estimate)}" cy="{y}" r="3.5" '
            f'fill="{_INK if number else BLUE}"/>'
        )
    return _figure(title, [*parts, _x_axis(x, left)])


def bars(title: str, unit: str, rows: Sequence[tuple[str, float, str]]) -> Figure:
    """One bar a row, from its label, its value and its colour."""
    rows = [
        (label if len(label) <= 20 else f"{label[:19]}…", value, colour)
        for label, value, colour in rows
    ]
    left = 12 + max(_width(label) for label, _, _ in rows)
    x = up_to(unit, (value for _, value, _ in rows), 5)
    across, step, parts = x.scale(left, _WIDTH - _RIGHT), (_HEIGHT - _BOTTOM - 10) / len(rows), []
    for number, (label, value, colour) in enumerate(rows):
        y = round(10 + step * (number + 0.5), 1)
        parts.append(_text(left - 8, y + 4, label, "end"))
        parts.append(
            f'<path d="M{left:.1f} {y}H{across(value)}" stroke="{colour}" '
            f'stroke-width="{min(0.7 * step, 22):.1f}"/>'
        )
    return _figure(title, [*parts, _x_axis(x, left)])


def _marks(series: Series, across: Callable[[float], float], up: Callable[[float], float]) -> str:
    pairs = zip(series.x, series.y, strict=False)
    points = [(across(x), up(y)) for x, y in pairs if x is not None and y is not None]
    if not points:
        return ""
    floor, path = _HEIGHT - _BOTTOM, "M" + " ".join(f"{x:g},{y:g}" for x, y in points)
    if series.style == "area":
        return f'<path d="{path}V{floor}H{points[0][0]}z" fill="{series.colour}" opacity=".75"/>'
    if series.style == "dots" and series.names:
        dots = (
            f'<circle cx="{x:g}" cy="{y:g}" r="3.2">{_title(name)}</circle>'
            for (x, y), name in zip(points, series.names, strict=True)
        )
        return f'<g fill="{series.colour}" fill-opacity=".7">{"".join(dots)}</g>'
    if series.style == "dots":
        path = "".join(f"M{x:g} {y:g}h.01" for x, y in points)
    elif series.style == "bars":
        path = "".join(f"M{x:g} {floor}V{y:g}" for x, y in points)
    width = {"faint": 0.6, "dashed": 1.2, "dots": 5.5, "bars": 14}.get(series.style, 1.8)
    extra = {"dashed": ' stroke-dasharray="4 3"', "dots": ' stroke-linecap="round" opacity=".7"'}
    return (
        f'<path d="{path}" fill="none" stroke="{series.colour}" stroke-width="{width}" '
        f'stroke-linejoin="round"{extra.get(series.style, "")}'
    ) + (f">{_title(series.names[0])}</path>" if series.names else "/>")


def _title(text: str) -> str:
    return f"<title>{escape(printable(text))}</title>"


def _x_axis(axis: Axis, left: float, right: float = _WIDTH - _RIGHT) -> str:
    across, floor = axis.scale(left, right), _HEIGHT - _BOTTOM
    ticks = "".join(f"M{across(tick)} {floor}v4" for tick in axis.ticks())
    labels = "".join(_text(across(tick), floor + 16, axis.label(tick)) for tick in axis.ticks())
    line = f'<path d="M{left:.1f} {floor}H{right:g}{ticks}" stroke="{_INK}"/>'
    return line + labels + _text((left + right) / 2, _HEIGHT - 5, axis.title)


def _width(text: str) -> float:
    return sum(_LETTER_WIDTHS.get(letter, _USUAL_LETTER) for letter in text)


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    anchoring = "" if anchor == "middle" else f' text-anchor="{anchor}"'
    return f'<text x="{x:.0f}" y="{y:.0f}"{anchoring}>{escape(printable(text))}</text>'


def _figure(title: str, parts: list[str]) -> Figure:
    svg = (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}" '
        f'fill="{_INK}" '
        'font-family="Helvetica,Arial,sans-serif" font-size="11" '
        f'text-anchor="middle">{"".join(parts)}</svg>'
    )
    return Figure(title, Markup(svg))
