"""Text files: CSV, TSV and bare lists of numbers."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ruinlab.data import limits
from ruinlab.data.dialect import (
    NONE,
    aligns_with_tabs,
    find_encoding,
    find_separator,
    named_separator,
)
from ruinlab.data.numerals import NUMBER
from ruinlab.data.options import TableOptions
from ruinlab.data.sheet import Column, Sheet, tidy
from ruinlab.data.wording import option
from ruinlab.errors import DataError
from ruinlab.formatting import counted

_HEAD_CHARACTERS = 100_000
# Few enough rows that their Python lists die young and never reach a full garbage collection.
_ROWS_AT_ONCE = 500
_CONTROL = re.compile(r"[\x01-\x08\x0e-\x19\x1c-\x1f]")


def read_delimited(data: bytes, options: TableOptions, may_be_list: bool) -> Sheet:
    encoding, notes = find_encoding(data, options.encoding)
    head = _lines(data, encoding).read(_HEAD_CHARACTERS)
    _check_is_table(head)
    if options.separator:
        separator = named_separator(options.separator)
    else:
        separator = find_separator(head, options.decimal, may_be_list)
    _check_size(data, separator)
    if separator == "\t" and aligns_with_tabs(head):
        data = re.sub(r"\t[ \t]*", "\t", data.decode(encoding, "replace")).encode(
            "utf-8", "replace"
        )
        encoding, notes = "utf-8", (*notes, "A run of tabs was read as one separator.")
    rows, lines = _split_plainly(data, encoding, separator) or _split(data, encoding, separator)
    if lines > len(rows):
        notes += (f"Quoted cells hold {counted(lines - len(rows), 'line break')}.",)
    cells, lengths = Column(tidy(rows.flatten())), rows.value_lengths().fill_null(0).to_numpy()
    if np.count_nonzero(lengths) == 1 and cells.matches(f"{NUMBER}|^$").all():
        limits.check_shape(len(cells), 1)
        return Sheet((cells,), notes=notes)
    if separator == NONE and not options.separator and re.search(r"\d,\d", head):
        notes += (
            f"Each line was read as one number. If commas part columns, set {option('separator')}.",
        )
    return Sheet(_columns(cells, lengths), None, notes, separator, lengths)


def _lines(data: bytes, encoding: str) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace", newline="")


def _check_is_table(head: str) -> None:
    markup = re.match(
        r'\s*(<(\?xml|!doctype|html|table)|%PDF|\{\s*"|\[\s*[\[{])', head, re.IGNORECASE
    )
    if markup or len(_CONTROL.findall(head)) > len(head) / 50:
        raise DataError("it is not a table. Save it as CSV, xlsx, xls, ods or Parquet.")


def _check_size(data: bytes, separator: str) -> None:
    letters = np.frombuffer(data, np.uint8)
    feeds, returns, marks = (
        int(np.count_nonzero(letters == mark.encode()[-1])) for mark in ("\n", "\r", separator)
    )
    lines = max(feeds, returns, 1)
    limits.check_shape(lines, 1)
    limits.check_cells(lines + marks * (separator != " "))


def _split_plainly(data: bytes, encoding: str, separator: str) -> tuple[pa.ListArray, int] | None:
    """As `_split`, many times faster, where no quotes hide a separator or a line break."""
    if separator == " " or not separator.isascii():
        return None
    text = data.decode(encoding, "replace").encode("utf-8", "replace")
    if b"\r" in text:
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    lines = pc.split_pattern(pa.array([text.removesuffix(b"\n")], pa.string()), "\n").flatten()
    if b'"' in text:
        mark = rf"\x{ord(separator):02x}"
        cell = f'(?: *"[^"{mark}]*"|[^"{mark}]*)'
        if not pc.all(pc.match_substring_regex(lines, f"^{cell}(?:{mark}{cell})*$")).as_py():
            return None
        lines = pc.replace_substring(lines, '"', "")
    sizes = pc.binary_length(lines).to_numpy()
    if sizes.max() > csv.field_size_limit():
        return None
    if not sizes.all():
        lines = pc.if_else(sizes > 0, lines, None)
    return pc.split_pattern(lines, separator), len(lines)


def _split(data: bytes, encoding: str, separator: str) -> tuple[pa.ListArray, int]:
    """The rows, and the lines that they took."""
    try:
        return _parse(_lines(data, encoding), separator, strict=True)
    except csv.Error:
        pass
    # A stray quote is harmless within its line. Left open, it would swallow the rows below.
    for number, line in enumerate(_lines(data, encoding), 1):
        if len(line) > csv.field_size_limit():
            raise DataError(f"row {number} is too long. Check {option('separator')}.")
        if '"' in line and _leaves_quote_open(line, separator):
            raise DataError(f'row {number} opens a quote (") and does not close it. Mend that row.')
    return _parse(_lines(data, encoding), separator, strict=False)


def _leaves_quote_open(line: str, separator: str) -> bool:
    return len(list(csv.reader([line, ""], delimiter=separator, skipinitialspace=True))) == 1


def _parse(lines: Iterator[str], separator: str, strict: bool) -> tuple[pa.ListArray, int]:
    if separator == " ":
        lines = map(str.strip, lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    kind = pa.list_(pa.string())
    chunks, cells = [pa.array([], kind)], 0
    while rows := list(islice(reader, _ROWS_AT_ONCE)):
        chunks.append(pa.array(rows, kind))
        cells += len(chunks[-1].values)
        limits.check_cells(cells)
    return pa.concat_arrays(chunks), reader.line_num


def _columns(cells: Column, lengths: np.ndarray) -> tuple[Column, ...]:
    width = int(lengths.max(initial=0))
    limits.check_shape(len(lengths), width)
    starts = np.cumsum(lengths) - lengths
    return tuple(
        Column(cells.text.take(pa.array(starts + place, mask=lengths <= place)).fill_null(""))
        for place in range(width)
    )
