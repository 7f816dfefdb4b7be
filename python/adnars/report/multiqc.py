"""One row a sample, as MultiQC's general statistics."""

import json
import re
from collections import Counter

from adnars.genomes.names import portable_names
from adnars.report.study import Study
from adnars.report.tables import sample_cells

# Column: its title in MultiQC, what it is, and its suffix. A percentage is scaled from a share.
_COLUMNS = {
    "status": ("Verdict", "The verdict on contamination", ""),
    "depth": ("Depth", "Mean depth of the mitochondrial genome", "×"),
    "haplogroup": ("Haplogroup", "Of the endogenous genome", ""),
    "contamination": ("mt contamination", "The contaminant's share of mitochondrial bases", "%"),
    "contamination_high": ("mt upper bound", "Of the 95% interval", "%"),
    "distant_share": ("mt distant", "Bases of nuclear copies and other species", "%"),
    "damage_5p": ("5′ C to T", "At the first base", "%"),
    "median_length": ("Length", "Median of the molecules", " bp"),
    "mapped_share": ("Mapped", "Of the trimmed and merged reads", "%"),
    "duplication_rate": ("Duplicates", "Of the mapped reads", "%"),
    "endogenous_share": ("Endogenous", "Molecules that map to the genome", "%"),
    "endogenous_share_filtered": ("Endogenous, filtered", "With a mapping quality of 30", "%"),
    "nuclear_depth": ("Nuclear depth", "After the filter, without duplicates", "×"),
    "mito_over_nuclear": ("mt / nuclear", "Mitochondrial over nuclear depth", ""),
    "new_molecules_2x": ("New at 2×", "New molecules from twice the sequencing", ""),
    "new_molecules_10x": ("New at 10×", "New molecules from ten times the sequencing", ""),
    "karyotype": ("Sex", "From the depth of X and Y", ""),
    "x_contamination": ("X contamination", "The contaminant's share of X-chromosome bases", "%"),
    "blank_share": ("Blank", "The yield of its batch's fullest blank, against its own", "%"),
    "damage_contamination": ("By damage", "The undamaged share of the nuclear molecules", "%"),
}
_FORMATS = {"×": "{:,.3f}", "%": "{:,.2f}", " bp": "{:,.0f}", "": "{:,.0f}"}
# Where MultiQC may cut a name, as it does a file's, by its default `fn_clean_exts` and `_trim`.
_CUT = re.compile(
    r"\.(?=[A-Za-z])|(?<=runs)_|(?<=c)(?=cs)|(?<=A)(?=ligned)|_(?=bismark|counts|cov|cv_|dup|fastqc"
    r"|gopeaks|hifi|isize|mapq|matrix|mqc|overall|qual|slamdunk|star|strand|summary|tophat|total"
    r"|trimme|val|vep)"
)


def format_multiqc(result: Study) -> str:
    """Samples go by their folders' names, which hold nothing that a page would act on."""
    rows = sample_cells(result)
    data = {
        name: {
            column: 100 * cells[column] if suffix == "%" else cells[column]
            for column, (_, _, suffix) in _COLUMNS.items()
            if cells[column] is not None
        }
        for name, cells in zip(_kept_apart([it["folder"] for it in rows]), rows, strict=True)
    }
    headers = {
        column: {"title": title, "description": about, "suffix": suffix, "format": _FORMATS[suffix]}
        for column, (title, about, suffix) in _COLUMNS.items()
        if any(column in own for own in data.values())
    }
    content = {"id": "adnars", "plot_type": "generalstats", "headers": headers, "data": data}
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def _kept_apart(names: list[str]) -> list[str]:
    """Only names that MultiQC might merge are changed, so that the rest meet other tools' rows."""
    stems = [_CUT.split(name.removeprefix("runs_"))[0] for name in names]
    counts = Counter(stems)
    changed = [
        _CUT.sub("-", name) if counts[stem] > 1 else name
        for name, stem in zip(names, stems, strict=True)
    ]
    return changed if len(set(changed)) == len(changed) else portable_names(changed)
