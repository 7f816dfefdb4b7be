"""A result as a notebook shows it: its verdict, its warnings and its plots."""

from typing import Any

from adnars.report.batch import batch_figures
from adnars.report.blanks import overviews
from adnars.report.columns import filled
from adnars.report.figures import figures
from adnars.report.libraries import library_rows
from adnars.report.page import render
from adnars.report.study import is_study
from adnars.report.taxa import describe_taxa
from adnars.summary import plain

_MOST_ROWS, _MOST_COLUMNS = 40, 8
_SHOWN = (str, int, float)


def as_html(result: Any) -> str:
    shown: dict[str, Any] = {"rows": [], "facts": {}, "warnings": result.warnings}
    if is_study(result):
        rows = overviews(result.samples)
        libraries = [row for own in map(library_rows, result.samples, rows) for row in own]
        more = f", of which the first {_MOST_ROWS} are shown" * (len(rows) > _MOST_ROWS)
        shown |= {
            "verdict": f"Samples: {len(rows):,}{more}.",
            "rows": rows[:_MOST_ROWS],
            "columns": filled(rows)[:_MOST_COLUMNS],
            "figures": batch_figures(rows, libraries),
        }
    else:
        # A result is defined in its stage's package.
        stage, summary = type(result).__module__.split(".")[1], plain(result) | {"options": {}}
        verdict = summary.get("verdict") or summary.get("library", {}).get("description", "")
        verdict = describe_taxa(summary) if stage == "identify" else verdict
        is_joint = "failures" in summary and stage == "consensus"
        shown |= {
            "verdict": verdict["text"] if isinstance(verdict, dict) else verdict,
            "facts": {
                key.replace("_", " "): f"{value:.4g}" if isinstance(value, float) else value
                for key, value in summary.items()
                if isinstance(value, _SHOWN) and key != "verdict"
            },
            "figures": [] if is_joint else figures({stage: [summary]}),
        }
    return render("notebook.html", **shown)
