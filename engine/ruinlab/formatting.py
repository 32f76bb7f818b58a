"""Numbers as people read them: the same in the terminal, on the page and in the report."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ruinlab.model import Treaty

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?"
MISSING = "—"
_SMALLEST_PLAIN_PERCENT = 1e-6


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, with grouped thousands: 1,234,568 or 0.01235."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    if value == 0:
        return "0"
    if not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    text = f"{value:,.{_decimals(value, digits)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def read_number(text: str, may_be_list: bool = False) -> float | int | str:
    """What was typed: 0.15, 0,15, 15%, 1e5 or 100,000. A doubtful "1,234" stays text."""
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3}){2,5}|[1-9]\d{0,2},000", text):
        return int(text.replace(",", ""))
    if re.fullmatch(r"[-+]?\d{1,30}(_\d{3}){0,6}", text):
        return int(text)
    # A comma before three digits could part thousands, unless a zero leads.
    if re.fullmatch(r"[-+]?(0,\d+|\d+,(\d\d?|\d{4,}))( ?%)?", text) and not may_be_list:
        text = text.replace(",", ".")
    if re.fullmatch(_NUMBER + " ?%", text):
        return float(Decimal(text.rstrip("% ")) / 100)
    return float(text) if re.fullmatch(_NUMBER, text) else text


def rounded(value: float, digits: int) -> float:
    """To this many significant digits."""
    return float(f"{value:.{digits}g}")


def tenths(value: float | None) -> str:
    """A score such as AIC, of which only differences matter: one decimal, whatever its size."""
    return f"{value:,.1f}" if value is not None and math.isfinite(value) else number(value)


def money(value: float | None, unit: str = "", digits: int = 4) -> str:
    """An amount with its unit, where it has both."""
    text = number(value, digits)
    return f"{text} {unit}" if unit and value is not None and math.isfinite(value) else text


def with_unit(name: str, unit: str) -> str:
    """A heading or an axis name, such as "Initial capital u, DKK m"."""
    return f"{name}, {unit}" if unit else name


def percent(share: float | None, digits: int = 3) -> str:
    """A probability or a ratio. One just short of 1 never reads as 100%."""
    if share is None or not math.isfinite(share):
        return number(share)
    if 0.99 < share < 1:
        digits = max(digits, min(_decimals(1 - share, 1), 10))
    return f"{number(100 * share, digits)}%"


def span(left: str, right: str) -> str:
    """An interval's two ends. After a minus sign, a dash would read as another."""
    return f"{left} to {right}" if left.startswith("-") else f"{left}–{right}"


def with_interval(value: float, low: float, high: float, unit: str = "") -> str:
    """An estimate to the digits that its interval supports: 212 DKK m (208–217)."""
    suffix = f" {unit}" if unit else ""
    if not (math.isfinite(value) and math.isfinite(high - low) and high > low):
        ends = f" ({span(number(low), number(high))})" if high > low else ""
        return money(value, unit) + ends
    middle, left, right = _rounded_alike(value, low, high)
    return f"{middle}{suffix} ({span(left, right)})"


def with_known_ends(value: float, low: float, high: float, unit: str = "") -> str:
    """The same for an estimate that may lack an end or its value: 45 (at least 17), at least 17."""
    if all(map(math.isfinite, (value, low, high))):
        return with_interval(value, low, high, unit)
    ends = {"at least": low, "at most": high}
    known = {words: rounded(end, 2) for words, end in ends.items() if math.isfinite(end)}
    if not math.isfinite(value):
        return ", ".join(f"{words} {money(end, unit)}" for words, end in known.items()) or MISSING
    bound = next((f"{words} {number(end)}" for words, end in known.items()), "no interval")
    return f"{money(rounded(value, 2), unit)} ({bound})"


def percent_with_interval(share: float, low: float, high: float) -> str:
    """A probability as 1.9% (1.8–2.0); one never seen reads "below 0.004%", not zero."""
    if share == 0 and high > 0:
        step = 10.0 ** math.floor(math.log10(100 * high))
        return f"below {number(math.ceil(100 * high / step) * step, 1)}%"
    if share == 1 and low < 1:
        places = _decimals(100 * (1 - low), 1)
        return f"above {math.floor(100 * low * 10**places) / 10**places:.{places}f}%"
    if not high > low or 100 * high < _SMALLEST_PLAIN_PERCENT:
        ends = f" ({span(percent(low, 2), percent(high, 2))})" if high > low else ""
        return percent(share) + ends
    middle, left, right = _rounded_alike(100 * share, 100 * low, 100 * high)
    return f"{middle}% ({span(left, right)})"


def years(value: float) -> str:
    """A length of time: "1 year", "2.5 years"."""
    text = number(value, 3)
    return f"{text} year" if text == "1" else f"{text} years"


def duration(seconds: float) -> str:
    """A wait, as roughly as it can be known: "40 s", "12 min", "3.5 h"."""
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{number(seconds / 3600, 2)} h"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def layer_text(retention: float, limit: float | None, digits: int) -> str:
    """As a broker writes it: 10 xs 5."""
    width = "unlimited" if limit is None else number(limit, digits)
    return f"{width} xs {number(retention, digits)}"


def treaty_text(treaty: "Treaty") -> str:
    """Any treaty's cover as the market describes it: "950 xs 50, 2 reinstatements at 100%"."""
    terms = treaty.model_dump(exclude={"kind", *treaty.price_keys}, exclude_defaults=True)
    parts = [treaty.kind.replace("_", " ")]
    if treaty.kind == "quota_share":
        parts = [f"{percent(terms.pop('ceded'), 5)} quota share"]
    elif treaty.kind == "surplus":
        parts.append(f"{number(terms.pop('lines'), 5)} lines of {number(terms.pop('line'), 5)}")
    elif treaty.kind in ("excess_of_loss", "stop_loss"):
        layer = layer_text(terms.pop("retention"), terms.pop("limit", None), 5)
        layer += " per event" if terms.pop("per", None) else ""
        parts = [*parts, layer] if treaty.kind == "stop_loss" else [layer]
    prices = terms.pop("reinstatements", None)
    for key, value in terms.items():
        written = number(value, 5) if isinstance(value, float) else value
        parts += [f"{key.replace('_', ' ')} {written}"] if value else []
    return ", ".join(parts if prices is None else [*parts, _reinstatements_text(prices)])


def programme_text(treaties: "Iterable[Treaty]") -> str:
    return " + ".join(map(treaty_text, treaties)) or "no cover"


def _reinstatements_text(prices: Sequence[float]) -> str:
    runs = [(len(list(run)), f"at {percent(x, 5)}" if x else "free") for x, run in groupby(prices)]
    whole = counted(len(prices), "reinstatement")
    if len(runs) > 1:
        return f"{whole} ({', '.join(f'{count} {price}' for count, price in runs)})"
    return f"{whole} {runs[0][1]}" if runs else "no reinstatement"


def scenario_text(swept: Mapping[str, float]) -> str:
    """One point of a sweep: "arrivals_rate = 120, claims_sigma = 0.8"."""
    return ", ".join(f"{name} = {number(value, 6)}" for name, value in swept.items())


def _decimals(value: float, digits: int) -> int:
    return max(0, digits - 1 - math.floor(math.log10(abs(value))))


def _rounded_alike(value: float, low: float, high: float) -> list[str]:
    # The last digit shown is the first that the interval's half-width moves by two or more.
    places = -math.floor(math.log10((high - low) / 4))
    return [f"{round(x, places) + 0.0:,.{max(places, 0)}f}" for x in (value, low, high)]
