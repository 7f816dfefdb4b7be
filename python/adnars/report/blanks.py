"""Judges each blank, and sets each sample's yield against the blanks of its batch.

A yield is the distinct molecules that map and pass the filters. A blank or a sample with no batch
belongs to every batch.
"""

import re
from collections.abc import Sequence
from statistics import median
from unicodedata import normalize

from adnars.report.overview import Overview, overview
from adnars.report.study import Sample
from adnars.summary import Notice
from adnars.wording import percent, some_names

_MATTERS = 0.01
"""Of a sample's yield: the least contamination that is called so."""
_TRACE = 50
"""Molecules. Fewer are the background of any lab, and too few to show damage."""
_OF_LITTLE_DATA = {"too_little_data", "low_depth", "few_sites", "no_damage", "labels_uncertain"}


def overviews(samples: Sequence[Sample]) -> list[Overview]:
    rows = [overview(sample) for sample in samples]
    yields = [_yield(sample, row) for sample, row in zip(samples, rows, strict=True)]
    batches = list(map(_batches, rows))
    measured = [at for at, row in enumerate(rows) if row.molecules is not None]
    blanks = [at for at in measured if rows[at].is_blank and rows[at].status != "failed"]
    for blank in sorted(blanks, key=yields.__getitem__):
        mates = [
            at
            for at in measured
            if not rows[at].is_blank
            and (batches[at] & batches[blank] or not batches[at] or not batches[blank])
        ]
        _judge(samples[blank], rows[blank], yields[blank], [yields[at] for at in mates])
        for at in (at for at in mates if yields[at]):
            rows[at].blank, rows[at].blank_share = rows[blank].sample, yields[blank] / yields[at]
    for row in rows:
        if (row.blank_share or 0) >= _MATTERS:
            message = (
                f"The blank {row.blank} yields {percent(row.blank_share)} as many molecules as "
                "this sample, and as large a part of it may be the lab's background."
            )
            row.warnings.append(Notice("blank_could_matter", message))
        if holders := [rows[at].sample for at in blanks if row.sample in samples[at].matches]:
            message = (
                f"Its genome is in the blank {some_names(holders)}: either its DNA has spread in "
                "the lab, or both have it from one source."
            )
            row.warnings.append(Notice("found_in_blank", message))
    return rows


def _batches(row: Overview) -> set[str]:
    """`May 3` and `may_3` are one."""
    names = normalize("NFKC", row.columns.get("batch", "")).casefold().split(";")
    return {" ".join(re.findall(r"[^\W_]+", name)) for name in names} - {""}


def _yield(sample: Sample, row: Overview) -> int:
    """`damage` reads only a part of a large file, where `dedup` has counted all."""
    damage, dedup = (sample.summaries.get(stage, [{}])[-1] for stage in ("damage", "dedup"))
    is_part = any(notice["code"] == "sampled" for notice in damage.get("warnings", []))
    return int(dedup["molecules"] if is_part and dedup else row.molecules or 0)


def _judge(blank: Sample, row: Overview, molecules: int, of_samples: list[int]) -> None:
    typical, damaged = median(of_samples or [0]), _is_damaged(blank)
    is_full = molecules >= max(_TRACE, _MATTERS * typical)
    fails = is_full or damaged or bool(blank.matches)
    holds = f"{molecules:,} molecule{'s' * (molecules != 1)}" if molecules else "no molecule"
    holds += f" of haplogroup {row.haplogroup}" if row.haplogroup else ""
    holds += f" of {row.taxon}" if row.taxon and not row.haplogroup else ""
    holds += " of another species" * (row.status == "not_human")
    if molecules and typical:
        holds += f", {percent(molecules / typical, 2)} of the median sample's yield in its batch"
    sentences = [f"The blank {'fails' if fails else 'passes'}: it holds {holds}."]
    if fails:
        rate = f" ({percent(row.damage_5p)} at the 5′ end)" * (row.damage_5p is not None)
        sentences.append(
            {
                True: f"They are damaged{rate}, as ancient DNA is.",
                False: "They are not damaged, as present-day or fully UDG-treated DNA is not.",
                None: "They are too few to show whether they are damaged.",
            }[damaged]
        )
        sentences.append(
            f"They match the genome of {some_names(blank.matches)}."
            if blank.matches
            else "No match with a sample was found."
        )
    sentences += [f"A step failed: {blank.error}"] * (blank.error is not None)
    row.status, row.verdict = "blank_failed" if fails else "blank_passed", " ".join(sentences)
    row.contamination = row.x_contamination = row.damage_contamination = None
    row.contaminant_haplogroup = row.unknown_bases = None
    row.warnings = [it for it in row.warnings if fails and it.code not in _OF_LITTLE_DATA]


def _is_damaged(blank: Sample) -> bool | None:
    found = blank.summaries.get("damage") or blank.summaries.get("mito") or [{}]
    kind = found[0].get("library", {})
    if kind.get("udg") == "full":
        return bool(kind.get("cpg_only"))
    shows_damage = kind.get("strands", "unknown") != "unknown" or kind.get("udg") in (
        "none",
        "half",
    )
    return True if shows_damage or kind.get("description", "").startswith("damage at") else None
