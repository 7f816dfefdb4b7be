"""Takes one sample from wherever its files enter to its genome and its contamination."""

import re
from pathlib import Path

from adnars.alignments.file import Alignments, Contig
from adnars.errors import InputError
from adnars.formats.fasta import read_fasta
from adnars.formats.kinds import kind_of
from adnars.formats.sample_table import Entry
from adnars.mito.haplotypes import is_human
from adnars.mito.loading import MAX_REFERENCE, choose_contig
from adnars.pipeline.inputs import Sample, folder_names
from adnars.pipeline.result import SampleResult
from adnars.pipeline.settings import Settings
from adnars.pipeline.steps import Steps
from adnars.references.builds import sex_chromosome
from adnars.references.lookup import Reference
from adnars.summary import Notice

_DEDUPLICATED = re.compile(r"^@PG\t.*(markdup|dedup|rmdup)", re.I | re.M)
_SORTED = re.compile(r"^@HD\t.*SO:coordinate", re.M)


def process_sample(sample: Sample, settings: Settings, threads: int) -> SampleResult:
    folder = settings.output / sample.folder_name
    prefix = folder / sample.folder_name

    def work(steps: Steps) -> None:
        libraries = list(dict.fromkeys(entry.library or sample.name for entry in sample.entries))
        safe = dict(zip(libraries, folder_names(libraries), strict=True))
        bams = []
        for number, entry in enumerate(sample.entries, 1):
            library = safe[entry.library or sample.name]
            part = prefix if len(sample.entries) == 1 else folder / "lanes" / f"{library}.{number}"
            bams += _align(steps, entry, part, sample.folder_name, library)
        given = bams == list(sample.entries[0].files)
        if len(bams) > 1 or not given or (settings.dedup and _wants_dedup(bams[0], steps)):
            steps.run("dedup", prefix, *bams, mark=None if settings.dedup else True)
            bams = [Path(f"{prefix}.bam")]
        template = next(
            (bam for bam in (*bams, *_aligned_inputs(sample)) if not steps.is_pending(bam)), None
        )
        full_udg = all(entry.udg == "full" for entry in sample.entries)
        _analyse(steps, prefix, bams[0], template, full_udg=full_udg)

    return Steps(folder, settings, threads).carry_out(sample.name, work)


def _aligned_inputs(sample: Sample) -> list[Path]:
    return [entry.files[0] for entry in sample.entries if _is_aligned(entry)]


def _is_aligned(entry: Entry) -> bool:
    if len(entry.files) > 1 or kind_of(entry.files[0]) != "alignments":
        return False
    with Alignments(entry.files[0], 1) as alignments:
        return bool(alignments.contigs)


def _align(steps: Steps, entry: Entry, prefix: Path, sample: str, library: str) -> list[Path]:
    """The entry's BAMs: its own, or those of its merged and its unmerged reads."""
    if _is_aligned(entry):
        return list(entry.files)
    merged = steps.run("merge", prefix, *entry.files)
    paired = merged["paired"] if merged else len(entry.files) == 2
    groups = {"merged": ["merged"], "unmerged": ["r1", "r2"]} if paired else {"reads": ["r1"]}
    bams = []
    for name, parts in groups.items():
        if name == "unmerged" and merged and not merged["unmerged"]:
            continue
        reads = (Path(f"{prefix}.{part}.fq.gz") for part in parts)
        mapped = Path(f"{prefix}.mapped-{name}")
        tags = {"sample": sample, "library": library, "read_group": f"{prefix.name}.{name}"}
        steps.run(
            "map", mapped, *reads, reference=steps.settings.reference, mapped_only=True, **tags
        )
        bams.append(Path(f"{mapped}.bam"))
    return bams


def _wants_dedup(bam: Path, steps: Steps) -> bool:
    with Alignments(bam, 1) as alignments:
        if _DEDUPLICATED.search(alignments.header_text):
            return False
        if not (possible := alignments.is_bam and _SORTED.search(alignments.header_text)):
            message = (
                "Duplicates were not removed, since only a sorted BAM can be searched for them."
            )
            steps.warnings.append(Notice("not_deduplicated", message))
        return bool(possible)


def _analyse(
    steps: Steps, prefix: Path, bam: Path, template: Path | None, *, full_udg: bool
) -> None:
    """`template` is the BAM, or in a dry run another with its contigs, if there is one yet."""
    settings, reference = steps.settings, steps.settings.reference
    contigs: list[Contig] = []
    organelle: Contig | None = Contig(0, "", 0)
    if template is None:
        human = reference is None or any(
            is_human(record.sequence) for record in read_fasta(reference)
        )
    else:
        contigs, organelle, human = _survey(template, steps)
    whole_genome = any(contig.length > MAX_REFERENCE for contig in contigs)
    filters = {"keep_duplicates": None if settings.dedup else True}
    try:
        steps.run("damage", prefix, bam, reference=reference, **filters)
    except InputError:
        # With neither MD tags nor a FASTA, only the mitochondrion has a known sequence.
        if organelle is None or len(contigs) == 1:
            raise
        steps.run("damage", prefix, bam, reference=reference, contig=organelle.name, **filters)
    if organelle is None:
        steps.warnings.append(
            Notice("no_mitochondrion", "There is no mitochondrial contig to reconstruct.")
        )
    elif human:
        # With no damage left, nothing in the reads says which genome is the ancient one.
        endogenous = "majority" if full_udg else None
        steps.run("mito", prefix, bam, reference=reference, endogenous=endogenous, **filters)
    else:
        region = organelle.name if len(contigs) > 1 else None
        steps.run("consensus", prefix, bam, reference=reference, region=region, **filters)
    if whole_genome and sex_chromosome(contigs, "X"):
        steps.run("sex", prefix, bam, reference=reference, **filters)
        if settings.panels:
            steps.run("xcontam", prefix, bam, panel=settings.panels, reference=reference, **filters)


def _survey(bam: Path, steps: Steps) -> tuple[list[Contig], Contig | None, bool]:
    """The contigs, the mitochondrial one, and whether that is human."""
    path = steps.settings.reference
    with Alignments(bam, steps.threads) as alignments:
        reference = Reference(path, alignments) if path else None
        named = steps.settings.stages.get("mito", {}).get("contig")
        try:
            contig = alignments.contig(named) if named else choose_contig(alignments, reference)[0]
        except InputError:
            if not sex_chromosome(alignments.contigs, "X"):
                raise
            return alignments.contigs, None, False
        sequence = reference.sequence_for(contig, circular=True) if reference else None
        return alignments.contigs, contig, sequence is None or is_human(sequence)
