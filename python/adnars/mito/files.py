"""Each genome as FASTA, as VCF and as a mask, and the table of their sites."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from adnars.formats.bed import format_bed
from adnars.formats.fasta import FastaRecord, format_fasta
from adnars.formats.vcf import format_vcf
from adnars.genomes.called import CalledGenome
from adnars.genomes.site_table import append_sites
from adnars.genomes.vcf_records import masked_records
from adnars.outputs import Outputs


def write_genomes(
    outputs: Outputs,
    genomes: Mapping[str, CalledGenome],
    *,
    haplogroups: Mapping[str, str | None],
    contig: str,
    counts: NDArray[np.uint32],
    min_quality: int,
    threads: int,
) -> None:
    """`genomes` and `haplogroups` go by `endogenous` and `contaminant`. `counts` is by site."""
    sample, first = "_".join(outputs.prefix.name.split()), next(iter(genomes.values()))
    lengths = {contig: len(first.reference)}
    columns = {
        "position": np.arange(1, len(first.reference) + 1),
        "reference": np.frombuffer(first.reference.encode(), "S1"),
        "depth": first.depths,
        **dict(zip("ACGT", counts.T, strict=True)),
    }
    for name, genome in genomes.items():
        label = f"haplogroup={haplogroups[name]}" if haplogroups[name] else ""
        record = FastaRecord(f"{sample}_{name}", genome.masked_sequence(min_quality), label)
        outputs.write_text(f"{name}.fa", format_fasta([record]))
        found = masked_records(genome, contig, min_quality)
        outputs.write_text(f"{name}.vcf", format_vcf(sample, lengths, found.records, min_quality))
        outputs.write_text(f"{name}.mask.bed", format_bed(contig, found.mask))
        columns |= {name: genome.masked_letters(0).view("S1"), f"{name}_quality": genome.qualities}
    append_sites(outputs.path("mito.sites.tsv"), contig, columns, threads)
