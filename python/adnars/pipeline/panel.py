"""A run's panel of species, and the references that its samples take from it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord, format_fasta, read_fasta
from adnars.identify.index import Catalogue
from adnars.mito.relatives import MAX_RELATIVES
from adnars.pipeline.alignment import save_reference
from adnars.pipeline.inputs import folder_names
from adnars.pipeline.settings import Settings
from adnars.references.contigs import LARGEST_ORGANELLE
from adnars.references.lookup import (
    LARGEST_TO_LOAD,
    fold,
    human_origin,
    human_references,
    is_human,
)
from adnars.summary import Notice
from adnars.wording import some_names

FOLDER = "_reference"
_NOT_IN_SAM_NAMES = re.compile(r"[^0-9A-Za-z!#$%&+./:;?@^_|~-]")
_MOST_UNKNOWN = 0.1
"""Of a hominin that is to be a relative in the prior."""


@dataclass(frozen=True)
class Panel:
    files: list[Path]
    cache: Path | None
    is_reference: bool
    """Whether it is a `--reference` of several species."""
    hominins: list[str] = field(default_factory=list)
    """Their accessions."""
    relatives: Path | None = None
    """The same as a FASTA, for `mito`."""
    human: Path | None = None
    """What hominins' reads are mapped to, if that is not the rCRS."""
    references: Mapping[str, Path | None] = field(default_factory=dict)
    """For animals, by the accession of their nearest genome."""


def panel_of(settings: Settings) -> Panel | None:
    if settings.species:
        return Panel(settings.species, settings.index_cache, is_reference=False)
    path = settings.reference
    if path is None or path.stat().st_size > LARGEST_TO_LOAD:
        return None
    try:
        lengths = [len(record.sequence) for record in read_fasta(path)]
    except InputError:
        # The first stage to use it will say what is wrong with it.
        return None
    if len(lengths) < 2 or max(lengths) > LARGEST_ORGANELLE:
        return None
    return Panel([path], settings.index_cache or settings.output / FOLDER, is_reference=True)


def with_hominins(
    panel: Panel, catalogue: Catalogue, settings: Settings
) -> tuple[Panel, list[Notice]]:
    genera = [genome.names.get("genus") for genome in catalogue.genomes]
    possible = [at for at, it in enumerate(genera) if panel.is_reference or it in (None, "Homo")]
    records = {number: catalogue.record(number) for number in possible}
    whole = [record for record in records.values() if is_human(fold(record.sequence))]
    named = [record.name for number, record in records.items() if genera[number] == "Homo"]
    panel = replace(panel, hominins=sorted({*named, *(record.name for record in whole)}))
    if not panel.is_reference:
        return replace(panel, relatives=_save(_relatives(whole), "hominins", settings)), []
    if not whole:
        return panel, []
    # With several, a contaminant's reads would go to another contig than the individual's.
    chosen = settings.stages.get("mito", {}).get("contig")
    kept = min(whole, key=lambda record: (record.name != chosen, _distance_from_rcrs(record)))
    panel = replace(panel, human=_save([kept], "one-hominin", settings))
    if not (others := [record.name for record in whole if record is not kept]):
        return panel, []
    message = (
        f"{panel.files[0].name} has several hominins, which would part a contaminant's reads from "
        f"the individual's. Reads are mapped to {kept.name}, and not to {some_names(others)}."
    )
    relatives = _save(_relatives(whole), "hominins", settings)
    return replace(panel, relatives=relatives), [Notice("several_hominins", message)]


def with_references(
    panel: Panel, catalogue: Catalogue, chosen: Iterable[Mapping[str, Any]], settings: Settings
) -> Panel:
    """For the taxa that were chosen. Those nearest to one species share the genome of it that most
    of their molecules are nearest to, so that their samples can inform each other."""
    votes: dict[str, Counter[str]] = {}
    for taxon in chosen:
        accession, name = taxon["nearest"]["accession"], taxon["nearest"]["name"]
        if accession not in panel.hominins:
            species = accession if panel.is_reference else name
            votes.setdefault(species, Counter())[accession] += taxon["molecules"]
    numbers = {genome.accession: number for number, genome in enumerate(catalogue.genomes)}
    winners = [max(sorted(own), key=own.__getitem__) for own in votes.values()]
    stems = folder_names([f"genome-{winner}" for winner in winners])
    references: dict[str, Path | None] = {}
    for own, winner, stem in zip(votes.values(), winners, stems, strict=True):
        references |= dict.fromkeys(own, _save([catalogue.record(numbers[winner])], stem, settings))
    return replace(panel, references=references)


def _relatives(hominins: list[FastaRecord]) -> list[FastaRecord]:
    """Of too many, each lineage keeps its first."""
    seen, ranked = Counter[str](), []
    for record in hominins:
        if record.sequence.count("N") <= _MOST_UNKNOWN * len(record.sequence):
            seen[record.description] += 1
            ranked.append(
                (seen[record.description], replace(record, sequence=fold(record.sequence)))
            )
    return [record for _, record in sorted(ranked, key=lambda it: it[0])[:MAX_RELATIVES]]


def _save(records: list[FastaRecord], stem: str, settings: Settings) -> Path | None:
    text = format_fasta(replace(it, name=_NOT_IN_SAM_NAMES.sub("_", it.name)) for it in records)
    prefix = settings.output / FOLDER / stem
    return save_reference(text, prefix, dry_run=settings.dry_run) if records else None


def _distance_from_rcrs(record: FastaRecord) -> int:
    import edlib

    circle = fold(record.sequence)
    origin = human_origin(circle)
    found = edlib.align(circle[origin:] + circle[:origin], human_references()["rCRS"])
    return int(found["editDistance"])
