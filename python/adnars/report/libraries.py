"""A row for each library of a sample, by which a lab decides what to sequence deeper."""

from dataclasses import dataclass, field, fields

from adnars.dedup.complexity import new_molecules
from adnars.report.lanes import Summary, lane_warnings, lanes_by_library, mapped_share
from adnars.report.overview import Overview
from adnars.report.study import Sample
from adnars.summary import Estimate, Notice


@dataclass
class LibraryRow:
    """Its figures are those of the same names in `Overview`."""

    sample: str
    library: str | None
    sample_status: str
    reads: int | None = None
    mapped_share: float | None = None
    endogenous_share: float | None = None
    duplication_rate: float | None = None
    molecules: int | None = None
    complexity: Estimate | None = None
    new_molecules_2x: int | None = None
    new_molecules_10x: int | None = None
    median_length: int | None = None
    library_kind: str | None = None
    damage_5p: float | None = None
    damage_3p: float | None = None
    depth: float | None = None
    contamination: Estimate | None = None
    distant_share: float | None = None
    damage_contamination: Estimate | None = None
    warnings: list[Notice] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    sequenced: tuple[int, int] | None = None
    """The templates that mapped, and the distinct molecules among them."""


def library_rows(sample: Sample, whole: Overview) -> list[LibraryRow]:
    lanes = lanes_by_library(sample)
    dedup, damage, mito = (_by_tag(sample, stage) for stage in ("dedup", "damage", "mito"))
    stated = {library.tag: library for library in sample.libraries}
    tags: list[str | None] = list(dict.fromkeys([*lanes, *dedup, *damage, *mito]))
    tags = tags or list(stated) or [None]
    rows = []
    for tag in tags:
        # A BAM has its own tags, which need not be the table's names.
        known = stated.get(tag or "")
        known = sample.libraries[0] if len(tags) == len(stated) == 1 else known
        is_named = known and (known.tag == tag or known.name != sample.name or tag is None)
        row = LibraryRow(sample.name, known.name if known and is_named else tag, whole.status)
        row.columns = known.columns if known else whole.columns
        _add_lanes(row, lanes.get(tag, {}))
        if "species" in sample.summaries and "identify" in sample.summaries:
            # Only a taxon's reads were offered to the aligner.
            row.mapped_share = row.endogenous_share
        if tag in dedup:
            _add_dedup(row, dedup[tag])
        if len(tags) == 1:
            _take_from_sample(row, whole)
        else:
            _add_sites(row, damage.get(tag), mito.get(tag))
        rows.append(row)
    return rows


def _by_tag(sample: Sample, stage: str) -> dict[str | None, Summary]:
    """From the last summary, which is the whole genome's where there are two."""
    if stage == "mito" and sample.summaries.keys() >= {"identify", "consensus"}:
        # That is of a hominin beside the animal.
        return {}
    last = sample.summaries.get(stage, [{}])[-1]
    return {library["name"]: library for library in last.get("libraries", [])}


def _add_lanes(row: LibraryRow, lanes: dict[str, list[Summary]]) -> None:
    if merges := lanes.get("merge"):
        row.reads = sum(merge["input"] for merge in merges)
    row.endogenous_share = mapped_share(lanes.get("map", []), on_genome=True)
    on_small = mapped_share(lanes.get("map", []), on_genome=False)
    row.mapped_share = row.endogenous_share if on_small is None else on_small
    row.warnings = lane_warnings(lanes)


def _add_dedup(row: LibraryRow, dedup: Summary) -> None:
    row.duplication_rate, row.complexity = (
        dedup["duplication_rate"],
        Estimate(**dedup["complexity"]),
    )
    row.sequenced = dedup["templates"], dedup["molecules"]
    row.new_molecules_2x = new_molecules([row.sequenced], 2)
    row.new_molecules_10x = new_molecules([row.sequenced], 10)


def _take_from_sample(row: LibraryRow, whole: Overview) -> None:
    for name in {it.name for it in fields(row)} - {"library", "columns"}:
        if (value := getattr(whole, name, None)) is not None:
            setattr(row, name, value)
    row.library_kind = whole.library


def _add_sites(row: LibraryRow, damage: Summary | None, mito: Summary | None) -> None:
    if own := damage or mito:
        row.molecules, row.library_kind = own["molecules"], own["kind"]["description"]
    if damage:
        row.median_length = damage.get("median_length")
        row.damage_5p = damage.get("five_prime_damage", {}).get("estimate")
        row.damage_3p = damage.get("three_prime_damage", {}).get("estimate")
        if share := damage["nuclear_contamination"]:
            row.damage_contamination = Estimate(**share)
    if mito:
        row.depth, row.distant_share = mito["depth"], mito["distant_share"]
        if not row.sample_status.startswith("blank"):
            row.contamination = Estimate(**mito["contamination"])
