"""Write a valid first corpus for each fuzz target: python rust/fuzz/seed.py"""

import gzip
import struct
import tempfile
from pathlib import Path

import pysam

CORPUS = Path(__file__).parent / "corpus"
FASTQ = b"".join(
    b"@read%d/%d 1:N:0:ACGT\tXB:B:s,-1,3\tXI:i:7\nACGTNacgtGATTACA\n+\nIIIIIIIhhhhh5#FF\n" % pair
    for pair in [(1, 1), (1, 2), (2, 1), (2, 2)]
)
HEADER = "@SQ SN:a LN:100000\n@SQ SN:b LN:100000\n@RG ID:g LB:l\n@PG ID:adnars-damage\n"
ALIGNED = """\
clip 0 a 1 60 2S6M * 0 0 GTACGTAC IIIIIIII MD:Z:6 RG:Z:g
copy 0 a 5 60 3M1D2M1I2M * 0 0 ACGACGCG IIII5III MD:Z:3^T4 NM:i:2
twin 0 a 5 60 3M1D2M1I2M * 0 0 ACTACGCG II#IIIII MD:Z:2G0^T4 XB:B:c,1,2
pair 99 a 9 60 8M = 13 12 ACGT=CGT * MD:Z:8 XF:f:0.5 od:B:S,8,1,798
pair 147 a 13 60 8M = 9 -12 ACGTACGT IIIIIIII MD:Z:8 XA:A:x
over 16 a 95 60 6M2S * 0 0 GTACGTAC IIIIIIII MD:Z:6
far 0 b 45000 60 1H4M9N4M * 0 0 ACGTACGT IIIIIIII
none 77 * 0 0 * * 0 0 ACGT IIII
none 141 * 0 0 * * 0 0 ACGT IIII
"""
ILLUMINA = [
    b"CIF" + struct.pack("<BBHHI", 1, 2, 1, 1, 2) + bytes(16),
    b"1\t1\t10\t20\t1.5 -2 3 4\t5 6 7 8\n" * 2,
    struct.pack("<IfI4f", 1, 1, 2, 1, 2, 3, 4),
    struct.pack("<BI4B", 1, 2, 1, 5, 7, 0),
    b"1.5 2.5\n3 4\n",
    struct.pack("<3I2B", 0, 3, 2, 1, 0),
    struct.pack("<I2B", 2, 0x7D, 0),
]
CALLS = " 0|1 1:7 |1|0 0 .|1 0|0" * 6
VCF = f"""\
#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT{"".join(f" s{n}" for n in range(36))}
X 5 . C T . . AF=0.4 GT:DP{CALLS}
X 9 . G A . . AF=. GT{CALLS}
X 9 . G A,T . . . GT{CALLS}
X 12 . G A . . . GT{CALLS.replace("0|1", "0/1")}
"""
MAPS = [
    b"X rs1 0.5 1000\n23 rs2 3.5 2000000\n1 rs3 9 50\n",
    b"position COMBINED_rate(cM/Mb) Genetic_Map(cM)\n1000 1.5 0.5\n2000000 1 3.5\n",
    b"# deCODE\nChr\tBegin\tEnd\tcMperMb\tcM\nchrX\t10\t900\t1.5\t0.1\nchrX\t900\t4000\t2\t0.3\n",
    b"POS;CHR;CM\n1.000;x;0,5\n2e+06;x;3,5\n",
]
GENBANK = b"""\
LOCUS       NC_1                      12 bp    DNA     circular MAM 03-APR-2023
VERSION     NC_1.1
SOURCE      mitochondrion Canis lupus
  ORGANISM  Canis lupus
            Mammalia; Carnivora; Canidae; Canis.
FEATURES             Location/Qualifiers
     source          1..12
ORIGIN
        1 gttaatgtag ct
//
"""
# Thirteen empty arrays, each with its size and its checksum.
SPECIES_INDEX = b"ADNARSI\1" + bytes(13 * 12)
PANEL = b"adnars panel" + struct.pack("<4I2s51I2BfQ", 1, 2, 50, 1, b"\ts", *[0] * 51, 1, 3, 0.5, 7)


def seeds(folder: Path) -> dict[str, list[bytes]]:
    sam, bam = folder / "seed.sam", folder / "seed.bam"
    sam.write_text((HEADER + ALIGNED).replace(" ", "\t"))
    pysam.sort("--no-PG", "-o", str(bam), str(sam))
    for kind in ("-b", "-c"):
        pysam.index(kind, str(bam))
    records = gzip.decompress(bam.read_bytes())
    bai, csi = (Path(f"{bam}.{kind}").read_bytes() for kind in ("bai", "csi"))

    def with_choices(count: int, *files: bytes) -> list[bytes]:
        return [bytes([choices]) + file for choices in range(count) for file in files]

    return {
        "reads": with_choices(16, FASTQ, gzip.compress(FASTQ), records, bam.read_bytes()),
        "alignments": with_choices(8, records, sam.read_bytes()),
        "index": [bai, gzip.decompress(csi)],
        "genome": [b"\2\x1b\x1b>a b\nACGT\r\nAC\n>c\nnt\n", b"\1\x1b" + gzip.compress(b">a\nACGT")],
        "cycles": [b"U5Y50;I8N2;I8;Y55", b"R1:Y151;I1:I8U9;I2:N2I8;R2:N1Y150", b"y50,i6"],
        "genetic_map": MAPS,
        "genbank": [GENBANK],
        "taxonomy": [b"accession;family;genus;species\nNC_1.1;Canidae;Canis;lupus\nb;-;NA;\n"],
        "species_index": [SPECIES_INDEX],
        "illumina": ILLUMINA,
        "panel": [VCF.encode(), VCF.replace(" ", "\t").encode(), PANEL],
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for target, files in seeds(Path(scratch)).items():
            (CORPUS / target).mkdir(parents=True, exist_ok=True)
            for number, content in enumerate(files):
                (CORPUS / target / f"seed-{number}").write_bytes(content)
