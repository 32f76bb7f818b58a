"""Which encoding a text file is in."""

import codecs
import re

from ruinlab.data.wording import option, quoted
from ruinlab.errors import DataError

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
