"""The one place that turns a user's file into text: compression, encodings and line ends."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from adnars.errors import InputError
from adnars.formats import workbook
from adnars.options import PathLike

MAX_BYTES = 1 << 30
_STREAM_FROM = 1 << 25
_LONGEST_LINE = 1 << 26
GZIP_MAGIC = b"\x1f\x8b"
# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_OTHER_SCRIPT = re.compile(rb"[\x80-\xff]{3}")
_ESCAPED_TO_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(0x80, 0x100)
}
_END_OF_FILE_MARK = "\x1a"
_ODD_SPACE = re.compile("[\xa0\u1680\u2000-\u200a\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")


def read_text(path: PathLike, limit: int = MAX_BYTES) -> str:
    """The file's text with LF line ends, whether gzipped or not, in any usual encoding."""
    return decode(read_all(path, limit), path)


def read_all(path: PathLike, limit: int) -> bytes:
    raw = read_bytes(path, limit + 1)
    if len(raw) > limit:
        raise InputError(f"{path}: larger than the limit of {limit:,} bytes for such a file")
    return raw


def read_lines(path: PathLike) -> Iterator[str]:
    """As `read_text`, but a large file is streamed, and must then be UTF-8."""
    if len(raw := read_bytes(path, _STREAM_FROM)) < _STREAM_FROM:
        yield from decode(raw, path).split("\n")
        return
    with _opened(path) as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(f"{path}: a line is over the limit of {_LONGEST_LINE:,} bytes")
            yield line.decode(errors="replace").rstrip("\r\n").removeprefix("\ufeff")


def read_bytes(path: PathLike, size: int) -> bytes:
    """Up to `size` bytes from the file's start, unpacked if it is gzipped."""
    with _opened(path) as file:
        return _read_up_to(file, size)


def read_blocks(path: PathLike, size: int) -> Iterator[bytes]:
    """The whole file, unpacked, in blocks of `size` bytes and then what is left."""
    with _opened(path) as file:
        while block := _read_up_to(file, size):
            yield block


@contextmanager
def _opened(path: PathLike) -> Iterator[IO[bytes] | gzip.GzipFile]:
    try:
        with Path(path).open("rb") as file:
            yield gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == GZIP_MAGIC else file
    except EOFError:
        raise InputError(f"{path}: the file is truncated") from None
    except (gzip.BadGzipFile, zlib.error):
        raise InputError(f"{path}: the compressed data is corrupt") from None
    except OSError as cause:
        raise InputError(f"{path}: {cause.strerror}") from None


def decode(raw: bytes, path: PathLike) -> str:
    if raw.startswith(workbook.MAGIC):
        rows = workbook.only_sheet(workbook.read_sheets(raw, path), path)
        return "".join("\t".join(cells).rstrip() + "\n" for cells in rows)
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as cause:
        if encoding != "utf-8":
            raise InputError(f"{path}, byte {cause.start}: not valid {encoding}") from None
        text = _western(raw, path)
    text = text.rstrip("\0" + _END_OF_FILE_MARK)
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def as_printed(name: str) -> str:
    """One spelling for names that print alike: plain spaces, composed accents, nothing unseen."""
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", _ODD_SPACE.sub(" ", name))).strip()


def _western(raw: bytes, path: PathLike) -> str:
    """What is not UTF-8 is Windows-1252, unless it has whole words of some other script."""
    if b"\0" not in raw and (word := _OTHER_SCRIPT.search(raw)):
        line = raw.count(b"\n", 0, word.start()) + 1
        raise InputError(
            f"{path}, line {line}: the text's encoding cannot be told; save it as UTF-8"
        )
    return raw.decode(errors="surrogateescape").translate(_ESCAPED_TO_WESTERN)


def _read_up_to(file: IO[bytes] | gzip.GzipFile, size: int) -> bytes:
    # In steps, since one read of `size` would reserve that much memory at once.
    parts = []
    while size and (part := file.read(min(size, 1 << 24))):
        parts.append(part)
        size -= len(part)
    return b"".join(parts)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:512]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > 0.4 * len(start) and min(even, odd) < 0.05 * len(start):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"
