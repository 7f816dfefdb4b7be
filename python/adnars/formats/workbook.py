"""Excel and OpenDocument workbooks, as the text of their cells."""

import datetime
import io

from adnars.errors import InputError
from adnars.formats.extent import require_extent, require_small_sheets
from adnars.options import PathLike

MAGIC = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_sheets(raw: bytes, path: PathLike) -> dict[str, list[list[str]]]:
    """The rows of each sheet that is visible and holds something, from its first row."""
    import python_calamine as calamine

    sheets: dict[str, list[list[str]]] = {}
    try:
        if raw.startswith(MAGIC[0]):
            require_small_sheets(raw, path)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(raw))
        for about in book.sheets_metadata:
            is_grid = about.typ == calamine.SheetTypeEnum.WorkSheet
            if not is_grid or about.visible != calamine.SheetVisibleEnum.Visible:
                continue
            if (sheet := book.get_sheet_by_name(about.name)).start is None:
                continue
            top, left = sheet.start
            # The old .xls has too few cells to abort the process, but enough to stall it.
            require_extent(about.name, top + sheet.height, left + sheet.width, path)
            rows = [list(map(_text, row)) for row in sheet.to_python()]
            # A cell that is merged down the rows, as a sample over its lanes, holds for each.
            for (first, column), (last, _) in sheet.merged_cell_ranges or ():
                if first >= top and left <= column < left + sheet.width:
                    for row in rows[first - top + 1 : last - top + 1]:
                        row[column - left] = rows[first - top][column - left]
            sheets[about.name] = [[] for _ in range(top)] + rows
    except (KeyboardInterrupt, InputError):
        raise
    except BaseException as cause:  # A panic in calamine is no Exception.
        raise InputError(f"{path}: not a workbook that can be read: {cause}") from None
    return sheets


def only_sheet(sheets: dict[str, list[list[str]]], path: PathLike) -> list[list[str]]:
    if len(sheets) > 1:
        raise InputError(
            f"{path}: any of the sheets {', '.join(sheets)} may be the table; "
            "hide the others, or save it alone"
        )
    return next(iter(sheets.values()), [])


def _text(value: object) -> str:
    """A workbook stores the name 7 as 7.0, and the name 2024-03-01 as a time."""
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return " ".join(str(value).strip().splitlines())
