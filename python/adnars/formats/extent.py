"""How far a workbook's sheets reach, found without loading them.

calamine reserves every cell of a sheet's rectangle, and aborts the process if it cannot.
"""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from typing import IO
from xml.parsers import expat

from adnars.errors import InputError
from adnars.options import PathLike

MAX_CELLS = 5_000_000
_MAX_UNPACKED = 1 << 28
_REFERENCE = re.compile(r"([A-Z]+)(\d+)")
# The kinds of record in .xlsb that start a row, and those that are a cell with a value.
_BINARY_ROW, _BINARY_CELLS = 0, range(2, 12)


def require_extent(sheet: str, rows: int, columns: int, path: PathLike) -> None:
    """Counted from A1."""
    if rows * columns > MAX_CELLS:
        letters = ""
        while columns:
            columns, letter = divmod(columns - 1, 26)
            letters = chr(ord("A") + letter) + letters
        raise InputError(
            f"{path}: the sheet {sheet} reaches to {letters}{rows}, which is over the limit of "
            f"{MAX_CELLS:,} cells; delete any stray cells below or beside the table"
        )


def require_small_sheets(raw: bytes, path: PathLike) -> None:
    """Of a workbook that is a zip archive: .xlsx, .xlsb or .ods."""
    with zipfile.ZipFile(io.BytesIO(raw)) as book:
        parts = [it for it in book.infolist() if it.filename.endswith((".xml", ".bin"))]
        if sum(part.file_size for part in parts) > _MAX_UNPACKED:
            raise InputError(f"{path}: unpacked, it is over the limit of {_MAX_UNPACKED:,} bytes")
        names, hidden = _sheets_by_part(book)
        for part in parts:
            file_name = part.filename.rpartition("/")[2]
            extent = _Extent(names.get(file_name, file_name), path)
            with book.open(part) as file:
                if part.filename == "content.xml":
                    _parse(file, extent.open_document_tag)
                elif re.search(r"sheets/[^/]+\.bin$", part.filename):
                    extent.binary_sheet(file.read())
                elif file_name in names.keys() - hidden:
                    _parse(file, extent.excel_tag)


def _sheets_by_part(book: zipfile.ZipFile) -> tuple[dict[str, str], set[str]]:
    """Each .xlsx sheet's name by that of its file, and the files that are hidden."""
    sheets, targets = [], {}

    def note(tag: str, attributes: dict[str, str]) -> None:
        if tag == "sheet":
            sheets.append(attributes)
        elif tag == "Relationship":
            targets[attributes["Id"]] = attributes["Target"].rpartition("/")[2]

    for name in book.namelist():
        if name.lower().endswith(("/workbook.xml", "/workbook.xml.rels")):
            with book.open(name) as file:
                _parse(file, note)
    found = {targets[sheet["id"]]: sheet for sheet in sheets if sheet.get("id") in targets}
    hidden = {part for part, sheet in found.items() if sheet.get("state", "visible") != "visible"}
    return {part: sheet["name"] for part, sheet in found.items()}, hidden


def _parse(file: IO[bytes], visit: Callable[[str, dict[str, str]], None]) -> None:
    """Visits each opening tag, with no namespaces."""
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: visit(
        tag.rpartition(":")[2], {key.rpartition(":")[2]: it for key, it in attributes.items()}
    )
    parser.ParseFile(file)


class _Extent:
    """Follows one file's cells. Those that have only a format do not count."""

    def __init__(self, sheet: str, path: PathLike) -> None:
        self.sheet, self.path = sheet, path
        self.row = self.column = self.rows = self.columns = 0

    def excel_tag(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif tag == "c" and (place := _REFERENCE.fullmatch(attributes.get("r", "").upper())):
            self.row, self.column = int(place[2]), 0
            for letter in place[1]:
                self.column = 26 * self.column + ord(letter) - ord("A") + 1
        elif tag == "c":
            self.column += 1
        elif tag in ("v", "is"):
            self._fill()

    def open_document_tag(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table":
            self.sheet = attributes.get("name", "")
            self.row = self.rows = self.columns = 0
        elif tag == "table-row":
            self.row, self.column = self.row + int(attributes.get("number-rows-repeated", 1)), 0
        elif tag in ("table-cell", "covered-table-cell"):
            self.column += int(attributes.get("number-columns-repeated", 1))
            if attributes.keys() & {"value-type", "formula"}:
                self._fill()

    def binary_sheet(self, data: bytes) -> None:
        for kind, content in _binary_records(data):
            if kind == _BINARY_ROW:
                self.row = int.from_bytes(content[:4], "little") + 1
            elif kind in _BINARY_CELLS:
                self.column = int.from_bytes(content[:4], "little") + 1
                self._fill()

    def _fill(self) -> None:
        self.rows, self.columns = max(self.rows, self.row), max(self.columns, self.column)
        require_extent(self.sheet, self.rows, self.columns, self.path)


def _binary_records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """A record starts with its kind and its size, each at seven bits a byte."""
    at = 0
    while at < len(data):
        numbers = [0, 0]
        for which in (0, 1):
            for shift in range(0, 28, 7):
                numbers[which] |= (data[at] & 0x7F) << shift
                at += 1
                if data[at - 1] < 0x80:
                    break
        yield numbers[0], data[at : (at := at + numbers[1])]
