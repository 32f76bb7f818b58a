"""Workbooks: xlsx, xls and ods.

The workbook library holds each sheet as a dense block and cannot be stopped once it allocates, so a
zipped workbook's XML is measured first: its bytes, its farthest cell, and the text that it repeats.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ruinlab.data import limits
from ruinlab.data.sheet import Sheet, mixed_column
from ruinlab.data.wording import listed, option, quoted
from ruinlab.errors import ChoiceError, DataError

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"

_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


def read_workbook(data: bytes, wanted: str | None) -> tuple[list[Sheet], tuple[str, ...]]:
    """The sheet wanted, or else all that are visible; and the names of all."""
    try:
        if data.startswith(ZIP_MARK):
            _check_unpacking(data)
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
    raise ChoiceError(
        f"it has no sheet {quoted(wanted)}. "
        f"Set {option('sheet')} to one of {listed(map(quoted, names), 12)}.",
        "sheet",
        names,
    )


def _read_sheet(book: CalamineWorkbook, name: str) -> Sheet:
    sheet = book.get_sheet_by_name(name)
    if sheet.end is None:
        return Sheet((), name)
    limits.check_shape(sheet.end[0] + 1, sheet.end[1] + 1)
    rows = sheet.to_python(skip_empty_area=False)
    return Sheet(tuple(mixed_column([row[i] for row in rows]) for i in range(len(rows[0]))), name)


# Ordinary workbooks unpack to 5 to 30 times their size.
_GREATEST_RATIO = 200
_ALWAYS_ALLOWED_BYTES = 20_000_000
_CHUNK_BYTES = 4_000_000

_XLSX_CELL = re.compile(rb"""[<:]c\s(?:[^<>]*?\s)?r=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>/]*>""")
_XLSX_SHARED = re.compile(rb"""\st=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,12})""")
_XLSX_STRING_END = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_ODS_TAG = re.compile(rb"<table:(?:covered-)?table(-row|-cell|)(\s[^<>]*|/?)>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d{1,18})""")


def _check_unpacking(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        allowed = max(_ALWAYS_ALLOWED_BYTES, _GREATEST_RATIO * len(data))
        allowed = min(allowed, limits.MAX_UNPACKED_BYTES)
        limits.check_unpacked_size(sum(part.file_size for part in archive.infolist()), allowed)
        # Reading a part stops at its declared size, and fails its checksum if that was false.
        if "content.xml" in archive.namelist():
            _check_ods(archive.read("content.xml"))
        else:
            _check_xlsx(archive)


def _check_xlsx(archive: zipfile.ZipFile) -> None:
    string_sizes = [
        len(entry)
        for name in archive.namelist()
        if name.lower().endswith("sharedstrings.xml")
        for entry in _XLSX_STRING_END.split(archive.read(name))
    ]
    text = cells = 0
    for part in archive.infolist():
        height = width = 0
        for chunk in _chunks(archive, part):
            if found := _XLSX_CELL.findall(chunk):
                height = max(height, max(int(row) for _, row in found))
                width = max(width, *map(_column_number, {letters for letters, _ in found}))
                limits.check_shape(height, width)
            places = map(int, _XLSX_SHARED.findall(chunk))
            text += sum(string_sizes[place] for place in places if place < len(string_sizes))
            limits.check_unpacked_size(text)
        cells += height * width
        limits.check_cells(cells)


def _chunks(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> Iterator[bytes]:
    """A part's bytes, cut after a cell's end."""
    rest = b""
    with archive.open(part) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            whole, end, rest = (rest + chunk).rpartition(b"c>")
            rest = rest[-_CHUNK_BYTES:]
            yield whole + end
    yield rest


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_ods(content: bytes) -> None:
    """Rows and cells carry repeat counts. Only those that hold a value take memory."""
    row = column = width = row_repeats = text = pending = end = 0
    for tag in _ODS_TAG.finditer(content):
        kind, attributes = tag.groups()
        text += pending * (tag.start() - end)
        pending, end = 0, tag.end()
        repeats = int(found[1]) if (found := _ODS_REPEATS.search(attributes)) else 1
        if not kind:
            row = width = 0
        elif kind == b"-row":
            row, column, row_repeats = row + repeats, 0, repeats
        else:
            column += repeats
            if b"value" in attributes:
                width, pending = max(width, column), repeats * row_repeats
                limits.check_shape(row, width)
    limits.check_unpacked_size(text + pending * (len(content) - end))
