"""A made-up panel with a known tree, and libraries from it."""

import gzip
import shutil
from itertools import product

import numpy as np

import adnars
from libraries import write_fasta

SIZE = 4000
RANKS = ("order", "family", "genus", "species")
BRANCHES = (0.07, 0.06, 0.04, 0.025)


def evolved(random, genome, length):
    """Mostly transitions, mostly at every third base, and an indel for each 60 of them."""
    codes = np.searchsorted(np.frombuffer(b"ACGT", np.uint8), np.frombuffer(genome.encode(), "u1"))
    rates = np.resize([0.5, 0.2, 2.3], len(codes)) * length
    changes = random.choice([2, 1, 3], len(codes), p=[0.85, 0.08, 0.07])
    codes ^= changes * (random.random(len(codes)) < rates)
    for _ in range(random.poisson(length * len(codes) / 60)):
        at = random.integers(len(codes) - 3)
        codes = np.concatenate(
            [codes[:at], random.integers(4, size=3 * (at % 2)), codes[at + 3 * (1 - at % 2) :]]
        )
    return "".join(np.array(list("ACGT"))[codes])


def reverse_complement(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def lineage(path):
    """`abba` is the species Genusabb a, of the family Abidae, of the order Aiformes."""
    genus = f"Genus{path[:3]}"
    names = f"{path[0].upper()}iformes", f"{path[:2].title()}idae", genus, f"{genus} sp{path[3]}"
    return dict(zip(RANKS, names, strict=True))


class Zoo:
    """Two orders, of two families, of three genera, of two species. The panel lacks `abc`, `bbaa`,
    and its genomes start anywhere, on either strand."""

    def __init__(self, folder, seed=0):
        self.folder, self.random = folder, np.random.default_rng(seed)
        self.genomes = {"": "".join(self.random.choice(list("ACGT"), SIZE))}
        for depth, length in enumerate(BRANCHES, 1):
            for path in map("".join, product(*("ab", "ab", "abc", "ab")[:depth])):
                self.genomes[path] = evolved(self.random, self.genomes[path[:-1]], length)
        kept = [it for it in self.genomes if len(it) == 4 and it != "bbaa" and it[:3] != "abc"]
        self.panel = {path: self._turned(self.genomes[path]) for path in kept}
        self.fasta = write_fasta(folder / "panel.fa", **self.panel)
        rows = [("accession", *RANKS), *((path, *lineage(path).values()) for path in kept)]
        self.table = folder / "panel.tsv"
        self.table.write_text("".join("\t".join(row) + "\n" for row in rows))
        self.options = {"species": self.fasta, "taxonomy": self.table, "index_cache": folder / "c"}
        self.flags = [
            it for key, path in self.options.items() for it in (f"--{key.replace('_', '-')}", path)
        ]
        self._made = 0

    def _turned(self, genome):
        at = self.random.integers(len(genome))
        return (
            genome[at:] + genome[:at] if at % 2 else reverse_complement(genome[at:] + genome[:at])
        )

    def library(self, genome, depth, **options):
        """Of a species, by its path, or of any bases."""
        self._made += 1
        prefix = self.folder / f"library{self._made}"
        source = write_fasta(prefix.with_suffix(".fa"), own=self.genomes.get(genome, genome))
        options = {"format": "molecules", "seed": self._made, **options}
        return adnars.simulate_library(source, output=prefix, depth=depth, **options).files

    def reads(self, genome, depth, **options):
        return self.library(genome, depth, **options)[0]

    def mixed(self, *parts, name=None):
        """Each read is named by the number of its part, and then its own."""
        self._made += 1
        path = self.folder / f"{name or self._made}.fq"
        with path.open("w") as out:
            for number, part in enumerate(parts):
                for at, (_, bases, qualities) in enumerate(records(part)):
                    out.write(f"@{number}-{at}\n{bases}\n+\n{qualities}\n")
        return path

    def identify(self, *reads, **options):
        return adnars.identify_taxa(*reads, **(self.options | options))

    def raw(self, name, *parts):
        """As a sequencer gives them, from each part's genome, depth and options."""
        path = self.folder / f"{name}.fq.gz"
        with path.open("wb") as out:
            for genome, depth, options in parts:
                with self.reads(genome, depth, format="single", cycles=150, **options).open(
                    "rb"
                ) as part:
                    shutil.copyfileobj(part, out)
        return path


def records(path):
    raw = path.read_bytes()
    lines = (gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw).decode().splitlines()
    return list(zip(lines[::4], lines[1::4], lines[3::4], strict=True))


def genbank(accession, organism, taxa, bases):
    rows = (bases[at : at + 60].lower() for at in range(0, len(bases), 60))
    origin = "".join(
        f"{60 * number + 1:9} {' '.join(row[at : at + 10] for at in range(0, len(row), 10))}\n"
        for number, row in enumerate(rows)
    )
    return (
        f"LOCUS       {accession:<16} {len(bases):>11} bp    DNA     circular MAM 03-APR-2023\n"
        f"DEFINITION  {organism} mitochondrion, complete genome.\n"
        f"ACCESSION   {accession}\nVERSION     {accession}.1\nKEYWORDS    RefSeq.\n"
        f"SOURCE      mitochondrion {organism}\n  ORGANISM  {organism}\n"
        f"            Eukaryota; Metazoa; Chordata; Craniata; Vertebrata; Euteleostomi;\n"
        f"            {'; '.join(taxa)}.\n"
        f"FEATURES             Location/Qualifiers\n     source          1..{len(bases)}\n"
        f'                     /organism="{organism}"\nORIGIN      \n{origin}//\n'
    )
