"""The shocks: which of them apply to a study, and what each does to its model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from pydantic import ConfigDict, Field

from ruinlab.analysis.trials import Trial
from ruinlab.errors import RuinlabError
from ruinlab.model import Company, Line, Value
from ruinlab.model.value import Number
from ruinlab.study import ResolvedStudy

LINES_BY_DEFAULT = 6
RETURN_PERIOD = 200
COMPANY_SIZES = {"reserves": 0.1, "loss_ratio": 0.05, "correlation": 0.5}
_FARTHEST = {"claim_rate": 3.0, "premium": 1.0, "correlation": 0.99}
_MOST_GROSS_OVER_NET = 1e6


class Shocks(Value):
    """The size of each shock. One of 0 is left out; one left empty is applied where it can be."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    claim_size: Number = Field(
        default=0.1, ge=0, lt=1, title="Claim size ±", description="Every claim, by this share"
    )
    claim_rate: Number = Field(
        default=0.1, ge=0, lt=1, title="Claim rate ±", description="Claims a year, by this share"
    )
    premium: Number = Field(
        default=0.05, ge=0, lt=1, title="Premium ±", description="The premium, by this share"
    )
    interest: Number = Field(
        default=0.01, ge=0, le=0.5, title="Interest ±", description="Interest, by this much"
    )
    reserves: Number | None = Field(
        default=None, ge=0, lt=1, title="Reserves up", description="All reserves up, by this share"
    )
    loss_ratio: Number | None = Field(
        default=None,
        ge=0,
        lt=1,
        title="Loss ratio up",
        description="A line's loss ratio up, by so many points",
    )
    correlation: Number | None = Field(
        default=None,
        ge=0,
        lt=1,
        title="Correlations up",
        description="Every correlation up, this share of the way to 1",
    )
    event_loss: Number | None = Field(
        default=None,
        ge=0,
        title="Event's gross loss",
        description="The event's gross loss, in place of its table's mean",
    )
    event: str | None = Field(
        default=None,
        max_length=200,
        title="Event",
        description="The event that strikes: its id, or any name",
    )
    line: str | None = Field(
        default=None,
        title="Line",
        description="The only line whose loss ratio rises, and that the event strikes",
    )


@dataclass(frozen=True)
class Shock:
    """An input that is moved: a size's name in `Shocks`, or "event", whose move is a gross loss."""

    input: str
    moves: tuple[float, ...]
    line: str = ""
    event: str = ""

    @property
    def adverse(self) -> float:
        """The move that does harm."""
        return self.moves[0 if self.input in ("premium", "interest") else -1]

    @property
    def farthest(self) -> float:
        """The size at which the reverse stress test gives up."""
        return _FARTHEST.get(self.input, 10.0)

    def applied(self, base: Trial, move: float) -> Trial:
        model = base.model
        match self.input:
            case "claim_size":
                return base.with_model(model.with_claims_scaled(1 + move))
            case "claim_rate":
                return base.with_model(model.with_rate_scaled(1 + move))
            case "premium":
                return base.with_model(model, 1 + move)
            case "interest":
                rate = {"interest": model.investment.interest + move}
                earning = model.investment.model_copy(update=rate)
                return replace(base, model=replace(model, investment=earning))
            case "event":
                return replace(base, loss=net_loss(self.struck(base), move))
            case "loss_ratio":
                line = self.struck(base)
                factor = 1 + move * line.premium / line.expected_claims
                if not isinstance(model, Company):
                    return base.with_model(model.with_claims_scaled(factor))
                place = self._place(model)
                worse = model.lines[place].with_claims_scaled(factor)
                return base.with_model(model.with_line(place, worse))
        assert isinstance(model, Company)
        change = _with_reserves_up if self.input == "reserves" else _with_correlations_up
        return replace(base, model=change(model, move))

    def struck(self, base: Trial) -> Line:
        """The shock's line, with the premium that it writes at the position."""
        company = Company.of(base.model, base.position.theta, self.line)
        line = company.lines[self._place(company)]
        return replace(line, premium=line.premium * company.premium_factor(base.position.theta))

    def _place(self, company: Company) -> int:
        return [line.name for line in company.lines].index(self.line)


def net_loss(line: Line, gross: float) -> float:
    """What the line pays for the year's first occurrence, with its reinstatement premiums."""
    settled = line.programme.settle(np.array([gross]))
    return float(settled.net[0] + settled.reinstated[:, 0] @ np.array(line.treaty_premiums()))


