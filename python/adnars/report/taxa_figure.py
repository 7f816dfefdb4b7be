"""Samples by taxa: a dot grows with the log of its molecules, and its colour tells its age."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

from markupsafe import Markup

from adnars.report.charts import BLUE, GREY, ORANGE, Figure
from adnars.report.study import Sample
from adnars.report.taxa import taxon_cells
from adnars.wording import printable

_MOST_SAMPLES, _MOST_TAXA = 200, 40
_CELL, _LETTER, _LONGEST_LABEL = 24, 6.8, 34
_SLANT = math.sqrt(0.5)
_LEGEND_WIDTH = 540
# Only the ancient are filled, so that they stand out in black and white too.
_AGES = {
    "yes": ("ancient", ORANGE, ORANGE),
    "no": ("no damage", BLUE, "#fff"),
    None: ("too few to tell", GREY, "#e4e8eb"),
}


def taxa_figure(samples: Sequence[Sample]) -> Figure | None:
    if not (cells := taxon_cells(samples)):
        return None
    names = [sample.name for sample in samples if "identify" in sample.summaries]
    totals, lineages = Counter[str](), {}
    for cell in cells:
        totals[cell["taxon"]] += cell["molecules"]
        lineages[cell["taxon"]] = [cell[rank] or "" for rank in ("order", "family", "genus")]
    fullest = [name for name, _ in totals.most_common(_MOST_TAXA)]
    taxa = sorted(fullest, key=lambda name: (lineages[name], name))
    rows = {name: number for number, name in enumerate(names[:_MOST_SAMPLES])}
    left = 12 + _LETTER * max(len(_label(name)) for name in rows)
    reach = _SLANT * _LETTER * max(len(_label(name)) for name in taxa)
    top, right = 20 + reach, left + _CELL * len(taxa)
    bottom = top + _CELL * len(rows)

    def x_of(taxon: str) -> float:
        return left + _CELL * (taxa.index(taxon) + 0.5)

    def y_of(sample: str) -> float:
        return top + _CELL * (rows[sample] + 0.5)

    line = Markup('<path d="M{:.0f} {:.0f}{}{:.0f}" stroke="#e4e8eb"/>')
    column = Markup('<text transform="translate({:.0f} {:.0f}) rotate(-45)">{}</text>')
    row = Markup('<text x="{:.0f}" y="{:.0f}" text-anchor="end">{}</text>')
    parts = [
        *(line.format(x_of(name), top, "V", bottom) for name in taxa),
        *(line.format(left, y_of(name), "H", right) for name in rows),
        *(column.format(x_of(name) + 2, top - 4, _label(name)) for name in taxa),
        *(row.format(left - 6, y_of(name) + 4, _label(name)) for name in rows),
        *(
            _dot(x_of(it["taxon"]), y_of(it["sample"]), it["molecules"], it["ancient"], _title(it))
            for it in cells
            if it["sample"] in rows and it["taxon"] in taxa
        ),
        *_legend(bottom + 22),
    ]
    is_part = len(rows) < len(names) or len(taxa) < len(totals)
    title = "Taxa" + f": the {len(taxa)} fullest in the first {len(rows)} samples" * is_part
    svg = Markup(
        '<svg xmlns="http://www.w3.org/2000/svg" width="{0:.0f}" height="{1:.0f}" '
        'viewBox="0 0 {0:.0f} {1:.0f}" role="img" aria-label="Samples by taxa" '
        'font-family="Helvetica, Arial, sans-serif" font-size="12" fill="#333b42">{2}</svg>'
    )
    width = max(right + reach + 10, _LEGEND_WIDTH)
    return Figure(title, svg.format(width, bottom + 40, Markup().join(parts)))


def _label(name: str) -> str:
    text = printable(name)
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def _title(cell: dict[str, Any]) -> str:
    age = _AGES[cell["ancient"]][0]
    return printable(
        f"{cell['sample']}: {cell['taxon']}, {cell['molecules']:,.0f} molecules, {age}"
    )


def _dot(x: float, y: float, molecules: float, ancient: str | None, title: str = "") -> Markup:
    _, stroke, fill = _AGES[ancient]
    radius = min(1.5 + 2 * math.log10(max(molecules, 1)), _CELL / 2 - 0.5)
    return Markup(
        '<circle cx="{:.0f}" cy="{:.0f}" r="{:.1f}" stroke="{}" stroke-width="1.5" fill="{}">'
        "<title>{}</title></circle>"
    ).format(x, y, radius, stroke, fill, title)


def _legend(y: float) -> list[Markup]:
    entries = [(100, age, label) for age, (label, *_) in _AGES.items()]
    entries += [(10, None, "10"), (10_000, None, "10,000 molecules")]
    parts, x = [], 12.0
    for molecules, age, label in entries:
        text = Markup('<text x="{:.0f}" y="{:.0f}">{}</text>').format(x + 13, y + 4, label)
        parts += [_dot(x, y, molecules, age), text]
        x += 38 + _LETTER * len(label)
    return parts
