"""With a panel of species, a sample is identified first, and goes on with the reads of its taxa:
those of its fullest ancient one to that genome, and those of any hominin to `mito`."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from adnars.alignments.file import Alignments
from adnars.alignments.selection import Filters, Selection
from adnars.formats.fasta import format_fasta, read_fasta
from adnars.formats.text import read_bytes
from adnars.identify.options import Options
from adnars.identify.stage import ReadFile, identify_files
from adnars.outputs import Outputs
from adnars.pipeline.alignment import (
    Aligned,
    Reads,
    align,
    align_nuclear,
    align_reads,
    reads_of,
)
from adnars.pipeline.analysis import Animal, analyse, analyse_nuclear, has_human_contig, run_mito
from adnars.pipeline.inputs import Sample
from adnars.pipeline.panel import Panel
from adnars.pipeline.steps import Steps
from adnars.report.taxa import HOMININ_FOLDER
from adnars.summary import Notice, read_summary

Summary: TypeAlias = Mapping[str, Any]

_HOMININS = "hominins"


def identify(
    steps: Steps, prefix: Path, sample: Sample, panel: Panel
) -> tuple[list[Reads], Summary | None]:
    """The sample's reads, and their summary unless that is only planned."""
    reads = list(reads_of(steps, prefix, sample))
    found = steps.run(
        "identify",
        prefix,
        *(file for one in reads for file in one.files),
        function=_identify,
        layout=[len(one.files) for one in reads],
        hominins=panel.hominins,
        reference=steps.settings.reference,
        species=panel.files,
        taxonomy=steps.settings.taxonomy,
        clade=steps.settings.clade,
        # As text, since what the folder holds is no input.
        index_cache=str(panel.cache) if panel.cache else None,
    )
    return reads, found


def _identify(
    *paths: Path,
    layout: list[int],
    hominins: list[str],
    reference: Path | None = None,
    **options: Any,
) -> None:
    rest, files = iter(paths), []
    with ExitStack() as converted:
        for count in layout:
            files.append(file := ReadFile.of(*islice(rest, count)))
            if read_bytes(file.reads, 4) == b"CRAM":
                cram = converted.enter_context(Alignments(file.reads, options["threads"]))
                files[-1] = replace(file, reads=_as_bam(cram, reference), aligned=True)
        identify_files(
            files,
            Options(paths[0], split=True, **options),
            lambda taxon: _HOMININS if taxon.nearest.accession in hominins else taxon.name,
        )


def _as_bam(alignments: Alignments, reference: Path | None) -> Path:
    from adnars.alignments import cram

    whole = Selection(Filters(), lambda _: None, None, None, False)
    copy = alignments.scratch() / "reference.fa"
    if reference and not Path(f"{reference}.fai").exists():
        # htslib would write its index beside the user's file.
        copy.write_text(format_fasta(read_fasta(reference)))
    whole = replace(whole, indexed_fasta=copy if copy.exists() else reference)
    scratch, threads = alignments.scratch(), alignments.threads
    return cram.convert(alignments.path, alignments.contigs, whole, scratch, threads)


def choose(found: Summary, is_reference: bool, contig: str | None) -> Summary | None:
    """The taxon whose genome is called: the one that `contig` is nearest to, or else the fullest
    ancient one, or else the fullest."""
    taxa = _candidates(found, is_reference)
    named = [one for one in taxa if one["nearest"]["accession"] == contig]
    return next(iter(named or [one for one in taxa if one["ancient"]] or taxa), None)


def _candidates(found: Summary, is_reference: bool) -> list[Summary]:
    """The user who gave a reference wants a genome on it, however far from it the reads are."""
    unnamed = [one for one in found["unsure"] if not one["ranks"] and one["even"]]
    taxa = [*found["taxa"], *unnamed * is_reference]
    return sorted(taxa, key=lambda taxon: -taxon["molecules"])


