"""From a path or an upload to the one sheet to be read. A file is known by its content."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from ruinlab.data import limits
from ruinlab.data.delimited import read_delimited
from ruinlab.data.frames import PARQUET_MARK, read_frame, read_parquet
from ruinlab.data.numerals import NUMBER
from ruinlab.data.options import TableOptions
from ruinlab.data.sheet import Sheet
from ruinlab.data.wording import listed, option, quoted
from ruinlab.data.workbook import XLS_MARK, ZIP_MARK, read_workbook
from ruinlab.errors import DataError

Source: TypeAlias = Path | str | bytes | pd.DataFrame | pd.Series | np.ndarray | list[float]

# A sheet with under this share of another's rows of numbers is its cover, notes or summary.
_MINOR_SHARE = 0.1


@dataclass(frozen=True)
class Contents:
    sheets: list[Sheet]
    sheet_names: tuple[str, ...]
    sha256: str


def source_name(source: Source, name: str | None) -> str:
    if isinstance(source, str | os.PathLike):
        return name or Path(source).name or str(source)
    return name or ("the file" if isinstance(source, bytes) else "the data")


def read_contents(source: Source, options: TableOptions, may_be_list: bool = True) -> Contents:
    if isinstance(source, str | os.PathLike):
        source = _read_bytes(Path(source))
    data = source if isinstance(source, bytes) else b""
    limits.check_file_size(len(data))
    names: tuple[str, ...] = ()
    if data.startswith((ZIP_MARK, XLS_MARK)):
        sheets, names = read_workbook(data, options.sheet)
    elif options.sheet:
        raise DataError(f"it is no workbook and has no sheets. Leave {option('sheet')} out.")
    elif not isinstance(source, bytes):
        sheets = [read_frame(source)]
        data = repr([column.text.to_pylist() for column in sheets[0].columns]).encode()
    elif data.startswith(PARQUET_MARK):
        sheets = [read_parquet(data)]
    else:
        sheets = [read_delimited(data, options, may_be_list)]
    sheets = [sheet for sheet in sheets if any(column.filled.any() for column in sheet.columns)]
    if not sheets:
        what = f"the sheet {quoted(options.sheet)}" if options.sheet else "it"
        raise DataError(f"{what} is empty. Export the data again.")
    return Contents(sheets, names, hashlib.sha256(data).hexdigest())


def choose_sheet(contents: Contents, suits: Callable[[Sheet], bool]) -> Sheet:
    """The one sheet that holds the data, preferring those that suit the reader."""
    sheets = contents.sheets
    if len(sheets) > 1:
        sheets = _major([sheet for sheet in sheets if suits(sheet)] or sheets)
    if len(sheets) > 1:
        raise DataError(
            f"the sheets {listed((quoted(sheet.name or '') for sheet in sheets), 12)} could each "
            f"be the one. Name it with {option('sheet')}."
        )
    (sheet,) = sheets
    others = [quoted(name) for name in contents.sheet_names if name != sheet.name]
    if not others:
        return sheet
    note = f"Read the sheet {quoted(sheet.name or '')}, and not {listed(others)}."
    return replace(sheet, notes=(note, *sheet.notes))


def _major(sheets: list[Sheet]) -> list[Sheet]:
    sizes = [np.any([c.matches(NUMBER) for c in sheet.columns], axis=0).sum() for sheet in sheets]
    largest = sheets[int(np.argmax(sizes))]
    return [
        sheet
        for sheet, size in zip(sheets, sizes, strict=True)
        if size > max(1, _MINOR_SHARE * max(sizes))
        or sheet is largest
        or (size and any(sheet.row(0)) and sheet.row(0) == largest.row(0))
    ]


def _read_bytes(path: Path) -> bytes:
    try:
        if not path.is_file():
            problem = "is not a file" if path.exists() else "does not exist"
            raise DataError(f"{path} {problem}. Check the path.")
        limits.check_file_size(path.stat().st_size)
        return path.read_bytes()
    except OSError as error:
        raise DataError(f"it cannot be opened: {error.strerror}.") from None
