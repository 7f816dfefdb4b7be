"""The few figures by which a sample is judged, gathered from its stages."""

from dataclasses import dataclass, field, fields
from typing import Any

from adnars.deamination.ends import three_prime_change
from adnars.report.nuclear import compare
from adnars.report.study import Sample
from adnars.summary import Estimate, Notice
from adnars.wording import percent


@dataclass
class Overview:
    sample: str
    folder: str
    status: str = "done"
    verdict: str = ""
    reads: int | None = None
    mapped_share: float | None = None
    duplication_rate: float | None = None
    molecules: int | None = None
    median_length: int | None = None
    library: str | None = None
    damage_5p: float | None = None
    damage_3p: float | None = None
    depth: float | None = None
    breadth: float | None = None
    haplogroup: str | None = None
    unknown_bases: int | None = None
    contamination: Estimate | None = None
    contaminant_haplogroup: str | None = None
    karyotype: str | None = None
    x_contamination: Estimate | None = None
    warnings: list[Notice] = field(default_factory=list)
    distant_share: float | None = None
    endogenous_share: float | None = None
    endogenous_share_filtered: float | None = None
    nuclear_depth: float | None = None
    mito_over_nuclear: float | None = None
    new_molecules_2x: int | None = None
    new_molecules_10x: int | None = None
    damage_contamination: Estimate | None = None


def overview(sample: Sample) -> Overview:
    row, stages = Overview(sample.name, sample.folder.name), sample.summaries
    if "merge" in stages:
        row.reads = sum(merge["input"] for merge in stages["merge"])
    mappings = stages.get("map", [])
    small = [mapping for mapping in mappings if not mapping["options"].get("genome")] or mappings
    if offered := sum(mapping["reads"] for mapping in small):
        row.mapped_share = sum(mapping["mapped"] for mapping in small) / offered
    for dedup in stages.get("dedup", []):
        row.duplication_rate = dedup["duplication_rate"]
    for damage in stages.get("damage", []):
        row.molecules, row.median_length = damage["reads"]["molecules"], damage["median_length"]
        row.library = damage["library"]["description"]
        at_3p = three_prime_change(damage["library"]["strands"])
        row.damage_5p = damage["five_prime"]["C>T"][0]
        row.damage_3p = damage["three_prime"][at_3p][0]
    for mito in stages.get("mito", []):
        _add_mito(row, mito)
    for consensus in stages.get("consensus", []):
        row.depth, row.breadth = consensus["depth"], consensus["breadth"]
        row.unknown_bases = consensus["masked"]
        known = percent(1 - consensus["masked"] / max(consensus["length"], 1))
        row.verdict = (
            f"A consensus was called at {row.depth:.1f}×, and {known} of its bases are sure."
        )
    for screen in stages.get("screen", []):
        _add_screen(row, screen)
    for sex in stages.get("sex", []):
        row.karyotype = sex["karyotype"]
    for xcontam in stages.get("xcontam", []):
        row.x_contamination = Estimate(
            *(xcontam["contamination"][key] for key in ("estimate", "low", "high"))
        )
        row.verdict = f"{row.verdict} {xcontam['verdict']}".strip()
    disagreements = _add_nuclear(row, stages)
    # A few unmerged pairs that do not map, say, are no news about the sample.
    minor = [mapping for mapping in mappings if mapping["reads"] < 0.1 * offered]
    summaries = (summary for each in stages.values() for summary in each if summary not in minor)
    notices = (Notice(**notice) for summary in summaries for notice in summary["warnings"])
    row.warnings = list({notice.code: notice for notice in (*sample.warnings, *notices)}.values())
    row.warnings += disagreements
    if sample.error is not None:
        if stages.keys() & {"mito", "consensus"}:
            row.verdict += f" A step failed: {sample.error}"
        else:
            row.status, row.verdict = "failed", f"Failed: {sample.error}"
    return row


def _add_nuclear(row: Overview, stages: dict[str, list[dict[str, Any]]]) -> list[Notice]:
    damage = next((it for it in stages.get("damage", []) if it.get("nuclear_contamination")), {})
    if damage:
        row.damage_contamination = Estimate(**damage["nuclear_contamination"])
    elif "xcontam" not in stages:
        return []
    text, disagreements = compare(row.contamination, row.x_contamination, damage)
    row.verdict = f"{row.verdict} {text}".strip()
    return disagreements


def _add_screen(row: Overview, screen: dict[str, Any]) -> None:
    for column in fields(row):
        if column.name != "warnings" and screen.get(column.name) is not None:
            setattr(row, column.name, screen[column.name])
    if row.depth is not None and row.nuclear_depth:
        row.mito_over_nuclear = row.depth / row.nuclear_depth


def _add_mito(row: Overview, mito: dict[str, Any]) -> None:
    row.status, row.verdict = mito["verdict"]["status"], mito["verdict"]["text"]
    row.depth, row.breadth = mito["depth"], mito["breadth"]
    row.haplogroup = mito["endogenous"]["haplogroup"]
    if row.status != "not_human":
        row.unknown_bases = mito["endogenous"]["unknown_bases"]
    row.distant_share = mito.get("distant_share")
    row.contamination = Estimate(**mito["contamination"])
    row.contaminant_haplogroup = mito["contaminant"]["haplogroup"]