def follow_taxa(steps: Steps, prefix: Path, sample: Sample, panel: Panel) -> Animal | None:
    reads, found = identify(steps, prefix, sample, panel)
    if found is None:
        return None
    contig = steps.settings.stages.get("mito", {}).get("contig")
    chosen = choose(found, panel.is_reference, contig)
    accession = chosen["nearest"]["accession"] if chosen else None
    steps.run(
        "species",
        prefix,
        Path(f"{prefix}.identify.json"),
        function=_write_species,
        is_reference=panel.is_reference,
        contig=contig,
    )
    is_human, is_full_udg = accession in panel.hominins, sample.is_full_udg()
    if is_human and not panel.is_reference and _is_own_bam(steps, reads):
        # It keeps its libraries, which the reads that are split from it would lose.
        return analyse(steps, prefix, *align(steps, prefix, sample), is_full_udg, panel.relatives)
    large = align_nuclear(steps, prefix, reads)
    hominins = list(_split(reads, found, _HOMININS))
    if hominins and not is_human:
        aligned = _align_apart(steps, hominins, panel.human)
        run_mito(steps, prefix, aligned, is_full_udg, panel.relatives)
    own = hominins if is_human else list(_split(reads, found, chosen["name"] if chosen else ""))
    reference = panel.human if is_human else panel.references.get(accession or "")
    if own and (reference or is_human):
        small = align_reads(steps, prefix, own, reference)
        return analyse(steps, prefix, small, large or small, is_full_udg, panel.relatives)
    if large:
        analyse_nuclear(steps, prefix, large)
    return None


def _is_own_bam(steps: Steps, reads: list[Reads]) -> bool:
    """Whether all are aligned to a human mitochondrion already."""
    reference = steps.settings.reference
    return all(
        one.is_aligned and has_human_contig(steps, Aligned(one.files[0], reference, [], None))
        for one in reads
    )


def _align_apart(steps: Steps, reads: list[Reads], reference: Path | None) -> Aligned:
    """A hominin's reads beside an animal's. The table's figures of mapping stay the animal's."""
    folder, summaries = steps.folder / HOMININ_FOLDER, deepcopy(steps.summaries)
    reads = [replace(one, prefix=folder / one.prefix.name) for one in reads]
    aligned = align_reads(steps, folder / steps.folder.name, reads, reference)
    steps.summaries = summaries
    return aligned


def _split(reads: Sequence[Reads], found: Summary, name: str) -> Iterator[Reads]:
    for one in reads:
        for part in found["split"]:
            if part["name"] == name and Path(part["source"]) == one.files[0]:
                for key in filter(part.get, ("single", "pairs")):
                    kind = key if one.is_aligned else one.kind + "-pairs" * (key == "pairs")
                    yield replace(one, kind=kind, files=[Path(part[key])])


@dataclass(frozen=True)
class _Species:
    name: str
    """Its nearest genome's accession."""
    taxon: str
    reads: int
    molecules: int
    depth: float
    breadth: float
    damage_5p: float | None
    damage_3p: float | None
    damaged: bool | None


@dataclass(frozen=True)
class _Choice:
    species: list[_Species]
    chosen: str | None
    taxon: str | None
    warnings: list[Notice]


def _write_species(
    summary: Path, *, output: Path, threads: int, is_reference: bool, contig: str | None = None
) -> None:
    """`SAMPLE.species.json`: the taxa by their nearest genomes, and the one that was chosen."""
    found = read_summary(summary)
    taxa, chosen, warnings = (
        _candidates(found, is_reference),
        choose(found, is_reference, contig),
        [],
    )
    if chosen and chosen is not taxa[0] and chosen["nearest"]["accession"] != contig:
        message = (
            f"{taxa[0]['name']} has the most molecules, but is not seen to be ancient; the "
            f"genome of {chosen['name']}, which is, was called (--set mito.contig=ACCESSION)."
        )
        warnings.append(Notice("fullest_not_ancient", message))
    if contig and not (chosen and chosen["nearest"]["accession"] == contig):
        message = f"No taxon that was found is nearest to {contig}, which mito.contig names."
        warnings.append(Notice("contig_not_found", message))
    species = [
        _Species(
            one["nearest"]["accession"],
            one["name"],
            round(one["reads"]),
            round(one["molecules"]),
            one["depth"],
            one["breadth"],
            one["damage_5p"]["estimate"],
            one["damage_3p"]["estimate"],
            one["ancient"],
        )
        for one in taxa
    ]
    accession, name = (chosen["nearest"]["accession"], chosen["name"]) if chosen else (None, None)
    result = _Choice(species, accession, name, warnings)
    with Outputs(output, [summary]) as outputs:
        outputs.write_summary("species", {"identify": summary}, result)
