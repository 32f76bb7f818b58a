"""From a path or an upload to the one sheet to be read. A file is known by its content."""

import hashlib
import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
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
from ruinlab.data.wording import about_file, listed, option, quoted
from ruinlab.data.workbook import XLS_MARK, ZIP_MARK, read_workbook
from ruinlab.errors import ChoiceError, DataError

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


def choose_sheet(contents: Contents, suits: Callable[[Sheet], int]) -> Sheet:
    """The one sheet that holds the data, among those that suit the reader best.

    A sheet that would be refused must still suit, or a lesser one would be read in its place.
    """
    sheets = contents.sheets
    if len(sheets) > 1:
        ranks = [suits(sheet) for sheet in sheets]
        sheets = _major([s for s, rank in zip(sheets, ranks, strict=True) if rank == max(ranks)])
    if len(sheets) > 1:
        names = [sheet.name or "" for sheet in sheets]
        raise ChoiceError(
            f"the sheets {listed(map(quoted, names), 12)} could each be the one. "
            f"Name it with {option('sheet')}.",
            "sheet",
            names,
        )
    (sheet,) = sheets
    others = [quoted(name) for name in contents.sheet_names if name != sheet.name]
    if not others:
        return sheet
    note = f"Read the sheet {quoted(sheet.name or '')}, and not {listed(others)}."
    return replace(sheet, notes=(note, *sheet.notes))


def about_sheet(contents: Contents, sheet: Sheet) -> AbstractContextManager[None]:
    """Names the sheet in any refusal, where the workbook has several."""
    several = len(contents.sheet_names) > 1
    return about_file(f"sheet {quoted(sheet.name or '')}") if several else nullcontext()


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
