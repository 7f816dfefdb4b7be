"""Reads are mapped to one hominin: with several, a contaminant's would go to another contig."""

from dataclasses import replace

from adnars.errors import InputError
from adnars.formats.fasta import FastaRecord, format_fasta, read_fasta
from adnars.pipeline.alignment import save_reference
from adnars.pipeline.settings import Settings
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


def keep_one_hominin(settings: Settings) -> tuple[Settings, list[Notice]]:
    """The one that `mito.contig` names, or else the nearest to the rCRS."""
    if settings.reference is None or settings.reference.stat().st_size > LARGEST_TO_LOAD:
        return settings, []
    try:
        records = read_fasta(settings.reference)
    except InputError:
        # `map` will say what is wrong with it.
        return settings, []
    hominins = {one.name: one for one in records if is_human(fold(one.sequence))}
    if len(hominins) < 2:
        return settings, []
    named = settings.stages.get("mito", {}).get("contig", "")
    kept = hominins.get(named) or min(hominins.values(), key=_distance_from_rcrs)
    del hominins[kept.name]
    text = format_fasta(one for one in records if one.name not in hominins)
    path = save_reference(text, settings.output / FOLDER / "one-hominin", dry_run=settings.dry_run)
    message = (
        f"{settings.reference.name} has several hominins, which would part a contaminant's reads "
        f"from the individual's. Reads are mapped to {kept.name}, and not to "
        f"{some_names(list(hominins))}."
    )
    return replace(settings, reference_for_reads=path), [Notice("several_hominins", message)]


def _distance_from_rcrs(record: FastaRecord) -> int:
    import edlib

    circle = fold(record.sequence)
    origin = human_origin(circle)
    found = edlib.align(circle[origin:] + circle[:origin], human_references()["rCRS"])
    return int(found["editDistance"])
