"""Tables as people save them: workbooks, any separator, quotes, padding, and blank rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from adnars.errors import InputError
from adnars.formats import workbook
from adnars.formats.text import decode, read_all
from adnars.options import PathLike
from adnars.summary import Notice
from adnars.wording import some_names

_SEPARATORS = "\t;,|"
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\t;, ]*\n', re.IGNORECASE)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.' \u00a0\u202f])\d{3}(\1\d{3})*", re.ASCII)
# With more digits before an exponent, a spreadsheet has rounded the number.
_WHOLE = re.compile(r"\d+[.,]0{1,2}|\d([.,]\d)?[eE]\+?\d\d?", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#(N/A|NV|[A-Z]+[!?]|DIV/0!)")
_MOST_DIGITS = 15
_LINES_TO_JUDGE_BY = 200
_MAX_BYTES = 1 << 27


@dataclass(frozen=True)
class Row:
    line: int
    """Counted from 1, for messages."""
    cells: list[str]
    """Trimmed, with no empty cells at the end."""

    @property
    def is_comment(self) -> bool:
        return is_comment(self.cells[0])


def is_comment(text: str) -> bool:
    """A spreadsheet's failed formula also starts with `#`, and must not be passed over."""
    return text.startswith("#") and not _SPREADSHEET_ERROR.fullmatch(text)


def read_table(path: PathLike, fits: Callable[[list[Row]], bool] = bool) -> list[Row]:
    """Every row that holds something. The caller decides which is the header.

    Of a workbook with several sheets, the one that `fits`.
    """
    if not (raw := read_all(path, _MAX_BYTES)).startswith(workbook.MAGIC):
        return split_table(decode(raw, path), path)

    def rows(sheet: list[list[str]]) -> list[Row]:
        return _filled([Row(number, cells) for number, cells in enumerate(sheet, 1)])

    sheets = workbook.read_sheets(raw, path)
    fitting = {name: sheet for name, sheet in sheets.items() if fits(rows(sheet))}
    return rows(workbook.only_sheet(fitting or dict(list(sheets.items())[:1]), path))


def sample_rows(rows: list[Row], name: int, path: PathLike) -> tuple[list[Row], list[Notice]]:
    """Those that are not comments, where the column `name` names samples, as `#12` does.

    `#A12` may be a name too, so the notice tells of the samples that were left out.
    """
    kept, left_out = [], []
    for row in rows:
        if not row.is_comment or (name == 0 and row.cells[0][1:2].isdigit()):
            kept.append(row)
        elif name == 0 and len(row.cells) > 1 and row.cells[0][1:2].strip("# "):
            left_out.append(row.cells[0])
    message = f"{path}: rows that start with # were taken for comments: {some_names(left_out)}."
    return kept, [Notice("rows_left_out", message)] if left_out else []


def split_table(text: str, path: PathLike) -> list[Row]:
    if declared := _DECLARED_SEPARATOR.match(text):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        lines = enumerate(text.split("\n"), 1)
        rows = [Row(number, [cell.strip('"') for cell in line.split()]) for number, line in lines]
    else:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as cause:
            raise InputError(f"{path}, line {reader.line_num}: {cause}") from None
    return _filled(rows)


def _filled(rows: list[Row]) -> list[Row]:
    for row in rows:
        while row.cells and not row.cells[-1]:
            row.cells.pop()
    return [row for row in rows if row.cells]


def column_key(name: str) -> str:
    """A column's name without case, spaces or punctuation: `Sample_ID` is `sampleid`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def parse_number(cell: str) -> float:
    """A number with a decimal point or a decimal comma; raises ValueError."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def whole_number(cell: str) -> int | None:
    """A position or a count, also as spreadsheets write it: 1,234,567 or 1234567.0 or 1e+06."""
    if not cell.isdecimal():
        if _GROUPED.fullmatch(cell):
            cell = re.sub(r"\D", "", cell)
        elif _WHOLE.fullmatch(cell) and (value := parse_number(cell)).is_integer():
            cell = str(int(value))
        else:
            return None
    return int(cell) if len(cell) <= _MOST_DIGITS else None


def _separator(text: str) -> str:
    """The separator that splits the most lines into the same number of cells."""
    lines = text.split("\n", _LINES_TO_JUDGE_BY)[:_LINES_TO_JUDGE_BY]
    lines = [re.sub(r'"[^"]*"', "x", line) for line in lines if line.strip()]

    def agreement(counts: list[int]) -> int:
        return max(Counter(filter(None, counts)).values(), default=0)

    scores = {mark: agreement([line.count(mark) for line in lines]) for mark in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    spaces = agreement([len(line.split()) - 1 for line in lines])
    return best if 2 * scores[best] > spaces else " "
