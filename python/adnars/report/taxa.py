"""What `identify` found in each sample, as rows and as sentences."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from adnars.report.study import Sample
from adnars.wording import percent, some_names

Summary: TypeAlias = Mapping[str, Any]

HOMININ_FOLDER = "hominin"
"""In a sample's folder, the alignments of a hominin beside the animal whose genome is called."""
_RANKS = ("class", "order", "family", "genus", "species")
_AGES = {True: "ancient", False: "no damage", None: "age unknown"}


def taxon_cells(samples: Sequence[Sample]) -> list[dict[str, Any]]:
    """A row for each sample and each taxon that is sure."""
    return [
        {
            "sample": sample.name,
            "taxon": taxon["name"],
            "rank": taxon["rank"],
            "ancient": {True: "yes", False: "no", None: None}[taxon["ancient"]],
            "molecules": taxon["molecules"],
            "reads": taxon["reads"],
            **_estimate("share", taxon["share"]),
            "nearest": taxon["nearest"]["name"],
            "nearest_accession": taxon["nearest"]["accession"],
            **_estimate("distance", taxon["nearest"]["distance"]),
            **{key: taxon[key] for key in ("depth", "breadth", "expected_breadth")},
            **_estimate("damage_5p", taxon["damage_5p"]),
            **_estimate("damage_3p", taxon["damage_3p"]),
            **{rank: taxon["ranks"].get(rank) for rank in _RANKS},
        }
        for sample in samples
        for found in sample.summaries.get("identify", [])
        for taxon in found["taxa"]
    ]


def _estimate(name: str, found: Summary) -> dict[str, Any]:
    return {name: found["estimate"], f"{name}_low": found["low"], f"{name}_high": found["high"]}


def called_taxon(stages: Mapping[str, Sequence[Summary]]) -> str | None:
    return next((it.get("taxon") for it in stages.get("species", [])), None)


def hominin_of(stages: Mapping[str, Sequence[Summary]]) -> str | None:
    """An ancient one comes before a fuller one that is not."""
    people = [person for mito in stages.get("mito", []) for person in mito.get("people", [])[:1]]
    taxa = [it for it in stages["identify"][0]["taxa"] if it["ranks"].get("genus") == "Homo"]
    names = [it["name"] for it in sorted(taxa, key=lambda taxon: not taxon["ancient"])]
    return next(filter(None, [*names, *(person.get("lineage") for person in people)]), None)


def describe_taxa(found: Summary) -> str:
    if taxa := found["taxa"]:
        each = [f"{it['name']} ({it['molecules']:,.0f}, {_AGES[it['ancient']]})" for it in taxa]
        return f"Molecules of {some_names(each)}."
    if unnamed := [it for it in found["unsure"] if it["even"]]:
        nearest = unnamed[0]["nearest"]
        return (
            f"None of the panel's taxa: {unnamed[0]['molecules']:,.0f} molecules are "
            f"{percent(nearest['distance']['estimate'])} from {nearest['name']}, the nearest."
        )
    return f"No taxon is sure: {found['molecules']:,} molecules fit the panel."


def split_files(found: Summary) -> dict[str, str]:
    """Each file of a taxon's reads, and the file that they came from."""
    return {
        it[key]: it["source"] for it in found["split"] for key in ("single", "pairs") if it[key]
    }
