"""`samples.janno`: what adnars knows of the columns of Poseidon's schema 3.0."""

import csv
import io
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation

from adnars.genomes.names import portable_names
from adnars.report.blanks import overviews
from adnars.report.libraries import library_rows
from adnars.report.overview import Overview
from adnars.report.study import Sample, Study
from adnars.report.tables import as_text
from adnars.statistics import Z_95

_OWN = (
    *("Poseidon_ID", "Genetic_Sex", "Group_Name", "Chromosomal_Anomalies", "MT_Haplogroup"),
    *("Nr_Libraries", "Library_Names", "UDG", "Library_Built", "Endogenous", "Damage"),
    *("Contamination", "Contamination_Err", "Contamination_Meas", "Contamination_Note"),
)
_FROM_THE_TABLE = (
    "Species",
    "Country",
    "Location",
    "Site",
    "Latitude",
    "Longitude",
    "Collection_ID",
)
_SEXES = {"XX": "F", "XXX": "F", "X0": "F", "XY": "M", "XXY": "M", "XYY": "M"}
_UDG = {"none": "minus", "half": "half", "full": "plus"}
_STRANDS = {"double": "ds", "single": "ss"}


def format_janno(result: Study) -> str:
    """Blanks and failed samples are left out. The names are those of `genomes.fa`."""
    kept = [
        (sample, row)
        for sample, row in zip(result.samples, overviews(result.samples), strict=True)
        if not row.is_blank and row.status != "failed"
    ]
    carried = [title for title in _FROM_THE_TABLE if any(_given(row, title) for _, row in kept)]
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerow([*_OWN, *carried])
    for name, (sample, row) in zip(
        portable_names([it.folder for _, it in kept]), kept, strict=True
    ):
        cells = [name, *_cells(sample, row), *(_given(row, title) for title in carried)]
        writer.writerow("n/a" if cell in (None, "") else as_text(cell) for cell in cells)
    return text.getvalue()


def _given(row: Overview, title: str) -> object:
    """A number stays one, so that a southern latitude is not quoted like a formula."""
    cell = next((it for key, it in row.columns.items() if key.casefold() == title.casefold()), None)
    try:
        return Decimal((cell or "").replace(",", ".")) if title.endswith("itude") else cell
    except InvalidOperation:
        return cell


def _cells(sample: Sample, row: Overview) -> list[object]:
    """In the order of `_OWN`, after the name."""
    libraries = library_rows(sample, row)
    kinds = [
        kind
        for summary in (sample.summaries.get("damage") or sample.summaries.get("mito", []))
        for kind in [it["kind"] for it in summary.get("libraries", [])] or [summary["library"]]
    ]
    # Reads with no damage may be present-day DNA, so only the table or CpG can say "plus".
    seen = [it["udg"] if it["udg"] != "full" or it.get("cpg_only") else None for it in kinds]
    stated = [library.udg for library in sample.libraries]
    estimates = {
        method: (found.estimate, (found.high - found.low) / (2 * Z_95))
        for method, found in (
            ("mito", row.contamination),
            ("xcontam", row.x_contamination),
            ("damage", row.damage_contamination),
        )
        if found and found.estimate is not None and found.low is not None and found.high is not None
    }
    groups = str(_given(row, "Group_Name") or "Unknown").split(";")
    shares = [it.endogenous_share for it in libraries if it.endogenous_share is not None]
    return [
        _SEXES.get(row.karyotype or "", "U"),
        ";".join(portable_names([group.strip() for group in groups])),
        row.karyotype if row.karyotype in _SEXES.keys() - {"XX", "XY"} else None,
        row.haplogroup if row.haplogroup != "archaic" else None,
        len(libraries),
        ";".join(it.library.replace(";", "_") for it in libraries if it.library),
        _one_or_mixed(_UDG.get(it or "") for it in (stated if stated and all(stated) else seen)),
        _one_or_mixed(_STRANDS.get(it["strands"]) for it in kinds),
        max(shares, default=None),
        row.damage_5p,
        ";".join(f"{estimate:.4f}" for estimate, _ in estimates.values()),
        ";".join(f"{error:.4f}" for _, error in estimates.values()),
        ";".join(f"adnars {_version(sample, method)} {method}" for method in estimates),
        "The error is the width of the 95% interval over 3.92." * bool(estimates),
    ]


def _version(sample: Sample, stage: str) -> str:
    return str(sample.summaries[stage][0]["adnars_version"])


def _one_or_mixed(values: Iterable[str | None]) -> str | None:
    distinct = set(values)
    return "mixed" if len(distinct - {None}) > 1 else distinct.pop() if len(distinct) == 1 else None
