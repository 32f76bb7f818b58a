"""How large a file may be. Each limit is checked before the work that it guards."""

from ruinlab.errors import DataError

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 400_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000
MAX_PERIODS = 250

_ADVICE = "Keep only the rows and columns that you need, and save them as CSV."


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"it holds {size / 1e6:,.0f} MB, past the limit of {MAX_FILE_BYTES / 1e6:,.0f} MB. "
            + _ADVICE
        )


def check_unpacked_size(size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    if size > limit:
        raise DataError(
            f"it unpacks to {size / 1e6:,.0f} MB or more, past the limit of {limit / 1e6:,.0f} MB "
            f"for a file of its size. {_ADVICE}"
        )


def check_shape(rows: int, columns: int) -> None:
    _check_count(rows, MAX_ROWS, "rows")
    _check_count(columns, MAX_COLUMNS, "columns")
    check_cells(rows * columns)


def check_cells(cells: int) -> None:
    _check_count(cells, MAX_CELLS, "cells")


def check_periods(count: int, what: str) -> None:
    if count > MAX_PERIODS:
        raise DataError(
            f"it has {count:,} {what}, past a triangle's limit of {MAX_PERIODS}. "
            "If it is a triangle, group its periods into quarters or years."
        )


def _check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise DataError(f"it spans {count:,} {what}, past the limit of {limit:,}. {_ADVICE}")
