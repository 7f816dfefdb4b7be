"""bcftools makes the FASTA again from the VCF and the mask."""

import subprocess
from itertools import pairwise

import numpy as np
import pysam
import pytest

import adnars
from adnars.dna import encode
from adnars.formats.bed import format_bed
from adnars.formats.fasta import read_fasta
from adnars.formats.vcf import format_vcf
from adnars.genomes.called import CalledGenome, Indel
from adnars.genomes.vcf_records import masked_records, vcf_records
from libraries import RCRS, needs, sam_line, simulated, write_fasta, write_sam

pytestmark = needs("bcftools")


def applied(folder, vcf, mask, references):
    write_fasta(folder / "r.fa", **references)
    script = f"bcftools view -Oz -o v.gz {vcf} && bcftools index -f v.gz && "
    script += f"bcftools consensus -f r.fa -o applied.fa {f'-m {mask}' if mask else ''} v.gz"
    done = subprocess.run(script, shell=True, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "overlap" not in done.stderr
    with pysam.VariantFile(str(folder / vcf)) as records:
        assert all(a.contig != b.contig or a.stop <= b.start for a, b in pairwise(records))
    return {record.name: record.sequence for record in read_fasta(folder / "applied.fa")}


def crowded_genome(random, unread):
    """Short and repetitive, so that its changes touch each other and both ends."""
    length = 24

    def letters(count):
        return "".join(random.choice(list("ACGTN"[: 4 + (count == length)]), count))

    reference = letters(length)
    spacers = [at for at in range(length) if reference[at] == "N" and random.random() < 0.5]
    bases = np.where(random.random(length) < 0.3, encode(letters(length)), encode(reference)) % 4
    indels = []
    for position in random.integers(0, length + 1, random.integers(6)).tolist():
        deleted, inserted = [(1, 0), (3, 0), (0, 1), (0, 3), (2, 1)][random.integers(5)]
        if (deleted := min(deleted, length - position)) or inserted:
            quality = int(random.choice([5, 50]))
            indels.append(Indel(position, deleted, letters(inserted), quality, 9))
    qualities = random.choice([5, 20, 60], length).astype(np.uint8)
    covered = random.random(length) >= unread
    return CalledGenome(reference, bases, qualities, np.full(length, 9), covered, indels, spacers)


@pytest.mark.parametrize(("seed", "min_quality"), [(1, 20), (2, 0), (3, 93)])
def test_any_genome_is_made_again_with_its_mask(tmp_path, seed, min_quality):
    random = np.random.default_rng(seed)
    genomes = {f"g{number}": crowded_genome(random, unread=0.15) for number in range(600)}
    found = {name: masked_records(genome, name, min_quality) for name, genome in genomes.items()}
    records = (record for each in found.values() for record in each.records)
    (tmp_path / "v.vcf").write_text(format_vcf("s", dict.fromkeys(genomes, 24), records, 20))
    (tmp_path / "m.bed").write_text("".join(format_bed(name, found[name].mask) for name in found))
    references = {name: genome.reference for name, genome in genomes.items()}
    assert applied(tmp_path, "v.vcf", "m.bed", references) == {
        name: genome.masked_sequence(min_quality) for name, genome in genomes.items()
    }


def test_any_covered_genome_is_made_again_with_no_mask(tmp_path):
    random = np.random.default_rng(4)
    genomes = {f"g{number}": crowded_genome(random, unread=0) for number in range(600)}
    records = (record for name, genome in genomes.items() for record in vcf_records(genome, name))
    (tmp_path / "v.vcf").write_text(format_vcf("s", dict.fromkeys(genomes, 24), records, 20))
    references = {name: genome.reference for name, genome in genomes.items()}
    assert applied(tmp_path, "v.vcf", None, references) == {
        name: genome.spelling().letters.tobytes().decode() for name, genome in genomes.items()
    }


def test_unsure_changes_keep_their_likeliest_bases():
    qualities = np.array([60, 5, 60, 60, 60, 60, 60, 60], np.uint8)
    indels = [Indel(3, 0, "TT", 7, 9), Indel(5, 2, "", 8, 9)]
    covered = np.ones(8, bool)
    genome = CalledGenome("ACGTACGT", encode("ATGTACGT"), qualities, 9 * covered, covered, indels)
    found = masked_records(genome, "m", 20)
    rows = [row.split("\t") for row in format_vcf("s", {}, found.records, 20).splitlines()]
    assert [" ".join(row[1:8]) for row in rows if row[0] == "m"] == [
        "2 . C T 5 LowQual .",
        "3 . G GNN 7 LowQual LIKELIEST=GTT",
        "5 . ACG A 8 LowQual .",
    ]
    assert format_bed("m", found.mask) == "m\t1\t2\nm\t5\t7\n"


@pytest.mark.parametrize(("depth", "contamination"), [(2, 0), (30, 0.2)])
def test_both_genomes_of_a_library_are_made_again(tmp_path, depth, contamination):
    own = RCRS.replace("CCCCCCCTCCCCCG", "CCCCCCCCCTCCCCCCG")
    source = write_fasta(tmp_path / "own.fa", own=own)
    _, bam = simulated(tmp_path, source, depth=depth, contamination=contamination, seed=1)
    adnars.reconstruct_mito(bam, output=tmp_path / "o")
    for name in ("endogenous", "contaminant"):
        again = applied(tmp_path, f"o.{name}.vcf", f"o.{name}.mask.bed", {"chrM": RCRS})
        assert again["chrM"] == read_fasta(tmp_path / f"o.{name}.fa")[0].sequence


@pytest.mark.parametrize("base", ["C", ""])
def test_the_reads_decide_whether_the_spacer_has_a_base(tmp_path, base):
    genome = RCRS.replace("N", base)
    reads = []
    for start in range(2900, 3100, 5):
        left = 3106 - start
        cigar = None if base or left >= 80 else f"{left}M1D{80 - left}M"
        reads.append(sam_line(start + 1, genome[start : start + 80], name=f"r{start}", cigar=cigar))
    found = adnars.reconstruct_mito(write_sam(tmp_path / "s.sam", reads)).endogenous
    assert found.sequence[3090:3125] == genome[3090:3125]
