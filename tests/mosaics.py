"""Haplotypes with linkage, from forward generations of drift and crossing over; and their files."""

import gzip

import numpy as np
import pysam

SPACING, READ = 1000, 50
PAIRS = np.array(["CT", "GA", "TC", "AG", "AC", "GT"])


class People:
    """The last two haplotypes are the male's and his contaminant's, and are not in the panel."""

    def __init__(self, sites=12_000, haplotypes=120, seed=0):
        random = self.random = np.random.default_rng(seed)
        self.positions = 500 + SPACING * np.arange(sites)
        self.alleles = random.choice(PAIRS, sites)
        pool = random.random((12, sites)) < random.uniform(0.2, 0.8, sites)
        for _ in range(6):
            parents = random.integers(len(pool), size=(haplotypes + 2, sites // 50))
            stretch = (random.random((haplotypes + 2, sites)) < 1 / 2000).cumsum(axis=1)
            pool = pool[np.take_along_axis(parents, stretch, axis=1), np.arange(sites)]
        self.panel, self.male, self.contaminant = pool[:-2].T.astype(int), pool[-2], pool[-1]
        self.reference = random.choice(list("ACGT"), SPACING * sites + 500)
        self.reference[self.positions] = [pair[0] for pair in self.alleles]

    def vcf_lines(self, males=0, mark="|"):
        """The first samples are haploid."""
        count = males + (self.panel.shape[1] - males) // 2
        yield "##fileformat=VCFv4.2"
        yield f"##contig=<ID=X,length={len(self.reference)}>"
        yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">'
        names = "\t".join(f"S{number}" for number in range(count))
        yield f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{names}"
        calls = "\t{}" * males + f"\t{{}}{mark}{{}}" * (count - males)
        for at, (one, other), row in zip(self.positions, self.alleles, self.panel, strict=True):
            yield f"X\t{at + 1}\t.\t{one}\t{other}\t.\tPASS\t.\tGT" + calls.format(*row)

    def write_vcf(self, path, **options):
        text = "\n".join(self.vcf_lines(**options)) + "\n"
        path.write_bytes(gzip.compress(text.encode(), 1))
        return path

    def write_bam(self, path, depth, share):
        """The reads over the sites. The male's are deaminated, at 30% on the last base."""
        random = self.random
        sites = np.repeat(
            np.arange(len(self.positions)), random.poisson(depth, len(self.positions))
        )
        offsets, foreign = random.integers(READ, size=len(sites)), random.random(len(sites)) < share
        starts = self.positions[sites] - offsets
        under = self.reference[starts[:, None] + np.arange(READ)]
        bases, second = under.copy(), np.where(foreign, self.contaminant[sites], self.male[sites])
        letters = self.alleles.view("U1").reshape(-1, 2)
        bases[np.arange(len(sites)), offsets] = letters[sites, second.astype(int)]
        rates = (0.01 + 0.3 * 0.6 ** np.arange(READ)) * ~foreign[:, None]
        chance = random.random(bases.shape)
        bases[(bases == "C") & (chance < rates)] = "T"
        bases[(bases == "G") & (chance < rates[:, ::-1])] = "A"
        wrong = random.random(bases.shape) < 0.001
        bases[wrong] = random.choice(list("ACGT"), wrong.sum())
        header = {"SQ": [{"SN": "X", "LN": len(self.reference)}]}
        with pysam.AlignmentFile(path, "wb", header=header) as out:
            for n in np.argsort(starts):
                differ = np.flatnonzero(bases[n] != under[n])
                runs = np.diff(differ, prepend=-1, append=READ) - 1
                md = "".join(map("{}{}".format, runs, [*under[n, differ], ""]))
                line = f"r{n}\t{n % 2 * 16}\tX\t{starts[n] + 1}\t60\t{READ}M\t*\t0\t0\t"
                line += f"{''.join(bases[n])}\t{'?' * READ}\tMD:Z:{md}"
                out.write(pysam.AlignedSegment.fromstring(line, out.header))
        return path
