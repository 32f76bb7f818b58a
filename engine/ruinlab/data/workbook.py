"""Workbooks: xlsx, xls and ods."""

import io
import zipfile
import zlib
from collections.abc import Sequence

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ruinlab.data import limits
from ruinlab.data.sheet import Sheet, mixed_column
from ruinlab.data.unpacking import check_unpacking
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import DataError

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"

_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


def read_workbook(data: bytes, wanted: str | None) -> tuple[list[Sheet], tuple[str, ...]]:
    """The sheet wanted, or else all that are visible; and the names of all."""
    try:
        if data.startswith(ZIP_MARK):
            check_unpacking(data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
            names = tuple(sheet.name for sheet in sheets)
            visible = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
            chosen = [_find(wanted, names)] if wanted else visible
            return [_read_sheet(book, name) for name in chosen], names
    except DataError:
        raise
    except BaseException as error:
        # The library's Rust core reports some damage as a panic, which is no Exception.
        if not isinstance(error, (*_DAMAGE, ValueError)) and "Panic" not in type(error).__name__:
            raise
        raise DataError(
            "it cannot be opened as a workbook: it is damaged, has a password, or is another kind "
            "of file. Save it again as xlsx or CSV."
        ) from None


def _find(wanted: str, names: Sequence[str]) -> str:
    alike = [name for name in names if name.strip().casefold() == wanted.strip().casefold()]
    if alike:
        return alike[0]
    if wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(names):
        return names[int(wanted) - 1]
    raise DataError(
        f"it has no sheet {quoted(wanted)}. "
        f"Set {option('sheet')} to one of {listed(map(quoted, names), 12)}."
    )


def _read_sheet(book: CalamineWorkbook, name: str) -> Sheet:
    sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return Sheet((), name)
    limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
    rows = sheet.to_python(skip_empty_area=False)
    return Sheet(tuple(mixed_column([row[i] for row in rows]) for i in range(len(rows[0]))), name)
