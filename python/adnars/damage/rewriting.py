"""The reads again, ready for genotyping: the damaged ones, or all of them rescaled or masked."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adnars._core import damage as core
from adnars.alignments.file import Alignments, Selection
from adnars.alignments.index import write_csi
from adnars.damage.model import Model
from adnars.damage.options import Options
from adnars.damage.result import WrittenBam
from adnars.errors import InputError
from adnars.outputs import Outputs


@dataclass(frozen=True)
class Target:
    kind: str
    min_score: float
    bam: Path
    index: Path
    scratch: Path
    description: str


def targets(options: Options, outputs: Outputs) -> list[Target]:
    return [
        Target(
            kind,
            options.min_score or 0,
            outputs.path(f"{kind}.bam"),
            outputs.scratch / "index",
            outputs.scratch,
            description,
        )
        for kind, description in _asked_for(options)
    ]


def _asked_for(options: Options) -> Iterator[tuple[str, str]]:
    if options.min_score is not None:
        yield "damaged", f"only molecules with a damage score (DS) of {options.min_score:g} or more"
    if options.rescale:
        yield "rescaled", "qualities lowered by the rate of deamination; the old ones are in OQ"
    if options.mask_ends is not None:
        yield "masked", f"bases that may be deaminated masked (--mask-ends {options.mask_ends})"


def rewrite(
    alignments: Alignments,
    selection: Selection,
    models: list[Model],
    target: Target,
    outputs: Outputs,
) -> WrittenBam:
    if not all(contig.length for contig in alignments.contigs):
        raise InputError(
            f"{alignments.path}: it has no header, which a BAM needs; add one with "
            "`samtools view -h -T REFERENCE`"
        )
    source, name = alignments.source(selection), f"{target.kind}.bam"
    written = core.rewrite(source, selection, models, target, alignments.threads)
    if not (has_bai := target.index.exists()):
        write_csi(target.bam, target.index)
    target.index.replace(outputs.path(f"{name}.{'bai' if has_bai else 'csi'}"))
    outputs.retire(f"{name}.{'csi' if has_bai else 'bai'}")
    return WrittenBam(target.kind, outputs.final(name), written.records, written.changed_bases)
