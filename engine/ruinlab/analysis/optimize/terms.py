"""The terms that a search moves, and the programme that each choice of them makes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from pydantic import ValidationError

from ruinlab.analysis.optimize.goal import MOST_TERMS, RETAINED_KEYS, Treaties
from ruinlab.compound import aggregate_loss
from ruinlab.errors import StudyError
from ruinlab.formatting import read_number, rounded
from ruinlab.model import (
    ExcessOfLoss,
    Line,
    PiecewiseLinear,
    Programme,
    RiskModel,
    Treaty,
    make_treaty,
)
from ruinlab.model.value import suggestion
from ruinlab.study.messages import faults
from ruinlab.study.prices import implied_loading, in_context

_WRITTEN = re.compile(r"(?:reinsurance\.)?(?:(\d{1,4})\.)?(\w+)(?:=(.+))?")
_MOST_CHOICES = 100
# A default range ends where the cover would be called on once in this many paths.
_RARELY = 1e-4


@dataclass(frozen=True)
class Term:
    """One number of one treaty, from `low` to `high`, or one of `choices`.

    The range is spread evenly in ln(1 + value/scale): by amounts below the scale, by ratios above.
    """

    treaty: int
    key: str
    low: float
    high: float
    scale: float
    choices: tuple[float, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.treaty}.{self.key}"

    def at(self, share: float, digits: int) -> float:
        """The value this far along the range, rounded as a broker would quote it."""
        if self.choices:
            return self.choices[min(int(share * len(self.choices)), len(self.choices) - 1)]
        if share in (0, 1):
            return self.high if share else self.low
        low, high = self._spread(self.low), self._spread(self.high)
        value = self.scale * math.expm1(low + share * (high - low))
        return min(max(rounded(value, digits), self.low), self.high)

    def holds(self, value: float | None) -> bool:
        if self.choices or value is None:
            return value in self.choices
        return self.low <= value <= self.high

    def share_of(self, value: float) -> float:
        low, high = self._spread(self.low), self._spread(self.high)
        return min(max((self._spread(value) - low) / (high - low), 0), 1) if high > low else 0.0

    def at_least(self, amount: float) -> "Term":
        """The part of a retention's range from this amount up, if it has any."""
        if self.key not in RETAINED_KEYS or self.high < amount:
            return self
        choices = tuple(choice for choice in self.choices if choice >= amount)
        return replace(self, low=choices[0] if choices else max(self.low, amount), choices=choices)

    def _spread(self, value: float) -> float:
        return math.log1p(value / self.scale)


def term_keys(kind: type[Treaty]) -> tuple[str, ...]:
    """The numbers that say what a kind of treaty covers. The first is its main term."""
    return tuple(
        key for key in kind.model_fields if key not in kind.price_keys and _number(kind, key)
    )


def _number(kind: type[Treaty], key: str) -> dict[str, Any]:
    """The JSON schema of a field that holds one number, with its bounds; empty for any other."""
    schema = kind.model_json_schema()["properties"][key]
    return next((one for one in schema.get("anyOf", [schema]) if one.get("type") == "number"), {})


def read_terms(written: Sequence[str], line: Line, horizon: float) -> tuple[Term, ...]:
    """Terms written as 0.retention, 0.retention=5:50 or 0.retention=5,10,20."""
    treaties = line.programme.treaties
    if not written and len(treaties) > MOST_TERMS:
        raise StudyError(f"vary: name at most {MOST_TERMS} terms to search, such as 0.retention.")
    main = [f"{place}.{term_keys(type(treaty))[0]}" for place, treaty in enumerate(treaties)]
    terms = tuple(_read_term(text, line, horizon) for text in written or main)
    names = [term.name for term in terms]
    for name in names:
        if names.count(name) > 1:
            raise StudyError(f"vary: {name} is named twice; keep one.")
    return terms


def with_terms(
    programme: Programme, values: Mapping[tuple[int, str], float], without: int | None = None
) -> Treaties | None:
    """The treaties with these values, keyed by place and key; None if they make no programme.

    Layers that touch go on touching, unless both sides of the joint are given.
    """
    tables = [treaty.model_dump() for treaty in programme.treaties]
    for (place, key), value in values.items():
        tables[place][key] = value
    for lower, upper in _joints(programme):
        if (lower, "limit") not in values:
            tables[lower]["limit"] = _tidy(tables[upper]["retention"] - tables[lower]["retention"])
        elif (upper, "retention") not in values:
            tables[upper]["retention"] = _tidy(tables[lower]["retention"] + tables[lower]["limit"])
    kept = [t for place, t in enumerate(tables) if place != without and t.get("ceded") != 0]
    try:
        treaties = tuple(make_treaty(table) for table in kept)
    except ValidationError:
        return None
    return None if any(Programme(treaties).overlaps()) else treaties


def by_loading(line: Line) -> Programme:
    """The line's programme at the same prices, each quote replaced by the loading it implies."""
    treaties = list(line.programme.treaties)
    for place, treaty in enumerate(treaties):
        if treaty.premium is not None:
            if (loading := implied_loading(line.prices[place])) is None:
                raise StudyError(
                    f"No claim reaches treaty {place + 1}, so its quoted premium says nothing of "
                    "the price at other terms. Give it a loading."
                )
            treaties[place] = treaty.model_copy(update={"premium": None, "loading": loading})
    return Programme(tuple(treaties))


def with_quotes(treaties: Treaties, line: Line, unquoted: Programme) -> Treaties:
    """Gives its quote back to each treaty that has its own terms and sees the same claims."""
    quotes = dict(zip(in_context(unquoted), line.programme.treaties, strict=True))
    return tuple(quotes.get(seen, seen[1]) for seen in in_context(Programme(treaties)))


