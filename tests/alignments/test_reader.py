"""The reader of alignments, seen through the counts of `mito` and the tallies of `damage`."""

import gzip
import os

import numpy as np
import pysam
import pytest

import adnars
from libraries import HG19, RCRS, rewrite, sam_line, simulated, write_fasta, write_sam
from support import adnars as command


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    _, bam = simulated(tmp_path_factory.mktemp("reader"), depth=4, contamination=0.2)
    return bam, adnars.reconstruct_mito(bam)


def depths(path, **options):
    return adnars.reconstruct_mito(path, **options).counts.sum(axis=1)


def renamed(name):
    return lambda read: [read | {"ref_name": name}]


def test_counts_are_those_of_htslib(library):
    bam, result = library
    with pysam.AlignmentFile(bam) as reads:
        theirs = np.array(reads.count_coverage("chrM", quality_threshold=0)).T
    # Elsewhere reads are carried round the origin, or realigned at known indels.
    assert (result.counts[3400:5800] == theirs[3400:5800]).all()


@pytest.mark.parametrize("name", ["MT", "M", "chrMT", "gi|251831106|ref|NC_012920.1|", "rCRS"])
def test_the_contig_is_found_by_any_name_in_a_whole_genome(library, tmp_path, name):
    contigs = [("1", 249_250_621), (name, 16569), ("GL000207.1", 16569)]
    bam = rewrite(library[0], tmp_path / "genome.bam", contigs, renamed(name))
    assert (adnars.reconstruct_mito(bam).counts == library[1].counts).all()


def test_a_contig_goes_by_its_alternative_names(library, tmp_path):
    sam = tmp_path / "accessions.sam"
    sam.write_text(
        "@SQ\tSN:CM000663.1\tLN:249250621\tAN:1\n@SQ\tAN:other,chrM\tSN:AY195786\tLN:16569\n"
        + pysam.view(str(library[0])).replace("\tchrM\t", "\tAY195786\t")
    )
    fasta = write_fasta(tmp_path / "two.fa", decoy="ACGT" * 99, other=RCRS)
    for options in ({}, {"contig": "other"}, {"reference": fasta}):
        assert (adnars.reconstruct_mito(sam, **options).counts == library[1].counts).all()


@pytest.mark.parametrize("form", ["sam", "sam.gz", "headerless", "crlf", "cram", "csi", "no-md"])
def test_every_format_gives_the_same_result(library, tmp_path, form):
    bam, path = library[0], tmp_path / "reads.unknown"
    text = pysam.view("-h" if form != "headerless" else "--no-header", str(bam))
    if form == "cram":
        fasta = write_fasta(tmp_path / "gone.fa", chr1="ACGT" * 50, chrM=RCRS)
        rewrite(
            bam, path, [("chr1", 200), ("chrM", 16569)], mode="wc", reference_filename=str(fasta)
        )
        fasta.unlink()
    elif form in ("csi", "no-md"):
        rewrite(bam, path, [("chrM", 16569)], lambda read: [read | {"tags": []}])
        pysam.index("-c", str(path))
    else:
        raw = text.replace("\n", "\r\n" if form == "crlf" else "\n").encode()
        path.write_bytes(gzip.compress(raw) if form == "sam.gz" else raw)
    before = set(tmp_path.iterdir())
    result = adnars.reconstruct_mito(path)
    assert (result.counts == library[1].counts).all()
    assert result.contamination == library[1].contamination
    assert set(tmp_path.iterdir()) == before


