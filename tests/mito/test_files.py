"""What `mito` writes, the files that it takes besides the BAM, and the real libraries."""

import csv
import subprocess

import pysam
import pytest

import adnars
from adnars.formats.fasta import read_fasta
from libraries import RCRS, needs, rewrite, simulated, write_fasta, wrong_bases
from support import adnars as command
from support import real_data, summary


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mito")
    genome = write_fasta(
        folder / "own.fa",
        own=RCRS[:749] + "G" + RCRS[750:2000] + "TG" + RCRS[2000:9000] + RCRS[9002:],
    )
    truth, bam = simulated(
        folder, genome, contaminant="L1b1a", contamination=0.3, depth=40, duplication=0.01
    )
    command("mito", bam, "-o", folder / "out", "--split")
    return truth, bam, folder / "out"


@needs("bcftools")
def test_bcftools_turns_the_vcf_into_the_fasta(run, tmp_path):
    truth, _, prefix = run
    write_fasta(tmp_path / "r.fa", chrM=RCRS)
    script = (
        f"bcftools norm -c e -f r.fa -Oz -o v.vcf.gz {prefix}.endogenous.vcf && bcftools index "
        "v.vcf.gz"
    )
    done = subprocess.run(
        f"{script} && bcftools consensus -f r.fa v.vcf.gz",
        shell=True,
        cwd=tmp_path,
        check=True,
        capture_output=True,
        text=True,
    )
    rebuilt = "".join(done.stdout.splitlines()[1:]).replace("N", "")
    assert rebuilt == read_fasta(f"{prefix}.endogenous.fa")[0].sequence == truth.genomes[0].sequence


def test_the_table_has_every_site(run):
    with run[2].with_suffix(".mito.sites.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert "".join(row["reference"] for row in rows) == RCRS
    assert (rows[749]["position"], rows[749]["endogenous"], rows[3106]["endogenous"]) == (
        "750",
        "G",
        "-",
    )
    assert all(int(row["depth"]) == sum(int(row[base]) for base in "ACGT") for row in rows)


def test_split_loses_no_read_and_its_posteriors_are_calibrated(run):
    _, bam, prefix = run
    parts = {
        name: list(pysam.AlignmentFile(f"{prefix}.{name}.bam"))
        for name in ("endogenous", "contaminant", "distant", "unassigned")
    }
    assert sorted(read.query_name for part in parts.values() for read in part) == sorted(
        read.query_name for read in pysam.AlignmentFile(bam)
    )
    assert summary(prefix, "mito")["split_records"] == {
        name: len(part) for name, part in parts.items()
    }
    # The likeliest of three sources may be a hair under a half.
    assert all(read.get_tag("ZE") >= 0.499 for read in parts["endogenous"])
    for part in (parts["endogenous"], parts["contaminant"]):
        promised = sum(read.get_tag("ZE") for read in part) / len(part)
        found = sum(read.query_name.startswith("endogenous") for read in part) / len(part)
        assert found == pytest.approx(promised, abs=0.06)


def test_a_users_database_is_ranked_from_fasta_and_freq_files(run, tmp_path):
    truth, bam, _ = run
    culprit = truth.genomes[1].sequence
    other = simulated(tmp_path, "L1c2", depth=0)[0].genomes[0].sequence
    staff = tmp_path / "staff"
    staff.mkdir()
    write_fasta(staff / "lab.fa", curator=other, digger=culprit[5000:] + culprit[:5000])
    rows = ([at, *(float(base == own) for base in "ACGT")] for at, own in enumerate(RCRS, 1))
    (staff / "cambridge.freq").write_text("".join("\t".join(map(str, row)) + "\n" for row in rows))
    ranking = adnars.reconstruct_mito(bam, database=staff).ranking
    assert [ranked.name for ranked in ranking] == ["digger", "curator", "cambridge"]
    assert ranking[0].contamination == pytest.approx(truth.contamination, abs=0.02)
    (staff / "cambridge.freq").write_text("1\t0\t0\t1\t0\n2\t1\t0\tnone\t0\n")
    with pytest.raises(adnars.InputError, match=r"cambridge\.freq, line 2"):
        adnars.reconstruct_mito(bam, database=staff)


def test_a_given_damage_profile_is_used(run, tmp_path):
    truth, bam, prefix = run
    adnars.profile_damage(simulated(tmp_path, depth=100)[1], output=tmp_path / "known")
    found = adnars.reconstruct_mito(bam, damage_profile=tmp_path / "known").contamination
    assert found.estimate == pytest.approx(truth.contamination, abs=0.02)
    assert found.estimate != summary(prefix, "mito")["contamination"]["estimate"]


def test_an_empty_bam_is_too_little_data(run, tmp_path):
    bam = rewrite(run[1], tmp_path / "empty.bam", [("chrM", 16569)], lambda read: [])
    assert "Too little data" in command("mito", bam, "-o", tmp_path / "out", "--split").stdout
    assert summary(tmp_path / "out", "mito")["contamination"] == {
        "estimate": None,
        "low": 0,
        "high": 1,
    }
    assert read_fasta(tmp_path / "out.endogenous.fa")[0].sequence == "N" * 16568


def test_unflagged_duplicates_get_a_warning(tmp_path):
    result = adnars.reconstruct_mito(simulated(tmp_path, depth=5, duplication=0.5)[1])
    assert "duplicates" in [notice.code for notice in result.warnings]


def test_a_real_patchy_mixture_is_not_made_a_chimera(tmp_path):
    command("run", real_data("reads/human-mt.bam"), "-o", tmp_path)
    found = summary(tmp_path / "human-mt" / "human-mt", "mito")
    variants = set(found["endogenous"]["variants"])
    # Model-labelled, from the damage on each allele's reads.
    assert variants >= {"2092T", "3010A", "4883T", "5178A", "8414T", "14668T", "16325C", "16362C"}
    assert not variants & {
        "709A",
        "1888A",
        "8697A",
        "13368A",
        "14905A",
        "15928A",
        "16126C",
        "16153A",
        "16294T",
    }
    assert (found["endogenous"]["haplogroup"][:2], found["contaminant"]["haplogroup"][:2]) == (
        "D1",
        "T2",
    )
    assert "The library is heavily contaminated" in (tmp_path / "report.html").read_text()


def test_a_real_dog_is_found_among_five_species():
    animals = real_data("genomes/animals.fa")
    result = adnars.reconstruct_mito(real_data("reads/dog-mt-paired.bam"), reference=animals)
    (dog,) = (record for record in read_fasta(animals) if "Canis" in record.description)
    assert result.contig == dog.name
    assert wrong_bases(result.endogenous.sequence, dog.sequence) < 120
    assert result.endogenous.unknown_bases < 200


def test_a_real_sparse_library_is_mostly_unknown():
    result = adnars.reconstruct_mito(real_data("reads/hominin-mt-sparse.bam"))
    assert {"low_depth", "few_sites", "duplicates"} <= {notice.code for notice in result.warnings}
    assert result.endogenous.unknown_bases > 0.6 * result.endogenous.length
