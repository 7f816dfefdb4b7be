"""From a sample's files to alignments without duplicates."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from adnars.alignments.file import Alignments
from adnars.dedup.earlier import can_be_searched, is_deduplicated
from adnars.formats.fasta import FastaRecord, format_fasta
from adnars.formats.kinds import kind_of
from adnars.formats.sample_table import Entry
from adnars.map.genome.index import files_beside
from adnars.map.options import OF_BWA, OF_OWN_ALIGNER
from adnars.outputs import Outputs
from adnars.pipeline.inputs import Sample
from adnars.pipeline.steps import Steps
from adnars.references.contigs import is_whole_genome, nuclear
from adnars.references.lookup import Reference, bundled_for, unnamed_references
from adnars.summary import Notice


@dataclass(frozen=True)
class Part:
    bam: Path
    offered: float | None = None
    """The molecules that the run mapped for it, of which it holds those that mapped."""


@dataclass(frozen=True)
class Aligned:
    """A sample's alignments to one reference."""

    bam: Path
    reference: Path | None
    parts: list[Part]
    """As they were mapped."""
    dedup: dict[str, Any] | None
    """Its summary."""
    is_mapped_genome: bool = False
    reads: Sequence["Reads"] = ()
    """Those of the last parts, where our own aligner mapped them."""
    is_of_one_taxon: bool = False
    """Whether `identify` chose the reads and their one contig."""


@dataclass(frozen=True)
class Reads:
    """A lane's merged reads, its unmerged pairs, its single reads, or its alignments."""

    kind: str
    files: list[Path]
    prefix: Path
    sample: str
    library: str

    @property
    def is_aligned(self) -> bool:
        return self.kind == "aligned"

    def map(self, steps: Steps, target: str, **options: Any) -> Part:
        prefix = Path(f"{self.prefix}.{target}-{self.kind}")
        group = f"{self.prefix.name}.{self.kind}"
        tags: dict[str, Any] = {"sample": self.sample, "library": self.library, "read_group": group}
        found = steps.run("map", prefix, *self.files, mapped_only=True, **tags, **options)
        return Part(Path(f"{prefix}.bam"), found["reads"] / len(self.files) if found else None)


def align(steps: Steps, prefix: Path, sample: Sample) -> tuple[Aligned, Aligned]:
    """The alignments that hold the mitochondrion, and those that hold the most: often the same."""
    settings = steps.settings
    given = [Part(entry.files[0]) for entry in sample.entries if is_aligned(entry)]
    reads = [one for one in reads_of(steps, prefix, sample) if not one.is_aligned]
    named = settings.reference
    if not reads or settings.genome is None:
        reference = named or (_named_like(given[0].bam, prefix, steps) if reads and given else None)
        mapped = [one.map(steps, "mapped", reference=reference, without=OF_BWA) for one in reads]
        aligned = _deduplicated(steps, prefix, given + mapped, named)
        aligned = replace(aligned, reads=reads)
        return aligned, aligned

    on_genome = _on_genome(steps, reads, settings.genome)
    if any(_is_whole_genome(part.bam) for part in given):
        # Their mitochondrial reads are bwa's already, and all must share one header.
        aligned = _deduplicated(steps, prefix, given + on_genome, settings.genome, on_genome=True)
        return aligned, aligned
    reference = named or _organelle_of(settings.genome, on_genome[0].bam, prefix, steps)
    target = reference or (_named_like(given[0].bam, prefix, steps) if given else None)
    mapped = [one.map(steps, "mapped", reference=target, without=OF_BWA) for one in reads]
    return (
        replace(_deduplicated(steps, prefix, given + mapped, reference), reads=reads),
        # bwa's MD tags spare the reading of the genome.
        _deduplicated(steps, Path(f"{prefix}.genome"), on_genome, None, on_genome=True),
    )


def align_reads(steps: Steps, prefix: Path, reads: list[Reads], reference: Path | None) -> Aligned:
    mapped = [one.map(steps, "mapped", reference=reference, without=OF_BWA) for one in reads]
    return replace(
        _deduplicated(steps, prefix, mapped, reference), reads=reads, is_of_one_taxon=True
    )


def align_nuclear(steps: Steps, prefix: Path, reads: list[Reads]) -> Aligned | None:
    """The alignments to a whole genome alone, if the sample has or gets any."""
    settings, given = steps.settings, [it.files[0] for it in reads if it.is_aligned]
    parts = [Part(bam) for bam in given if _is_whole_genome(bam)]
    raw = [one for one in reads if not one.is_aligned]
    mapped = _on_genome(steps, raw, settings.genome) if settings.genome else []
    if not parts + mapped:
        return None
    reference = (settings.genome if mapped else settings.reference) if parts else None
    genome = Path(f"{prefix}.genome")
    return _deduplicated(steps, genome, parts + mapped, reference, on_genome=bool(mapped))


