"""The genome as FASTA, FASTQ and VCF, and the table of its sites."""

from collections.abc import Mapping

import numpy as np

from adnars.consensus.result import ContigConsensus
from adnars.formats.fasta import FastaRecord, format_fasta
from adnars.formats.vcf import format_vcf
from adnars.genomes.site_table import append_sites
from adnars.outputs import Outputs

SUFFIXES = ("consensus.fa", "masked.fa", "consensus.fq", "consensus.vcf", "consensus.sites.tsv")
_PHRED_OFFSET = 33
_ROWS_AT_ONCE = 1 << 19


def write_genome(
    outputs: Outputs,
    contigs: list[ContigConsensus],
    lengths: Mapping[str, int],
    min_quality: int,
    threads: int,
) -> None:
    sample = "_".join(outputs.prefix.name.split())
    complete, masked, fastq = [], [], []
    for contig in contigs:
        name = f"{sample}_{contig.name}" if len(contigs) > 1 else sample
        place = f"{contig.name}:{contig.start}-{contig.end}"
        complete.append(FastaRecord(name, contig.sequence, f"{place} imputed={contig.imputed}"))
        masked.append(FastaRecord(name, contig.masked_sequence, f"{place} masked={contig.masked}"))
        qualities = (contig.qualities + _PHRED_OFFSET).tobytes().decode()
        fastq.append(f"@{name} {place}\n{contig.sequence}\n+\n{qualities}\n")
        _append_sites(outputs, contig, threads)
    outputs.write_text("consensus.fa", format_fasta(complete))
    outputs.write_text("masked.fa", format_fasta(masked))
    outputs.write_text("consensus.fq", "".join(fastq))
    records = (record for contig in contigs for record in contig.vcf_records)
    outputs.write_text("consensus.vcf", format_vcf(sample, lengths, records, min_quality))


def _append_sites(outputs: Outputs, contig: ContigConsensus, threads: int) -> None:
    sites = contig.sites
    for first in range(0, len(sites.bases), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        columns = {
            "position": contig.start + first + np.arange(len(sites.bases[rows])),
            "reference": sites.reference[rows],
            "depth": sites.depths[rows],
            **dict(zip("ACGT", sites.counts[rows].T, strict=True)),
            "base": sites.bases[rows],
            "posterior": 1 - sites.errors[rows],
            "quality": sites.qualities[rows],
            "entropy": sites.entropies[rows],
            "mixed": sites.mixed[rows],
        }
        append_sites(outputs.path("consensus.sites.tsv"), contig.name, columns, threads, 4)