def _tidy(amount: float) -> float:
    return rounded(amount, 14)


def _joints(programme: Programme) -> list[tuple[int, int]]:
    """The pairs of layers where one ends just where the next begins, from the bottom up."""
    joints = []
    for tower in programme.towers:
        layers = [(t, p) for p in tower if isinstance(t := programme.treaties[p], ExcessOfLoss)]
        layers.sort(key=lambda pair: pair[0].retention)
        for (below, lower), (above, upper) in pairwise(layers):
            if math.isclose(below.top, above.retention):
                joints.append((lower, upper))
    return joints


def _read_term(text: str, line: Line, horizon: float) -> Term:
    match = _WRITTEN.fullmatch(text.replace(" ", ""))
    if match is None:
        raise StudyError(f'vary: cannot read "{text}". Write it as 0.retention=5:50.')
    place, key, values = int(match[1] or 0), match[2], match[3]
    treaties = line.programme.treaties
    if place >= len(treaties):
        raise StudyError(f"vary: there is no treaty {place}; the last is {len(treaties) - 1}.")
    keys = term_keys(type(treaties[place]))
    if key not in keys:
        raise StudyError(f'vary: treaty {place} has no term "{key}". {suggestion(key, keys)}')
    term = _usual_range(place, key, line, horizon)
    if values is None:
        return term
    amounts = _read_amounts(text, values, treaties[place], place, key)
    choices = () if ":" in values else tuple(sorted(set(amounts)))
    return replace(term, low=min(amounts), high=max(amounts), choices=choices)


def read_span(text: str) -> list[float]:
    """The ends of LOW:HIGH, or the values of a list. A ValueError says how to write them."""
    parts = text.replace(" ", "").split(":" if ":" in text else ",")
    amounts = [read_number(part) for part in parts]
    if ":" not in text and any(re.fullmatch(r"0\d\d", part) for part in parts):
        raise ValueError("Commas part the values of a list, so write thousands without them.")
    numbers = [float(amount) for amount in amounts if not isinstance(amount, str)]
    if len(numbers) < len(parts) or (":" in text and (len(parts) != 2 or numbers[0] > numbers[1])):
        raise ValueError("Give finite numbers as LOW:HIGH, or a list such as 5,10,20.")
    if len(numbers) > _MOST_CHOICES:
        raise ValueError(f"List at most {_MOST_CHOICES} values, or give LOW:HIGH.")
    return numbers


def _read_amounts(text: str, values: str, treaty: Treaty, place: int, key: str) -> list[float]:
    try:
        amounts = read_span(values)
    except ValueError as error:
        raise StudyError(f'vary: cannot read "{text}". {error}') from None
    for amount in amounts:
        try:
            make_treaty(treaty.model_dump() | {key: amount})
        except ValidationError as error:
            ((_, fault), *_) = faults(error).items()
            raise StudyError(
                f"vary: {key}: {fault}.", {f"reinsurance.{place}.{key}": fault}
            ) from None
    return amounts


def _usual_range(place: int, key: str, line: Line, horizon: float) -> Term:
    """All of a share; an amount from nearly nothing to one that claims hardly ever reach."""
    treaty = line.programme.treaties[place]
    bounds = _number(type(treaty), key)
    if "maximum" in bounds:
        return Term(place, key, float(bounds.get("minimum", 0)), float(bounds["maximum"]), 1e6)
    if key == "lines":
        return Term(place, key, 0.5, 50.0, scale=1.0)
    typical, largest = _amounts_seen(treaty, key, line, horizon)
    largest = max(largest, getattr(treaty, key) or 0.0)
    low = float(bounds.get("minimum", rounded(typical / 10, 1)))
    return Term(place, key, low, rounded(1.05 * largest, 2), scale=typical)


def _amounts_seen(treaty: Treaty, key: str, line: Line, horizon: float) -> tuple[float, float]:
    """A small and a very large one of the amounts that this term is measured against."""
    claims, small = line.claims, line.attritional if treaty.covers_attritional else None
    mean = largest = 0.0
    if claims is not None:
        if treaty.per_claim is None:
            assert claims.listing is not None and claims.listing.sums_insured is not None
            insured = claims.listing.sums_insured
            return float(insured.mean()) / 4, float(insured.max())
        severity = claims.occurrence_severity() if treaty.per_event else claims.claims
        assert severity is not None
        moved = treaty.model_copy(update={key: 2 * (getattr(treaty, key) or 0.0) + severity.mean})
        if moved.per_claim != treaty.per_claim:
            rare = _RARELY / max(claims.arrivals.rate * horizon, 1.0)
            return severity.mean / 2, float(severity.isf(rare))
        # An annual term, measured against the year's total of the treaty's part of each claim.
        if treaty.per_claim != PiecewiseLinear():
            arrivals = claims.occurrences if treaty.per_event else claims.arrivals
            claims = RiskModel(severity.transformed(treaty.per_claim), arrivals)
        year = aggregate_loss(claims, tolerance=1e-2)
        mean = claims.expected_claims or severity.mean
        largest = max(year.value_at_risk(1 - _RARELY).value, claims.claims.mean, 1e-9 * mean)
    if small is not None:
        total = small.distribution
        mean, largest = (
            mean + small.mean,
            largest + float(total.isf(_RARELY) if total else small.mean),
        )
    return mean, largest * (1 + 3 * math.hypot(line.uncertainty.rate, line.uncertainty.size))
