"""Finds the sequence that belongs to a contig: in the user's FASTA, or among the bundled ones."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from adnars import data
from adnars.alignments.file import Alignments, Contig
from adnars.alignments.selection import Filters, Selection
from adnars.dna import LETTERS, encode, origin_in, places_of, places_on
from adnars.errors import InputError
from adnars.formats.fasta import read_fasta
from adnars.options import PathLike
from adnars.references.contigs import is_mitochondrial, plain_name

HOMININ = 0.035
"""A reference within this divergence of the rCRS is human; a chimpanzee's is 9% away."""
LARGEST_TO_LOAD = 50_000_000
_SURE_TAGS = 10
_TURNED = 0.2
"""Tags that differ from the rCRS at more of their sites are not on its numbering."""
_LEAST_REPEAT = 20
_MOST_ELONGATION = 3000


@cache
def human_references() -> dict[str, str]:
    files = {"rCRS": data.RCRS, "hg19 chrM": data.HG19_CHRM}
    return {name: read_fasta(path)[0].sequence for name, path in files.items()}


@lru_cache(maxsize=4)
def human_origin(reference: str) -> int:
    """Where the rCRS opens on this reference. T2T-CHM13's chrM, for one, opens at its 577."""
    rcrs = human_references()["rCRS"]
    is_alike = abs(len(reference) - len(rcrs)) <= HOMININ * len(rcrs)
    return origin_in(reference, rcrs) if is_alike and reference != rcrs else 0


def human_places(reference: str) -> NDArray[np.int32] | None:
    """Each site of the rCRS on a hominin's circle, wherever that opens, or -1 where it lacks it."""
    origin = human_origin(reference)
    turned = reference[origin:] + reference[:origin]
    if (places := places_on(human_references()["rCRS"], turned, HOMININ)) is None:
        return None
    return np.where(places < 0, places, (places + origin) % len(reference)).astype(np.int32)


def is_human(reference: str) -> bool:
    return human_places(reference) is not None


def bundled_for(contig: Contig) -> dict[str, str]:
    """The human references that a contig of this length could be, as it is or elongated."""
    references = human_references()
    exact = {name: bases for name, bases in references.items() if len(bases) == contig.length}
    if exact or not is_mitochondrial(*contig.names):
        return exact
    return {
        name: bases
        for name, bases in references.items()
        if not contig.length or 0 < contig.length - len(bases) <= _MOST_ELONGATION
    }


def unnamed_references(alignments: Alignments, contig: Contig) -> dict[str, str]:
    """As `bundled_for`, but with the bases that the reads' MD tags give, where those differ.

    Other references have the rCRS's length: the RSRS, any genome that was put on its numbering,
    and T2T-CHM13's chrM, which opens at another base.
    """
    bundled = bundled_for(contig)
    if len(bundled) != 1 or alignments.is_cram:
        return bundled
    (bases,) = bundled.values()
    source = alignments.source(Selection(Filters()))
    try:
        told = source.bases_by_md_tags(contig.number, bases, alignments.threads)
    except InputError:
        # The tags are stale, or else the file is damaged, which reading it will report.
        return bundled
    letters = np.frombuffer(bases.encode(), np.uint8)
    amended = letters.copy()
    for code, letter in enumerate(LETTERS[:4]):
        amended[told == 1 << code] = letter
    # Tags that contradict each other were left behind when the reads were edited.
    contradicted = np.count_nonzero(told & (told - 1))
    if np.count_nonzero(amended != letters) <= _SURE_TAGS * contradicted:
        return bundled
    if np.count_nonzero(amended != letters) > _TURNED * np.count_nonzero(told):
        amended = np.where(told > 0, amended, _turned_to(bases, amended, told > 0))
    return {"MD tags": amended.tobytes().decode()}


