"""How a text file is written: its encoding, and the character between its columns."""

import codecs
import re
from collections import Counter
from itertools import pairwise

from ruinlab.data.dates import DATE
from ruinlab.data.numerals import NUMBER
from ruinlab.data.sheet import text_column
from ruinlab.data.wording import option, quoted
from ruinlab.errors import ChoiceError, DataError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 65_536


def find_encoding(data: bytes, given: str | None) -> tuple[str, tuple[str, ...]]:
    """The encoding, and a note where it had to be inferred."""
    if given:
        _check(data, given)
        return given, ()
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding, ()
    head = data[:_SAMPLE_BYTES]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return ("utf-16-be" if even > odd else "utf-16-le"), ()
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        start = data.rfind(b"\n", 0, max(0, error.start - _SAMPLE_BYTES // 2)) + 1
        encoding = _code_page(data[start : start + _SAMPLE_BYTES])
        return encoding, (
            f"The file is not clean UTF-8 and was read as {encoding}. "
            f"If its words look wrong, set {option('encoding')}.",
        )
    return "utf-8", ()


def _check(data: bytes, encoding: str) -> None:
    try:
        data.decode(encoding)
    except UnicodeError:
        raise DataError(
            f"it is not written in {quoted(encoding)}. Change {option('encoding')} or leave it out."
        ) from None
    except (LookupError, ValueError):
        raise DataError(
            f"{option('encoding')} is {quoted(encoding)}, which is no known encoding. "
            'Try "utf-8", "utf-16" or "cp1252".'
        ) from None


def _code_page(sample: bytes) -> str:
    as_utf8 = sample.decode("utf-8", "replace")
    broken = as_utf8.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", as_utf8)) >= 2 * broken:
        return "utf-8"
    # Accents and currency signs stand alone among ASCII letters. A few of them are too little for
    # statistical detection, which then picks a page at random and loses € and £.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(len(run) for run in runs if len(run) > 2) < sum(map(len, runs)) / 4:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[: sample.rfind(b"\n") + 1] or sample).best()
    return best.encoding if best else "cp1252"


NONE = "\x1f"
"""Stands for "one column": a control character that no table holds."""

_BY_NAME = {"tab": "\t", "\\t": "\t", "space": " ", "none": NONE, "comma": ",", "semicolon": ";"}
_QUOTED = re.compile(r'"[^"]*"')
_COMMA_OUTSIDE_NUMBER = re.compile(r"(?<!\d),|,(?![\d-])")
_ONE_NUMBER = re.compile(r"\d{1,3}(,\d{3})+(\.\d*)?|\d+,\d{1,2}|\d+,\d+[eE][-+]?\d+")
_LINES = 400
# 1,200 then 2,500 then 3,100 may count up by chance; ten lines do not.
_SURE_INDEX = 10


def named_separator(given: str) -> str:
    separator = _BY_NAME.get(given.lower(), given)
    if len(separator) != 1 or separator in '"\r\n' or separator.isalnum():
        raise DataError(
            f"{option('separator')} is {quoted(given)}. "
            'Give one character such as ";", or "tab", "space" or "none".'
        )
    return separator


def find_separator(head: str, decimal: str | None, may_be_list: bool) -> str:
    """The separator that the file's first lines show. Only a list may have a single column."""
    if declared := re.match(r'"?sep=([^\w"\r\n])"?[\r\n]', head, re.IGNORECASE):
        return declared[1]
    unquoted = _QUOTED.sub('""', head)
    lines = [line for line in re.split(r"[\r\n]+", unquoted) if line.strip()][:_LINES]
    # Titles come first, so the later lines are the better witnesses.
    body = lines[len(lines) // 3 :]
    common = [mark for mark in "\t;|," if 2 * sum(mark in line for line in body) >= len(body) > 0]
    rivals = [mark for mark in common if mark != ","]
    if rivals:
        best = max(rivals, key=lambda mark: _regularity(lines, mark))
        wordy = 2 * sum(bool(_COMMA_OUTSIDE_NUMBER.search(line)) for line in body) > len(body)
        return "," if wordy and _regularity(lines, ",") > _regularity(lines, best) else best
    if len(lines) == 1:
        return _one_line_separator(lines[0])
    cells = text_column(lines)
    numbers = cells.matches(NUMBER)
    if may_be_list and 2 * numbers[len(lines) // 3 :].sum() > len(body):
        return _list_or_pairs(lines, numbers.tolist(), decimal)
    if common:
        spaced = text_column([word for line in body for word in line.split()])
        values = (spaced.matches(NUMBER) | spaced.matches(DATE)) & ~spaced.matches("^,|,$")
        return " " if len(spaced) > len(body) and values.all() else ","
    return " " if 2 * sum(" " in line.strip() for line in body) >= len(body) else NONE


def aligns_with_tabs(head: str) -> bool:
    """Whether runs of tabs line the columns up for the eye, and so part no blank cells."""
    rows = [
        line.split("\t")
        for line in head.splitlines()[:_LINES][: None if len(head) < 99_000 else -1]
    ]
    filled = [[place for place, cell in enumerate(row) if cell.strip()] for row in rows]
    widths = {len(row) for row, places in zip(rows, filled, strict=True) if len(places) > 1}
    filled = [places for places in filled if len(places) > 1]
    if len({tuple(places) for places in filled}) < 2:
        return False
    if not any(places[-1] - places[0] >= len(places) for places in filled):
        return False
    counts = {len(places) for places in filled}
    corner = filled[0][0] > 0
    spread = len({place for places in filled for place in places}) > max(counts) + corner
    return (len(counts) == 1 and not corner) or (len(widths) > 1 and spread)


def _regularity(lines: list[str], mark: str) -> int:
    """How many lines share the commonest count of this mark."""
    counts = Counter(line.count(mark) for line in lines if mark in line)
    return max(counts.values(), default=0)


def _one_line_separator(line: str) -> str:
    if text_column([line]).matches(NUMBER)[0] and line.count(",") < 2:
        return NONE
    return "," if ", " in line or " " not in line.strip() else " "


def _list_or_pairs(lines: list[str], is_number: list[bool], decimal: str | None) -> str:
    """Lines like 1990,25 are each one number, or two columns."""
    first = is_number.index(True)
    numbers = [line.strip() for line, number in zip(lines, is_number, strict=True) if number]
    heading = lines[first - 1] if first else ""
    for mark in ", ":
        if all(mark in line for line in numbers) and _are_pairs(numbers, heading, mark, decimal):
            return mark
    return NONE


def _are_pairs(numbers: list[str], heading: str, mark: str, decimal: str | None) -> bool:
    left, right = zip(*(line.split(mark, 1) for line in numbers), strict=True)
    padded = any(re.match(r"0\d", part) for part in right)
    if mark == " ":
        return len(heading.split()) == 2 and (_are_years(left) or _are_index(left))
    if heading:
        # "Amount, EUR" is one name: a separator has no space after it unless the rows' have.
        return bool(re.search(r",(?! )", heading)) and not padded
    if decimal == "," or not all(map(str.isdecimal, left)):
        return decimal != "," and _are_years(right)
    if _are_years(left) or _are_years(right):
        return True
    one_number = all(map(_ONE_NUMBER.fullmatch, numbers))
    if _are_index(left) and not padded:
        if not one_number or len(left) >= _SURE_INDEX:
            return True
    elif one_number or padded or not all(map(str.isdecimal, right)):
        return False
    elif decimal == ".":
        return True
    raise ChoiceError(
        f"a line such as {quoted(numbers[0])} may be one number or two columns. "
        f'Set {option("separator")} to "none" or ",".',
        "separator",
        ["none", ","],
    )


def _are_years(cells: tuple[str, ...]) -> bool:
    return all(re.fullmatch(r"19[5-9]\d|20[0-4]\d", cell) for cell in cells)


def _are_index(cells: tuple[str, ...]) -> bool:
    if len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return False
    return all(int(after[:18]) == int(before[:18]) + 1 for before, after in pairwise(cells))
