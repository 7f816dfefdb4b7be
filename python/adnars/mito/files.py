"""Each genome as FASTA, as VCF and as a mask, and the table of their sites."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from adnars.formats.bed import format_bed
from adnars.formats.fasta import FastaRecord, format_fasta
from adnars.formats.vcf import format_vcf
from adnars.genomes.site_table import append_sites
from adnars.genomes.vcf_records import masked_records
from adnars.mito.genomes import PersonGenome
from adnars.outputs import Outputs

_NAMES = ("endogenous", "contaminant", "person3", "person4")


def write_genomes(
    outputs: Outputs,
    genomes: Sequence[PersonGenome],
    *,
    contig: str,
    counts: NDArray[np.uint32],
    min_quality: int,
    threads: int,
) -> None:
    """`counts` is by site."""
    sample, first = "_".join(outputs.prefix.name.split()), genomes[0].called
    lengths = {contig: len(first.reference)}
    columns = {
        "position": np.arange(1, len(first.reference) + 1),
        "reference": np.frombuffer(first.reference.encode(), "S1"),
        "depth": first.depths,
        **dict(zip("ACGT", counts.T, strict=True)),
    }
    for name in _NAMES[len(genomes) :]:
        for suffix in ("fa", "vcf", "mask.bed"):
            outputs.retire(f"{name}.{suffix}")
    for name, person in zip(_NAMES, genomes, strict=False):
        genome, haplogroup = person.called, person.summary.haplogroup
        label = f"haplogroup={haplogroup}" if haplogroup else ""
        record = FastaRecord(f"{sample}_{name}", genome.masked_sequence(min_quality), label)
        outputs.write_text(f"{name}.fa", format_fasta([record]))
        found = masked_records(genome, contig, min_quality)
        records = [
            replace(one, inferred=person.is_inferred(one.position - 1, len(one.reference)))
            for one in found.records
        ]
        outputs.write_text(f"{name}.vcf", format_vcf(sample, lengths, records, min_quality))
        outputs.write_text(f"{name}.mask.bed", format_bed(contig, found.mask))
        columns |= {name: genome.masked_letters(0).view("S1"), f"{name}_quality": genome.qualities}
    append_sites(outputs.path("mito.sites.tsv"), contig, columns, threads)
