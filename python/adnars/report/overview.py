"""The few figures by which a sample is judged, gathered from its stages."""

from dataclasses import dataclass, field, fields
from typing import Any

from adnars.deamination.ends import three_prime_change
from adnars.dedup.complexity import new_molecules
from adnars.report.lanes import mapped_share, stage_warnings
from adnars.report.nuclear import compare
from adnars.report.study import Sample, joined_columns
from adnars.report.taxa import called_taxon, describe_taxa, hominin_of, split_files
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
    blank: str | None = None
    """The fullest of its batch."""
    blank_share: float | None = None
    """That blank's yield over its own."""
    taxon: str | None = None
    """The one whose genome was called."""
    hominin: str | None = None
    """The fullest ancient one, or else the fullest."""
    is_blank: bool = False
    columns: dict[str, str] = field(default_factory=dict)
    """Carried from the user's table."""


def overview(sample: Sample) -> Overview:
    row, stages = Overview(sample.name, sample.folder.name), sample.summaries
    row.is_blank = sample.is_blank
    row.columns = joined_columns([library.columns for library in sample.libraries])
    if "merge" in stages:
        row.reads = sum(merge["input"] for merge in stages["merge"])
    mappings = stages.get("map", [])
    on_small = mapped_share(mappings, on_genome=False)
    row.mapped_share = mapped_share(mappings, on_genome=True) if on_small is None else on_small
    for dedup in stages.get("dedup", [])[-1:]:
        row.duplication_rate = dedup["duplication_rate"]
        libraries = [(it["templates"], it["molecules"]) for it in dedup["libraries"]]
        row.new_molecules_2x = new_molecules(libraries, 2)
        row.new_molecules_10x = new_molecules(libraries, 10)
    for damage in stages.get("damage", []):
        row.molecules, row.median_length = damage["reads"]["molecules"], damage["median_length"]
        row.library = damage["library"]["description"]
        row.damage_5p, row.damage_3p = _terminal_damage(damage)
    is_beside_animal = "identify" in stages and "consensus" in stages
    for mito in stages.get("mito", []) * (not is_beside_animal):
        _add_mito(row, mito)
    for consensus in stages.get("consensus", []):
        row.depth, row.breadth = consensus["depth"], consensus["breadth"]
        row.unknown_bases = consensus["masked"]
        known = percent(1 - consensus["masked"] / max(consensus["length"], 1))
        row.verdict = (
            f"A consensus was called at {row.depth:.1f}×, and {known} of its bases are sure."
        )
    if row.molecules is None:
        sites = [*stages.get("consensus", []), *stages.get("mito", [])]
        row.molecules = next((it["reads"]["molecules"] for it in sites), None)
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
    row.warnings = [*sample.warnings, *stage_warnings(sample), *disagreements]
    if row.status == "done" and _is_empty(row, stages):
        row.status = "too_little_data"
        row.verdict = (
            "Too little data: no read shows a sure base."
            if row.molecules
            else "Too little data: no usable read is on the reference."
        )
    for found in stages.get("identify", []):
        _add_taxa(row, found, stages)
    if sample.error is not None:
        if stages.keys() & {"mito", "consensus"}:
            row.verdict += f" A step failed: {sample.error}"
        else:
            row.status, row.verdict = "failed", f"Failed: {sample.error}"
    return row


def _add_taxa(
    row: Overview, found: dict[str, Any], stages: dict[str, list[dict[str, Any]]]
) -> None:
    row.taxon, row.hominin = called_taxon(stages), hominin_of(stages)
    sentences = [describe_taxa(found), row.verdict]
    if "consensus" in stages:
        sentences[1] = f"{row.taxon}: {row.verdict}" if row.taxon else row.verdict
        sentences += [f"Hominins: {it['verdict']['text']}" for it in stages.get("mito", [])]
    row.verdict = " ".join(filter(None, sentences))
    if row.molecules is None:
        row.molecules = round(sum(taxon["molecules"] for taxon in found["taxa"]))
        row.status = "too_little_data" if not found["taxa"] + found["unsure"] else row.status
    if row.reads is None:
        row.reads = found["reads"]
    if any(it["options"]["reads"] in split_files(found) for it in stages.get("map", [])):
        # Only the taxon's reads were offered to the aligner.
        own = sum(taxon["reads"] for taxon in found["taxa"] if taxon["name"] == row.taxon)
        row.mapped_share = own / found["reads"] if own else None


def _is_empty(row: Overview, stages: dict[str, list[dict[str, Any]]]) -> bool:
    called = stages.get("consensus", [])
    return row.molecules == 0 or any(it["masked"] == it["length"] for it in called)


def _terminal_damage(damage: dict[str, Any]) -> tuple[float | None, float | None]:
    if "five_prime_damage" in damage:
        return damage["five_prime_damage"]["estimate"], damage["three_prime_damage"]["estimate"]
    # An older summary.
    at_3p = three_prime_change(damage["library"]["strands"])
    return damage["five_prime"]["C>T"][0], damage["three_prime"][at_3p][0]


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
