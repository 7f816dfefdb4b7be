"""CRAM, which htslib turns into a temporary BAM of just the part that is needed."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pysam

from adnars.alignments.selection import Contig, Selection
from adnars.errors import InputError

# pysam's samtools redirects the whole process's streams while it runs.
_ONE_AT_A_TIME = threading.Lock()
_URL = re.compile(r"(\||URL=)*[a-z][a-z0-9+.-]*://[^:/]*(:\d+)?[^:]*", re.IGNORECASE)
# htslib passes over a UR tag that is plainly a URL, but would open these as addresses.
_DISGUISED_URL = re.compile(
    r"\tUR:((file:[a-z][a-z0-9+.-]+:|(?!file:)[a-z][a-z0-9+.-]+:(?!//)|[^\t\n]*##idx##)[^\t\n]*)",
    re.IGNORECASE,
)


def read_header(path: Path) -> tuple[list[tuple[str, int]], str]:
    with (
        _quietly(path, "it cannot be read"),
        pysam.AlignmentFile(_local(path), check_sq=False) as file,
    ):
        contigs, text = list(zip(file.references, file.lengths, strict=True)), str(file.header)
    if found := _DISGUISED_URL.search(text):
        raise InputError(
            f"{path}, header: UR:{found[1]} is neither a file nor a URL; "
            "remove it with `samtools reheader`"
        )
    return contigs, text


def mapped_records(path: Path) -> list[int]:
    with _quietly(path, "it cannot be read"):
        table = str(pysam.samtools.idxstats(_local(path)))
    return [int(line.split("\t")[2]) for line in table.splitlines()[:-1]]


def convert(
    path: Path, contigs: list[Contig], selection: Selection, scratch: Path, threads: int
) -> Path:
    bam = scratch / "converted.bam"
    words = ["-1", "--no-PG", "-@", str(threads - 1), "-o", str(bam)]
    if fasta := selection.indexed_fasta or _write_reference(contigs, selection, scratch):
        words += ["-T", str(fasta)]
    with _quietly(path, "it is damaged, or needs --reference, the FASTA that it was made with"):
        if selection.windows:
            names = [contig.name for contig in contigs]
            rows = (
                f"{names[contig]}\t{start}\t{end}\n" for contig, start, end in selection.windows
            )
            (scratch / "windows.bed").write_text("".join(rows))
            words += [
                "-M",
                "-L",
                str(scratch / "windows.bed"),
                "-X",
                _local(path),
                str(_index(path, scratch)),
            ]
        elif selection.contig is None or len(contigs) == 1:
            words.append(_local(path))
        else:
            region = f"{{{contigs[selection.contig].name}}}"
            if selection.span:
                region += f":{selection.span[0] + 1}-{selection.span[1]}"
            words += ["-X", _local(path), str(_index(path, scratch)), region]
        pysam.samtools.view(*words, catch_stdout=False)
    return bam


def _index(path: Path, scratch: Path) -> Path:
    for index in (Path(f"{path}.crai"), path.with_suffix(".crai"), scratch / "made.crai"):
        if index.exists():
            return index
    pysam.samtools.index(_local(path), str(index))
    return index


def _write_reference(contigs: list[Contig], selection: Selection, scratch: Path) -> Path | None:
    fasta = scratch / "cram-reference.fa"
    Path(f"{fasta}.fai").unlink(missing_ok=True)
    with fasta.open("wb") as file:
        for contig in contigs:
            wanted = selection.contig in (None, contig.number)
            if wanted and (letters := selection.reference(contig.number)):
                # A circle that was folded is elongated again.
                file.write(b">%s\n%s\n" % (contig.name.encode(), (letters * 2)[: contig.length]))
    return fasta if fasta.stat().st_size else None


def _local(path: Path) -> str:
    """So that htslib takes no name for an option or an address."""
    return str(path.absolute())


@contextmanager
def _local_references() -> Iterator[None]:
    """htslib looks references up along REF_PATH. Leave it the folders there, and no server."""
    given = os.environ.get("REF_PATH")
    places = filter(None, _URL.sub("", given or "").split(":"))
    os.environ["REF_PATH"] = ":".join(_local(Path(place)) for place in places) or os.devnull
    try:
        yield
    finally:
        if given is None:
            del os.environ["REF_PATH"]
        else:
            os.environ["REF_PATH"] = given


@contextmanager
def _quietly(path: Path, advice: str) -> Iterator[None]:
    verbosity = pysam.set_verbosity(0)
    try:
        with _ONE_AT_A_TIME, _local_references():
            yield
    except (OSError, ValueError, pysam.utils.SamtoolsError) as cause:
        truncated = "truncated" in str(cause) and isinstance(cause, OSError)
        cause_in_words = "the file is truncated" if truncated else f"this is CRAM, and {advice}"
        raise InputError(f"{path}: {cause_in_words}") from None
    finally:
        pysam.set_verbosity(verbosity)
