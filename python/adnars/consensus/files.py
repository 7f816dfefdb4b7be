"""The genome as FASTA, FASTQ and VCF, and the table of its sites."""

from collections.abc import Iterator, Mapping

import numpy as np

from adnars.consensus.result import ContigConsensus, Sites
from adnars.formats.fasta import FastaRecord, fasta_lines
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
) -> None:
    sample = "_".join(outputs.prefix.name.split())
    with (
        outputs.path("consensus.fa").open("w", encoding="utf-8", errors="replace") as complete,
        outputs.path("masked.fa").open("w", encoding="utf-8", errors="replace") as masked,
        outputs.path("consensus.fq").open("w", encoding="utf-8", errors="replace") as fastq,
    ):
        for contig in contigs:
            name = f"{sample}_{contig.name}" if len(contigs) > 1 else sample
            place = f"{contig.name}:{contig.start}-{contig.end}"
            complete.writelines(
                fasta_lines(FastaRecord(name, contig.sequence, f"{place} imputed={contig.imputed}"))
            )
            masked.writelines(
                fasta_lines(
                    FastaRecord(name, contig.masked_sequence, f"{place} masked={contig.masked}")
                )
            )
            fastq.writelines(_fastq_record(f"{name} {place}", contig))
    records = (record for contig in contigs for record in contig.vcf_records)
    outputs.write_text("consensus.vcf", format_vcf(sample, lengths, records, min_quality))


def _fastq_record(title: str, contig: ContigConsensus) -> Iterator[str]:
    """In parts, so that no copy of a long genome is made."""
    firsts = range(0, len(contig.sequence), _ROWS_AT_ONCE)
    parts = [slice(first, first + _ROWS_AT_ONCE) for first in firsts]
    yield f"@{title}\n"
    yield from (contig.sequence[part] for part in parts)
    yield "\n+\n"
    yield from (str((contig.qualities[part] + _PHRED_OFFSET).data, "ascii") for part in parts)
    yield "\n"


def write_sites(outputs: Outputs, contig: str, start: int, sites: Sites, threads: int) -> None:
    for first in range(0, len(sites.bases), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        columns = {
            "position": start + first + np.arange(len(sites.bases[rows])),
            "reference": sites.reference[rows],
            "depth": sites.depths[rows],
            **dict(zip("ACGT", sites.counts[rows].T, strict=True)),
            "base": sites.bases[rows],
            "posterior": 1 - sites.errors[rows],
            "quality": sites.qualities[rows],
            "entropy": sites.entropies[rows],
            "mixed": sites.mixed[rows],
        }
        append_sites(outputs.path("consensus.sites.tsv"), contig, columns, threads, 4)
