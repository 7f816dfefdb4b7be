"""A haploid genome's differences from its reference, as VCF 4.2."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from adnars._core import __version__


@dataclass(frozen=True)
class Variant:
    contig: str
    position: int
    """Counted from 1. An indel starts with the base before it."""
    reference: str
    alternative: str
    quality: int
    depth: int
    inferred: bool = field(default=False, kw_only=True)
    """No read shows it."""


@dataclass(frozen=True)
class MaskedVariant(Variant):
    """One whose alternative has `N` for the bases that are unsure."""

    likeliest: str


def format_vcf(
    sample: str, contigs: Mapping[str, int], variants: Iterable[Variant], min_quality: int
) -> str:
    lines = [
        "##fileformat=VCFv4.2",
        f"##source=adnars {__version__}",
        *(f"##contig=<ID={name},length={length}>" for name, length in contigs.items()),
        f'##FILTER=<ID=LowQual,Description="Quality below {min_quality}">',
        '##INFO=<ID=LIKELIEST,Number=1,Type=String,Description="ALT with nothing masked">',
        '##INFO=<ID=INFERRED,Number=0,Type=Flag,Description="No read shows it">',
        '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">',
        '##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Molecules over the site">',
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + re.sub(r"\s", "_", sample),
    ]
    for variant in variants:
        verdict = "PASS" if variant.quality >= min_quality else "LowQual"
        # VCF has no ambiguity codes.
        old, new = (
            re.sub("[^ACGT]", "N", bases) for bases in (variant.reference, variant.alternative)
        )
        notes = [f"LIKELIEST={variant.likeliest}"] if isinstance(variant, MaskedVariant) else []
        info = ";".join(notes + ["INFERRED"] * variant.inferred) or "."
        lines.append(
            f"{variant.contig}\t{variant.position}\t.\t{old}\t{new}\t{variant.quality}\t{verdict}"
            f"\t{info}\tGT:DP\t1:{variant.depth}"
        )
    return "\n".join(lines) + "\n"