def _turned_to(bases: str, told: NDArray[np.uint8], is_told: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """The circle of `bases`, turned and aligned to the letters that the tags told."""
    import edlib

    spectra = [
        np.fft.rfft(letters[:, None] == LETTERS[:4], axis=0)
        for letters in (np.frombuffer(bases.encode(), np.uint8), told * is_told)
    ]
    turn = int(np.fft.irfft(spectra[0] * spectra[1].conj(), len(bases), axis=0).sum(axis=1).argmax())
    turned, sparse = bases[turn:] + bases[:turn], np.where(is_told, told, ord("?")).astype(np.uint8)
    anything = [("?", base) for base in "ACGTN"]
    found = edlib.align(sparse.tobytes().decode(), turned, task="path", additionalEqualities=anything)
    places = places_of(found["cigar"])
    return np.where(places < 0, LETTERS[0], LETTERS[encode(turned)[places]]).astype(np.uint8)


def fold(sequence: str) -> str:
    """Without the copy of its start that was appended for mapping round the origin."""
    at = sequence.find(
        sequence[:_LEAST_REPEAT], max(len(sequence) - _MOST_ELONGATION, len(sequence) // 2)
    )
    return sequence[:at] if at > 0 and sequence.startswith(sequence[at:]) else sequence


class Reference:
    """The user's FASTA. A genome-sized one is read a contig at a time, through an index."""

    def __init__(self, path: PathLike, alignments: Alignments) -> None:
        self.path, self._alignments = Path(path), alignments
        self.indexed_fasta: Path | None = None
        if self.path.is_file() and self.path.stat().st_size > LARGEST_TO_LOAD:
            self._open_indexed()
        else:
            self._sequences = {record.name: record.sequence for record in read_fasta(path)}
            self.lengths = {name: len(bases) for name, bases in self._sequences.items()}
        self._unclaimed = self.lengths.keys() - alignments.known_names()
        self._plain = {plain_name(name): name for name in sorted(self._unclaimed)}

    def name_for(self, contig: Contig) -> str | None:
        """The record with the contig's name, or with another name for the same thing."""
        for name in (*contig.names, contig.name.removeprefix("chr"), f"chr{contig.name}"):
            if name in self.lengths:
                return name
        if (same := self._plain.get(plain_name(contig.name))) is not None:
            return same
        if len(self.lengths) == len(self._alignments.contigs) == 1:
            return next(iter(self.lengths))
        if is_mitochondrial(*contig.names):
            others = [name for name in self._unclaimed if is_mitochondrial(name)]
            if len(others) == 1 or (len(self.lengths) == 1 and self._unclaimed):
                return (others or list(self._unclaimed))[0]
        return None

    def sequence_for(self, contig: Contig, *, circular: bool = False) -> str | None:
        """`None` where the FASTA lacks the contig. A circle is folded, and may be the shorter."""
        if (name := self.name_for(contig)) is None:
            return None
        sequence = self._fetch(name) if self.indexed_fasta else self._sequences[name]
        sequence = fold(sequence) if circular else sequence
        extra = contig.length - len(sequence)
        elongated = circular and _LEAST_REPEAT <= extra <= _MOST_ELONGATION
        if contig.length and extra and not elongated:
            raise InputError(
                f"{self.path}: the reference does not fit {self._alignments.path}: {name} has "
                f"{len(sequence):,} bases, but the reads were mapped to {contig.length:,}"
            )
        return sequence

    def letters(self, contig: int) -> bytes | None:
        """As a linear `Selection` asks for them."""
        sequence = self.sequence_for(self._alignments.contigs[contig])
        return sequence.encode() if sequence else None

    def require_any(self) -> list[Contig]:
        """The contigs that the FASTA has; there must be one, unless there are no contigs at all."""
        shared = [contig for contig in self._alignments.contigs if self.name_for(contig)]
        if self._alignments.contigs and not shared:
            raise InputError(
                f"{self.path}: the reference does not fit {self._alignments.path}: it has none of "
                f"the contigs ({self._alignments.contig_names()})"
            )
        return shared

    def _open_indexed(self) -> None:
        import pysam

        # Through links, so that a missing index is made in the scratch folder.
        self.indexed_fasta = self._alignments.scratch() / "reference.fa"
        for suffix in ("", ".fai", ".gzi"):
            if (beside := Path(f"{self.path}{suffix}")).exists():
                Path(f"{self.indexed_fasta}{suffix}").symlink_to(beside.absolute())
        verbosity = pysam.set_verbosity(0)
        try:
            self._file = pysam.FastaFile(str(self.indexed_fasta))
        except (OSError, ValueError):
            raise InputError(
                f"{self.path}: a FASTA this large must be plain or made by bgzip, with lines of "
                "one length, as `samtools faidx` needs"
            ) from None
        finally:
            pysam.set_verbosity(verbosity)
        self.lengths = dict(zip(self._file.references, self._file.lengths, strict=True))

    def _fetch(self, name: str) -> str:
        try:
            return self._file.fetch(name).upper()
        except (OSError, ValueError):
            raise InputError(
                f"{self.path}: {name} cannot be read; is its .fai out of date?"
            ) from None