def test_an_index_spares_the_rest_of_the_file(library, tmp_path):
    def with_nuclear_copies(read):
        return [read, *(read | {"ref_name": name} for name in ("chr1", "chrX") for _ in range(8))]

    contigs = [("chr1", 10**8), ("chrM", 16569), ("chrX", 10**8)]
    bam = rewrite(library[0], tmp_path / "genome.bam", contigs, with_nuclear_copies)
    pysam.index(str(bam))
    raw = bytearray(bam.read_bytes())
    raw[len(raw) // 5] ^= 0xFF
    bam.write_bytes(raw)
    assert (adnars.reconstruct_mito(bam).counts == library[1].counts).all()
    os.utime(f"{bam}.bai", (0, 0))
    with pytest.raises(adnars.InputError, match="corrupt"):
        adnars.reconstruct_mito(bam)


def test_overlapping_mates_are_one_molecule(tmp_path):
    first, second = RCRS[999:1049], RCRS[1029:1079]
    pair = [sam_line(1000, first, flag=99, mate=1030), sam_line(1030, second, flag=147, mate=1000)]
    sam = write_sam(tmp_path / "pair.sam", pair)
    assert np.flatnonzero(depths(sam) == 1).tolist() == list(range(999, 1079))
    assert np.flatnonzero(adnars.profile_damage(sam).lengths).tolist() == [80]


def test_the_first_mate_holds_the_five_prime_end(tmp_path):
    # The reverse strand then starts with C, read as T, and ends with G.
    start, last = RCRS.index("C", 1000), RCRS.index("G", 1080)
    pair = [
        sam_line(start + 1, RCRS[start : start + 30], flag=163, mate=last - 28),
        sam_line(last - 28, RCRS[last - 29 : last] + "A", flag=83, mate=start + 1),
    ]
    found = adnars.profile_damage(write_sam(tmp_path / "pair.sam", pair))
    assert (found.five_prime["C>T"][0], found.three_prime["G>A"][0]) == (1, 0)


def test_clipped_bases_count_towards_the_end(tmp_path):
    line = sam_line(1001, "GGT" + RCRS[1001:1040], cigar="1H2S40M")
    found = adnars.profile_damage(write_sam(tmp_path / "clip.sam", [line]))
    assert found.five_prime["C>T"][3] == 1
    assert found.median_length == 43


def test_single_reads_cut_by_the_run_have_no_three_prime_end(tmp_path):
    lines = [sam_line(at, RCRS[at - 1 : at + 49], name=f"r{at}") for at in range(1000, 1040)]
    found = adnars.profile_damage(
        write_sam(tmp_path / "cut.sam", [*lines, sam_line(5000, RCRS[4999:5039])])
    )
    assert found.lengths.sum() == found.lengths[40] == 1


def test_every_record_is_accounted_for(tmp_path):
    bases = RCRS[999:1039]
    lines = [
        sam_line(1000, bases, name=f"r{flag}", flag=flag) for flag in (0, 4, 256, 2048, 512, 1024)
    ]
    lines += [
        sam_line(1000, bases, mapq=3),
        sam_line(1000, bases[:20]),
        sam_line(1000, bases, qualities="*"),
    ]
    sam = write_sam(tmp_path / "flags.sam", lines)
    result = adnars.reconstruct_mito(sam)
    reads = result.reads
    assert (reads.records, reads.used, reads.unmapped, reads.secondary) == (9, 2, 1, 2)
    assert (reads.failed, reads.duplicate, reads.low_mapping_quality, reads.wrong_length) == (
        1,
        1,
        1,
        1,
    )
    assert "no_qualities" in [notice.code for notice in result.warnings]
    assert adnars.reconstruct_mito(sam, keep_duplicates=True).reads.used == 3


def test_qualities_at_both_extremes_are_believed_within_reason(tmp_path):
    changed = RCRS[999:1019] + "T" + RCRS[1020:1039]
    assert RCRS[1019] != "T"
    for quality, variants in (("!", []), ("~", ["1020T"])):
        lines = [
            sam_line(1000, changed, name=f"r{n}", flag=16 * (n % 2), qualities=quality * 40)
            for n in range(4)
        ]
        assert (
            adnars.reconstruct_mito(write_sam(tmp_path / "q.sam", lines)).endogenous.variants
            == variants
        )


@pytest.mark.parametrize(
    ("length", "lines"),
    [
        (17069, [{}]),
        (16569, [{}]),
        (16569, [{"cigar": "20M20S"}]),
        (16569, [{"cigar": "20M20S"}, {"position": 1, "cigar": "20S20M"}]),
    ],
    ids=["elongated", "past the end", "clipped", "split in two"],
)
def test_a_read_over_the_origin_is_folded(tmp_path, length, lines):
    lines = [
        sam_line(**{"position": 16550, "bases": RCRS[-20:] + RCRS[:20]} | line) for line in lines
    ]
    found = depths(write_sam(tmp_path / "origin.sam", lines, [("chrM", length)]))
    assert found[:20].tolist() == found[-20:].tolist() == [1] * 20
    assert found.sum() == 40


def test_reads_in_an_elongated_start_are_kept_despite_mapping_twice(tmp_path):
    lines = [sam_line(at, RCRS[99:139], name=f"r{at}", mapq=0) for at in (100, 16669)]
    sam = write_sam(tmp_path / "twice.sam", lines, [("chrM", 17069)])
    fasta = write_fasta(tmp_path / "long.fa", chrM=RCRS + RCRS[:500])
    assert depths(sam)[120] == depths(sam, reference=fasta)[120] == 2


def test_hg19s_chrm_is_recognised_as_itself(tmp_path):
    fasta = write_fasta(tmp_path / "hg19.fa", chrM=HG19)
    truth, bam = simulated(tmp_path, "J1c3", depth=20, reference=fasta)
    result = adnars.reconstruct_mito(bam)
    assert (result.reference, result.endogenous.haplogroup) == ("hg19 chrM", "J1c3")
    assert result.endogenous.sequence[600:16000] in truth.genomes[0].sequence


def test_a_genome_sized_fasta_is_read_through_an_index(library, tmp_path, monkeypatch):
    monkeypatch.setattr("adnars.references.lookup.LARGEST_TO_LOAD", 1000)
    fasta = write_fasta(tmp_path / "genome.fa", chr1="ACGT" * 500, MT=RCRS.lower())
    assert (adnars.reconstruct_mito(library[0], reference=fasta).counts == library[1].counts).all()
    assert list(tmp_path.iterdir()) == [fasta]


@pytest.mark.parametrize("stage", ["mito", "damage"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda raw: raw[: len(raw) // 2], "truncated"),
        (lambda raw: raw[:-28], "truncated"),
        (lambda raw: raw[:30], "truncated"),
        (lambda raw: b"", "empty"),
        (lambda raw: b"@read\nACGT\n+\nIIII\n", "FASTQ"),
        (lambda raw: sam_line(5, "ACGT" * 10, cigar="41M").encode(), "CIGAR does not fit"),
    ],
)
def test_a_damaged_file_is_named_with_its_fault(library, tmp_path, stage, damage, cause):
    path = tmp_path / "bad.bam"
    path.write_bytes(damage(library[0].read_bytes()))
    message = command(stage, path, "-o", tmp_path / "out", expect=1).stderr
    assert "bad.bam" in message
    assert cause in message
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("sequence", [HG19, RCRS[1000:] + RCRS[:1000]], ids=["length", "content"])
def test_a_reference_that_does_not_fit_is_refused(library, tmp_path, sequence):
    fasta = write_fasta(tmp_path / "other.fa", chrM=sequence)
    for stage in (adnars.reconstruct_mito, adnars.profile_damage):
        with pytest.raises(adnars.InputError, match=r"other\.fa.*does not fit"):
            stage(library[0], reference=fasta)


def test_a_genome_without_a_mitochondrion_is_refused(library, tmp_path):
    bam = rewrite(library[0], tmp_path / "nuclear.bam", [("chr1", 10**8)], renamed("chr1"))
    with pytest.raises(adnars.InputError, match="no mitochondrial contig among chr1"):
        adnars.reconstruct_mito(bam)
