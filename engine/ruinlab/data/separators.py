"""Which character separates a text file's columns."""

import re
from collections import Counter
from itertools import pairwise

from ruinlab.data.dates import DATE
from ruinlab.data.numerals import NUMBER
from ruinlab.data.sheet import text_column
from ruinlab.data.wording import option, quoted
from ruinlab.errors import DataError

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
    raise DataError(
        f"a line such as {quoted(numbers[0])} may be one number or two columns. "
        f'Set {option("separator")} to "none" or ",".'
    )


def _are_years(cells: tuple[str, ...]) -> bool:
    return all(re.fullmatch(r"19[5-9]\d|20[0-4]\d", cell) for cell in cells)


def _are_index(cells: tuple[str, ...]) -> bool:
    if len(cells) < 3 or not all(map(str.isdecimal, cells)):
        return False
    return all(int(after[:18]) == int(before[:18]) + 1 for before, after in pairwise(cells))
