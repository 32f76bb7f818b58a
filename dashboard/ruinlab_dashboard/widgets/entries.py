"""Between a value in a study and the line of text that a visitor types for it."""

import json
import re
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from ruinlab.formatting import read_number

_STEPS = re.compile(r"(\S+) to (\S+) in (\d{1,9})( log)?")
_LONGEST = 20_000


def read_entry(text: str, many: bool = False) -> Any:
    """What the text means, or the text itself, for the study's check to refuse by name.

    Understands 0.15 or 0,15, 15%, 1e5, any TOML value, and a span: "0 to 0.5 in 41", or
    "… in 41 log". With `many`, "1, 2, 3" and "1" are lists.
    """
    line = " ".join(text.replace("−", "-").split())
    if len(line) > _LONGEST:
        return text
    if steps := _STEPS.fullmatch(line):
        span = {"start": read_number(steps[1]), "stop": read_number(steps[2]), "num": int(steps[3])}
        return {**span, "scale": "log"} if steps[4] else span
    if many and not any(bracket in line for bracket in "[{"):
        # Items are parted by a comma and a space, so that 1,000 is not read as 1 and 0.
        parts = re.split(r" ?[,;] | ?;| ", line.replace(" %", "%").rstrip(",;"))
        items = [read_number(item, len(parts) == 1) for item in parts]
        return items if not any(isinstance(item, str) for item in items) else _list(line, text)
    value = read_number(line)
    return _toml(line, text) if isinstance(value, str) else value


def write_entry(value: Any) -> str:
    """The line that `read_entry` turns back into this value."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, Mapping) and set(value) - {"scale"} == {"start", "stop", "num"}:
        log = " log" if value.get("scale") == "log" else ""
        return f"{_grouped(value['start'])} to {_grouped(value['stop'])} in {value['num']}{log}"
    if isinstance(value, list | tuple) and value and all(type(x) in (int, float) for x in value):
        return ", ".join(map(_inline, value))
    return _grouped(value)


def write_share(value: Any) -> str:
    """The same as a percentage, which cannot be taken for a hundred times itself."""
    if isinstance(value, list | tuple) and value:
        return ", ".join(map(write_share, value))
    if type(value) not in (int, float) or not 0 < abs(value) < 1e6 or abs(value) < 1e-9:
        return write_entry(value)
    return f"{(Decimal(repr(value)) * 100).normalize():f}%"


def _grouped(value: Any) -> str:
    """A large whole number with commas, where `read_number` is sure to read them as grouping."""
    text = _inline(value)
    grouped = f"{int(text):,}" if text.isdecimal() and len(text) > 4 else text
    return grouped if read_number(grouped) == value else text


def _list(line: str, otherwise: str) -> Any:
    return _toml(f"[{line}]", otherwise)


def _toml(line: str, otherwise: str) -> Any:
    try:
        return tomllib.loads(f"value = {line}")["value"]
    except (ValueError, RecursionError):
        return otherwise


def _inline(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (
            f"{_key(key)} = {_inline(item)}" for key, item in value.items() if item is not None
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_inline, value))}]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False, default=str)


def _key(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else json.dumps(key, ensure_ascii=False)
