"""A folder with a small file under every name that the manual's commands use."""

import gzip
import runpy
import shutil
import subprocess

import numpy as np
import pysam
import pytest

import adnars
from libraries import RCRS, mutated, random_genome, rewrite, simulated, write_fasta
from support import COMMAND, PROJECT

INDICES = {"bone": "ACGTACGT+TTGGCCAA", "tooth": "GGATCCAT+CATGCATG"}


def _human_files(folder, made):
    truth, bam = simulated(made, name="bone", depth=8, contamination=0.2, duplication=0.1)
    for name in ("bone", "tooth", "lane1", "lane2", "library2", "bams/bone"):
        shutil.copy(bam, folder / f"{name}.bam")
    write_fasta(
        folder / "staff.fa", curator=truth.genomes[1].sequence, digger=truth.genomes[0].sequence
    )
    pairs = [
        simulated(made, name=name, depth=2, format="pairs", index=index)[0].files
        for name, index in INDICES.items()
    ]
    for mate in (0, 1):
        pooled = b"".join(files[mate].read_bytes() for files in pairs)
        for name in (
            "reads.r{}",
            "run.r{}",
            "fastq/bone_R{}",
            *["single", "undetermined"][: 2 - 2 * mate],
        ):
            (folder / f"{name.format(mate + 1)}.fq.gz").write_bytes(pooled)
        reads = pysam.FastxFile(str(folder / "run.r1.fq.gz"))
        indices = (
            f"@{read.name}\n{read.comment[6:].split('+')[mate]}\n+\nIIIIIIII\n" for read in reads
        )
        (folder / f"run.i{mate + 1}.fq.gz").write_bytes(gzip.compress("".join(indices).encode()))
    for name in ("unaligned", "lane"):
        mates = ["-1", str(folder / "run.r1.fq.gz"), "-2", str(folder / "run.r2.fq.gz")]
        pysam.fqimport("-i", *mates, "-o", str(folder / f"{name}.bam"), catch_stdout=False)
    rows = "".join(
        f"{name}+{index}\n" for name, index in {"Sample_ID": "index+index2", **INDICES}.items()
    )
    (folder / "SampleSheet.csv").write_text("[Data]\n" + rows.replace("+", ","))
    (folder / "samples.tsv").write_text(rows.replace("+", "\t"))
    (folder / "libraries.tsv").write_text(
        "sample\tlibrary\tr1\tr2\nbone\tA\treads.r1.fq.gz\treads.r2.fq.gz\n"
    )


def _animal_files(folder, made, random):
    cow = random_genome(random, 6000)
    reference = write_fasta(folder / "cattle.fa", cow=cow)
    write_fasta(folder / "animals.fa", cow=cow, dog=random_genome(random, 6000))
    (folder / "animals.tsv").write_text(
        "accession\tfamily\tgenus\tspecies\n"
        "cow\tBovidae\tBos\tBos taurus\n"
        "dog\tCanidae\tCanis\tCanis lupus\n"
    )
    bison = write_fasta(folder / "bovids.fa", wisent=mutated(random, cow, 60))
    shutil.copy(
        simulated(made, bison, name="bison", reference=reference, depth=4)[1], folder / "bison.bam"
    )
    shutil.copy(folder / "bison.bam", folder / "out")
    simulated(folder, bison, name="wisent", reference=reference, depth=2, seed=1)
    pestis = write_fasta(folder / "pestis.fa", chromosome=random_genome(random, 510_000))
    simulated(folder / "out", pestis, name="plague", reference=pestis, depth=0.3)


def _nuclear_files(folder, made, random):
    sites = [(200 + 250 * n, round(random.uniform(0.1, 0.9), 2)) for n in range(4100)]
    table = "".join(f"{at}\tC\t{frequency}\t+\tA\n" for at, frequency in sites)
    records = "".join(
        f"X\t{at + 1}\t.\tA\tC\t.\t.\tEUR_AF={frequency}\n" for at, frequency in sites
    )
    for name, text in {
        "HapMapCEU": table,
        "HapMapYRI": table,
        "chrX.vcf": "##fileformat=VCFv4.2\n" + records,
    }.items():
        (folder / f"{name}.gz").write_bytes(gzip.compress(text.encode()))
    _, bam = simulated(made, name="x", panel=folder / "HapMapCEU.gz", depth=0.7, contamination=0.05)
    names = [f"NA{number}" for number in range(30)]
    calls = "\t{}|{}" * len(names)
    records = "".join(
        f"\nX\t{at + 1}\t.\tA\tC\t.\t.\t.\tGT" + calls.format(*random.binomial(1, frequency, 60))
        for at, frequency in sites
    )
    header = "\t".join(["#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT", *names])
    (folder / "1000G.chrX.vcf.gz").write_bytes(gzip.compress((header + records).encode()))
    (folder / "CEU.txt").write_text("\n".join(names[:20]))
    (folder / "chrX.map").write_text("X . 0 1\nX . 1.2 1000000\n")
    size = pysam.AlignmentFile(bam).lengths[0]
    contigs = [("1", size), ("X", size), ("Y", size)]
    rewrite(
        bam,
        folder / "genome.bam",
        contigs,
        lambda read: [read | {"ref_name": name} for name in "11XY"],
    )
    write_fasta(
        folder / "hs37d5.fa", **{name: random_genome(random, 20_000) for name in "1XY"}, MT=RCRS
    )
    (folder / "targets.bed").write_text(
        "".join(f"{name}\t{at}\t{at + 1}\n" for name in "1XY" for at, _ in sites)
    )


@pytest.fixture(scope="session")
def illumina():
    """The names of the module that simulates run folders."""
    return runpy.run_path(str(PROJECT / "tests" / "basecall" / "simulated_run.py"))


@pytest.fixture(scope="session")
def workspace(tmp_path_factory, illumina):
    folder, made, random = (
        tmp_path_factory.mktemp("manual"),
        tmp_path_factory.mktemp("made"),
        np.random.default_rng(0),
    )
    for name in ("fastq", "bams", "out"):
        (folder / name).mkdir()
    _human_files(folder, made)
    _animal_files(folder, made, random)
    _nuclear_files(folder, made, random)
    illumina["SimulatedRun"](reads="36 8i", clusters=800).write(
        folder / "runs" / "140624_M02069", tiles=[(1, tile) for tile in range(1101, 1105)]
    )
    adnars.merge_reads(
        folder / "reads.r1.fq.gz", folder / "reads.r2.fq.gz", output=folder / "out" / "bone"
    )
    adnars.map_reads(folder / "out" / "bone.merged.fq.gz", output=folder / "out" / "bone")
    return folder


@pytest.fixture(scope="session")
def shell(workspace):
    """Runs a script in the workspace, with the installed command and its Python on the path."""

    def run(script: str) -> str:
        script = f'PATH="{COMMAND.parent}:$PATH"\nexport XDG_CACHE_HOME="$PWD/cache"\n{script}'
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=workspace,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{script}\n{done.stderr}"
        return done.stdout

    return run