def _on_genome(steps: Steps, reads: list[Reads], genome: Path) -> list[Part]:
    # As text, since what else the folder holds is no reason to map again.
    cache = str(steps.settings.index_cache) if steps.settings.index_cache else None
    options = {"genome": genome, "index_cache": cache, "rests_on": files_beside(genome)}
    return [one.map(steps, "genome", without=OF_OWN_ALIGNER, **options) for one in reads]


def map_again(steps: Steps, prefix: Path, aligned: Aligned, target: Path | None) -> Aligned:
    """The raw reads on another sequence with the reference's sites, beside the BAMs given."""
    parts = aligned.parts[: -len(aligned.reads)] + [
        replace(one, prefix=Path(f"{prefix}.{one.prefix.name}")).map(
            steps, "mapped", reference=target, without=OF_BWA
        )
        for one in aligned.reads
    ]
    return replace(_deduplicated(steps, prefix, parts, aligned.reference), reads=aligned.reads)


def is_aligned(entry: Entry) -> bool:
    if len(entry.files) > 1 or kind_of(entry.files[0]) != "alignments":
        return False
    with Alignments(entry.files[0], 1) as alignments:
        return bool(alignments.contigs)


def _is_whole_genome(bam: Path) -> bool:
    with Alignments(bam, 1) as alignments:
        return is_whole_genome(alignments.contigs)


def reads_of(steps: Steps, prefix: Path, sample: Sample) -> Iterator[Reads]:
    """Trimmed and merged, unless they are aligned already."""
    tagged = zip(sample.entries, sample.library_tags(), strict=True)
    for number, (entry, library) in enumerate(tagged, 1):
        lane = (
            prefix if len(sample.entries) == 1 else steps.folder / "lanes" / f"{library}.{number}"
        )
        if is_aligned(entry):
            yield Reads("aligned", list(entry.files), lane, sample.folder_name, library)
            continue
        merged = steps.run("merge", lane, *entry.files, umi_reads=entry.umi_reads)
        paired = merged["paired"] if merged else len(entry.files) == 2
        kinds = {"merged": ["merged"], "unmerged": ["r1", "r2"]} if paired else {"reads": ["r1"]}
        for kind, parts in kinds.items():
            if kind != "unmerged" or not merged or merged["unmerged"]:
                files = [Path(f"{lane}.{part}.fq.gz") for part in parts]
                yield Reads(kind, files, lane, sample.folder_name, library)


def _named_like(bam: Path, prefix: Path, steps: Steps) -> Path | None:
    """The human mitochondrion as a BAM has it, so that reads which are mapped to it can join."""
    with Alignments(bam, steps.threads) as alignments:
        contig, *others = alignments.contigs
        known = {} if others else unnamed_references(alignments, contig)
    fitting = [bases for bases in known.values() if len(bases) == contig.length]
    return (
        saved(format_fasta([FastaRecord(contig.name, fitting[0])]), prefix, steps)
        if fitting
        else None
    )


def _organelle_of(genome: Path, bam: Path, prefix: Path, steps: Steps) -> Path | None:
    """The genome's mitochondrion, unless it has none or a human's, for which the rCRS stands."""
    if steps.is_pending(bam):
        return None
    with Alignments(bam, steps.threads) as alignments:
        others = set(nuclear(alignments.contigs))
        contig = next((contig for contig in alignments.contigs if contig not in others), None)
        if contig is None or contig.length in map(len, bundled_for(contig).values()):
            return None
        sequence = Reference(genome, alignments).sequence_for(contig, circular=True)
    return (
        saved(format_fasta([FastaRecord(contig.name, sequence)]), prefix, steps)
        if sequence
        else None
    )


def saved(text: str, prefix: Path, steps: Steps) -> Path | None:
    return save_reference(text, prefix, dry_run=steps.settings.dry_run)


def save_reference(text: str, prefix: Path, *, dry_run: bool) -> Path | None:
    """A reference that is already right is left alone, so that the steps that rest on it hold."""
    outputs = Outputs(prefix, [])
    path = outputs.final("reference.fa")
    if not (path.is_file() and path.read_bytes() == text.encode()):
        if dry_run:
            return None
        with outputs:
            outputs.write_text("reference.fa", text)
    return path


def _deduplicated(
    steps: Steps,
    prefix: Path,
    parts: list[Part],
    reference: Path | None,
    *,
    on_genome: bool = False,
) -> Aligned:
    bams = [part.bam for part in parts]
    is_given = len(bams) == 1 and steps.folder not in bams[0].parents
    if is_given and not (steps.settings.dedup and _wants_dedup(bams[0], steps)):
        return Aligned(bams[0], reference, parts, None)
    found = steps.run("dedup", prefix, *bams, mark=None if steps.settings.dedup else True)
    return Aligned(Path(f"{prefix}.bam"), reference, parts, found, on_genome)


def _wants_dedup(bam: Path, steps: Steps) -> bool:
    with Alignments(bam, 1) as alignments:
        if is_deduplicated(bam, alignments):
            return False
        if not (possible := can_be_searched(alignments)):
            message = (
                "Duplicates were not removed, since only a sorted BAM can be searched for them."
            )
            steps.warnings.append(Notice("not_deduplicated", message))
        return possible