def gross_loss(line: Line, net: float) -> float:
    """The least gross loss that costs the line more than this; infinite where none does."""
    if not net > 0:
        return max(net, 0.0)
    low, high = 0.0, _MOST_GROSS_OVER_NET * net
    if net_loss(line, high) <= net:
        return math.inf
    while high - low > 1e-10 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if net_loss(line, middle) <= net else (low, middle)
    return high


def shocks_for(resolved: ResolvedStudy, base: Trial, asked: Shocks) -> Iterator[Shock]:
    """A shock that was asked for and cannot be applied is refused."""
    for name in ("claim_size", "claim_rate", "premium", "interest"):
        if size := getattr(asked, name):
            yield Shock(name, (-size, size))
    lines = Company.of(base.model, base.position.theta, resolved.line_names[0]).lines
    chosen = lines if asked.line is None else [lines[resolved.line_place(asked.line)]]
    writing = [line for line in chosen if line.premium and line.expected_claims]
    writing.sort(key=lambda line: -line.premium)
    joined = len(lines) > 1 or (lines[0].attritional and lines[0].reserves)
    places = {
        "reserves": ([""] * any(line.reserves for line in lines), "no line has reserves"),
        "loss_ratio": ([x.name for x in writing[:LINES_BY_DEFAULT]], "the line writes no business"),
        "correlation": ([""] * bool(joined), "the study has nothing to correlate"),
    }
    for name, (where, why_not) in places.items():
        size = getattr(asked, name)
        if size and not where:
            words = name.replace("_", " ")
            raise RuinlabError(f"The shock to {words} cannot be applied: {why_not}. Leave it out.")
        if size is None and isinstance(base.model, Company):
            size = COMPANY_SIZES[name]
        yield from (Shock(name, (size,), line) for line in where if size)
    if asked.event_loss != 0:
        yield from _events(resolved, list(chosen), asked)


def _events(resolved: ResolvedStudy, lines: list[Line], asked: Shocks) -> Iterator[Shock]:
    """By default, each event table's event whose mean loss is reached once in 200 years."""
    sources = {line.name: resolved.sources[resolved.line_place(line.name)].claims for line in lines}
    tables = {name: x.events for name, x in sources.items() if x and x.events}
    if asked.event_loss:
        if len(names := [*tables] if len(tables) == 1 else [*sources]) > 1:
            raise RuinlabError(f"Name the line that the event strikes: {', '.join(names)}.")
        line = next(line for line in lines if line.name == names[0])
        if any(treaty.per_claim is None for treaty in line.programme.treaties):
            raise RuinlabError("An event has no sum insured, so a surplus treaty cannot take it.")
        yield Shock("event", (asked.event_loss,), line.name, asked.event or "")
        return
    holding = {n: t for n, t in tables.items() if asked.event is None or asked.event in t.ids}
    if asked.event is not None and not holding:
        where = " or ".join(table.name for table in tables.values())
        absent = f"is not in {where}" if tables else "needs an event table"
        raise RuinlabError(f'The event "{asked.event}" {absent}. Check it, or give its loss.')
    for name, table in holding.items():
        if asked.event is None:
            order = np.argsort(-table.means, kind="stable")
            rare = np.searchsorted(np.cumsum(table.rates[order]), 1 / RETURN_PERIOD)
            event = str(table.ids[order[min(int(rare), order.size - 1)]])
        else:
            event = asked.event
        rows = table.ids == event
        gross = float(np.average(table.means[rows], weights=table.rates[rows]))
        limit = getattr(resolved.study.losses[resolved.line_place(name)].claims, "limit", None)
        yield Shock("event", (min(gross, limit or math.inf),), name, event)


def _with_reserves_up(company: Company, share: float) -> Company:
    lines = (
        replace(line, reserve_shift=line.reserve_shift + share * line.reserves.amount)
        if line.reserves
        else line
        for line in company.lines
    )
    return replace(company, lines=tuple(lines))


def _with_correlations_up(company: Company, share: float) -> Company:
    """A mixture with the matrix of ones is a correlation matrix; a sum with it need not be."""
    old = company.dependence
    matrix = (1 - share) * old.matrix(len(company.lines)) + share
    raised = {
        "correlation": tuple(map(tuple, matrix.tolist())),
        "reserves": (1 - share) * old.reserves + share,
    }
    return replace(company, dependence=old.model_copy(update=raised))
