"""The user's genomes, each with its names."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from adnars.errors import InputError
from adnars.formats.fasta import read_fasta
from adnars.formats.genbank import is_genbank, read_genbank
from adnars.formats.taxonomy import RANKS, accession_key, read_taxonomy
from adnars.formats.text import read_blocks
from adnars.identify.names import Names, from_header, from_lineage
from adnars.options import PathLike
from adnars.summary import Notice, notices_that_apply
from adnars.wording import printable, some_names

MAX_BASES = 100_000_000
MAX_GENOMES = 10_000
"""The tree is built from the distances between every two."""
_MAX_FASTA_BYTES = 5 * MAX_BASES
_SAYS_LINEAR = re.compile(r"\blinear\b|\bpartial\b|\bcircular=(false|no?)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Genome:
    accession: str
    names: Names
    """From the highest rank down."""
    circular: bool

    @property
    def name(self) -> str:
        return next(reversed(self.names.values()), self.accession)


@dataclass(frozen=True)
class Panel:
    genomes: list[Genome]
    sequences: list[str]
    warnings: list[Notice]


def read_panel(files: Sequence[PathLike], taxonomy: PathLike | None, clade: str | None) -> Panel:
    table = read_taxonomy(taxonomy) if taxonomy is not None else None
    listed = table.names if table else {}
    is_listed = any(_is_of(names, clade) for names in listed.values())
    if clade and not is_listed and not any(map(is_genbank, files)):
        raise InputError(f"{files[0]}: --clade needs GenBank, or a --taxonomy that has {clade}")
    genomes, sequences, bases = [], [], 0
    seen: dict[str, str] = {}
    repeated, empty, unlisted = [], [], []
    for path in files:
        for genome, sequence, has_lineage in _records(path, clade, listed):
            if not sequence.strip("N"):
                empty.append(genome.accession)
            elif genome.accession not in seen:
                seen[genome.accession] = sequence
                genomes.append(genome)
                sequences.append(sequence)
                bases += len(sequence)
                if table and not has_lineage:
                    unlisted.append(genome.accession)
            elif seen[genome.accession] == sequence:
                repeated.append(genome.accession)
            else:
                raise InputError(f"{path}: another genome of the panel is named {genome.accession}")
            if bases > MAX_BASES or len(genomes) > MAX_GENOMES:
                raise too_large(path, f"{MAX_BASES:,} bases or {MAX_GENOMES:,} genomes")
    if not genomes:
        cause = f"no genome is of the clade {clade}" if clade else "no record has any bases"
        raise InputError(f"{', '.join(map(str, files))}: {cause}")
    if len(unlisted) == len(genomes):
        raise InputError(
            f"{taxonomy}: it has none of the panel's accessions, such as {unlisted[0]}"
        )
    others = table.other_columns if table else []
    possible = {
        "repeated_genomes": (
            bool(repeated),
            f"Given twice, and used once: {some_names(repeated)}.",
        ),
        "empty_genomes": (bool(empty), f"Left out, having no bases: {some_names(empty)}."),
        "not_in_taxonomy": (
            bool(unlisted),
            f"{taxonomy} lacks {some_names(unlisted)}; names were taken from the FASTA's headers.",
        ),
        "not_a_rank": (bool(others), f"{taxonomy}: not ranks, so not read: {some_names(others)}."),
    }
    return Panel(_completed(genomes), sequences, notices_that_apply(possible))


def too_large(path: PathLike, limit: str) -> InputError:
    return InputError(
        f"{path}: the panel has more than {limit}; keep a part of it with --clade, such as "
        "--clade Mammalia, or fewer genomes of each species"
    )


def _records(
    path: PathLike, clade: str | None, listed: dict[str, Names]
) -> Iterator[tuple[Genome, str, bool]]:
    """Each genome of the clade, its sequence, and whether its names are more than a header's."""
    if Path(path).exists() and not Path(path).is_file():
        raise InputError(f"{path}: a panel must be a file, by which its index is found again")
    if is_genbank(path):
        for entry in read_genbank(path, clade):
            names = from_lineage(entry.organism, entry.lineage)
            names |= listed.get(accession_key(entry.accession), {})
            yield Genome(entry.accession, names, entry.circular), entry.sequence, True
        return
    _require_fasta(path)
    # A few genomes that are added to a clade, as archaic hominins are, need not spell it out.
    in_clade = {key for key, names in listed.items() if _is_of(names, clade)}
    for record in read_fasta(path):
        known = listed.get(accession_key(record.name))
        names = known or from_header(record)
        if not in_clade or not known or accession_key(record.name) in in_clade:
            circular = not _SAYS_LINEAR.search(record.description)
            yield Genome(record.name, names, circular), record.sequence, bool(known)


def _is_of(names: Names, clade: str | None) -> bool:
    return clade is not None and clade.casefold() in map(str.casefold, names.values())


def _require_fasta(path: PathLike) -> None:
    """And no larger than a panel can be, before it is parsed."""
    size = 0
    for block in read_blocks(path, 1 << 24):
        if not size and b">" not in block:
            raise InputError(f"{path}: this is neither GenBank nor FASTA")
        if (size := size + len(block)) > _MAX_FASTA_BYTES:
            raise too_large(path, f"{MAX_BASES:,} bases")


def _completed(genomes: list[Genome]) -> list[Genome]:
    """With the higher ranks that a genome lacks, where its relatives agree on them."""
    above: dict[tuple[str, str], dict[str, set[str]]] = {}
    for genome in genomes:
        for rank, name in genome.names.items():
            known = above.setdefault((rank, name), {})
            for higher in set(RANKS[: RANKS.index(rank)]).intersection(genome.names):
                known.setdefault(higher, set()).add(genome.names[higher])
    completed = []
    for genome in genomes:
        names = dict(genome.names)
        for rank in filter(names.__contains__, reversed(RANKS)):
            for higher, choices in above[rank, names[rank]].items():
                if len(choices) == 1:
                    names.setdefault(higher, *choices)
        ordered = {rank: printable(names[rank]) for rank in RANKS if rank in names}
        completed.append(Genome(genome.accession, ordered, genome.circular))
    return completed
