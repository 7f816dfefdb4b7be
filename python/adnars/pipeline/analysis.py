"""The stages that a sample's alignments call for. One that fails costs only itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adnars.alignments.file import Alignments
from adnars.alignments.selection import Contig
from adnars.errors import InputError
from adnars.formats.fasta import read_fasta
from adnars.mito.loading import choose_contig
from adnars.pipeline.alignment import Aligned
from adnars.pipeline.screening import screen
from adnars.pipeline.steps import Steps
from adnars.references.contigs import is_whole_genome, sex_chromosome
from adnars.references.lookup import Reference, bundled_for, is_human
from adnars.summary import Notice


@dataclass(frozen=True)
class Animal:
    """A sample whose genome is not human. Its consensus waits for the run's other samples."""

    aligned: Aligned
    options: dict[str, Any]


def analyse(
    steps: Steps,
    prefix: Path,
    small: Aligned,
    large: Aligned,
    is_full_udg: bool,
    relatives: Path | None = None,
) -> Animal | None:
    """`small` holds the mitochondrion, and `large` the nuclear genome if there is one."""
    filters, contigs, animal = _filters(steps), _contigs(steps, large), None
    organelle, human = _organelle(steps, small)
    among_others = organelle if len(contigs) > 1 and small is large else None
    _damage(steps, prefix, large, among_others, contigs)
    if organelle is None:
        message = (
            "No contig is a mitochondrion of known sequence. If one is, give --reference, and "
            "name it with --set mito.contig=NAME."
        )
        steps.warnings.append(Notice("no_mitochondrion", message))
    elif human:
        run_mito(steps, prefix, small, is_full_udg, relatives)
    else:
        region = organelle.name if len(_contigs(steps, small)) > 1 else None
        given = {"reference": small.reference, "region": region, **filters}
        animal = Animal(small, given)
    if large.is_mapped_genome or is_whole_genome(contigs):
        _nuclear(steps, prefix, large, contigs)
    return animal


def analyse_nuclear(steps: Steps, prefix: Path, large: Aligned) -> None:
    """For a sample with no mitochondrial genome to call."""
    contigs = _contigs(steps, large)
    _damage(steps, prefix, large, None, contigs)
    _nuclear(steps, prefix, large, contigs)


def run_mito(
    steps: Steps, prefix: Path, aligned: Aligned, is_full_udg: bool, relatives: Path | None
) -> None:
    steps.attempt(
        "mito",
        prefix,
        aligned.bam,
        reference=aligned.reference,
        relatives=relatives,
        # With no damage left, nothing in the reads says which genome is the ancient one.
        endogenous="majority" if is_full_udg else None,
        without=["contig"] * aligned.is_of_one_taxon,
        **_filters(steps),
    )


def has_human_contig(steps: Steps, aligned: Aligned) -> bool:
    organelle, human = _organelle(steps, aligned)
    return organelle is not None and human


def _filters(steps: Steps) -> dict[str, Any]:
    return {"keep_duplicates": None if steps.settings.dedup else True}


def _nuclear(steps: Steps, prefix: Path, large: Aligned, contigs: list[Contig]) -> None:
    common: dict[str, Any] = {"reference": large.reference, **_filters(steps)}
    libraries = large.dedup["libraries"] if large.dedup else []
    steps.attempt(
        "screen",
        prefix,
        large.bam,
        *(part.bam for part in large.parts),
        function=screen,
        offered=[part.offered for part in large.parts],
        libraries=[(library["templates"], library["molecules"]) for library in libraries],
        **common,
    )
    if sex_chromosome(contigs, "X") or not contigs:
        steps.attempt("sex", prefix, large.bam, **common)
        if steps.settings.panels:
            # As text, since what the folder holds is no input.
            cache = str(steps.settings.index_cache or "") or None
            options = {"panel": steps.settings.panels, "index_cache": cache, **common}
            steps.attempt("xcontam", prefix, large.bam, **options)


def _damage(
    steps: Steps, prefix: Path, aligned: Aligned, organelle: Contig | None, contigs: list[Contig]
) -> None:
    filters = _filters(steps)
    try:
        steps.run("damage", prefix, aligned.bam, reference=aligned.reference, **filters)
    except InputError as cause:
        # With neither sound MD tags nor a FASTA, only the mitochondrion has a known sequence.
        if organelle is not None:
            options = {"reference": aligned.reference, "contig": organelle.name, **filters}
            steps.attempt("damage", prefix, aligned.bam, **options)
        elif aligned.reference is None and is_whole_genome(contigs):
            message = f"Damage was not measured, which --reference may mend: {cause}."
            steps.warnings.append(Notice("no_damage_profile", message))
        else:
            steps.failures.append(str(cause))


def _existing(steps: Steps, aligned: Aligned) -> Path | None:
    """The BAM, or in a dry run another with its contigs, if there is one yet."""
    bams = (aligned.bam, *(part.bam for part in aligned.parts))
    return next((bam for bam in bams if not steps.is_pending(bam)), None)


def _contigs(steps: Steps, aligned: Aligned) -> list[Contig]:
    if (bam := _existing(steps, aligned)) is None:
        return []
    with Alignments(bam, steps.threads) as alignments:
        return alignments.contigs


def _organelle(steps: Steps, aligned: Aligned) -> tuple[Contig | None, bool]:
    """The mitochondrial contig, if its sequence is known, and whether that is human."""
    if (bam := _existing(steps, aligned)) is None:
        path = None if aligned.is_mapped_genome else aligned.reference
        return Contig(0, "", 0), path is None or any(
            is_human(one.sequence) for one in read_fasta(path)
        )
    with Alignments(bam, steps.threads) as alignments:
        reference = Reference(aligned.reference, alignments) if aligned.reference else None
        named = steps.settings.stages.get("mito", {}).get("contig")
        if named and not aligned.is_of_one_taxon:
            contig = alignments.contig(named)
        else:
            try:
                contig = choose_contig(alignments, reference)[0]
            except InputError:
                return None, False
        if reference is None:
            return contig if bundled_for(contig) else None, True
        try:
            sequence = reference.sequence_for(contig, circular=True)
        except InputError:
            # `mito` will say what is wrong with it.
            return contig, True
        return contig, sequence is None or is_human(sequence)
