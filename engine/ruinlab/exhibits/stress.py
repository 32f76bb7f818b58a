"""A stress test, its reverse and the remedies for a breach, in words, tables and JSON."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ruinlab.analysis.remedies import MOST_PRICE_RISE, Remedy
from ruinlab.analysis.ruin import Verdict
from ruinlab.analysis.stress import Shock, Stresses, Swing
from ruinlab.analysis.stress.shocks import LINES_BY_DEFAULT, RETURN_PERIOD
from ruinlab.analysis.trials import Outcome
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table, Tile
from ruinlab.exhibits.compare import points
from ruinlab.exhibits.programme import NO_COVER, cover_text
from ruinlab.exhibits.result import Result
from ruinlab.exhibits.ruin import capital_text, psi_text, short_verdict
from ruinlab.formatting import (
    MISSING,
    money,
    number,
    percent,
    rounded,
    scenario_text,
    with_known_ends,
    with_unit,
    years,
)
from ruinlab.model import Company
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval

_HELD = (
    "A shock to claims leaves the premium and the treaties' terms and prices at their amounts. A "
    "treaty priced by commission follows a shock to the premium."
)
_MEANINGS = {
    "reserves": "Reserves go up once, at the first year end, with no reinsurance.",
    "loss_ratio": "A loss ratio goes up through larger losses, in every year.",
    "correlation": "Correlations go up between lines, and between a line's year and its reserves.",
    "event": "An event strikes on the first day, on top of the year's own, and is paid from "
    "capital net of its line's treaties, with their reinstatement premiums. It uses up no yearly "
    "limit, and is not carried forward for tax or dividends.",
}
_NAMES = {"correlation": "Correlations"}
_IN_POINTS = ("interest", "loss_ratio")


@dataclass(frozen=True, repr=False)
class StressResult(Result):
    """The position under each shock; and what would breach its target, or restore it."""

    found: Stresses
    run_id: str | None = None

    def _blocks(self) -> Iterator[Block]:
        yield from (Paragraph(summary(self.found)), shocks_table(self.found))
        yield Paragraph(method(self.found), "small")
        yield from follow_up(self.found)

    def _notes(self) -> list[str]:
        return list(stress_notes(self.found))

    def _warnings(self) -> Sequence[ModelWarning]:
        return self.found.base.warnings

    def _document(self) -> dict[str, Any]:
        found, base = self.found, self.found.base
        reverse = {swing.shock: swing.breaching for swing in found.swings if swing.breaching}
        sizes = [*reverse.values(), *(remedy.size for remedy in found.remedies)]
        absent = {
            "There is no run, as a study or a dataset was stressed.": not self.run_id,
            "A size is null where none that was tried crosses the target, and an end of its "
            "interval where the paths cannot tell it.": not math.isfinite(sum(map(sum, sizes))),
        }
        return {
            "run": self.run_id,
            "swept": found.swept,
            **{key: getattr(base, key) for key in ("u", "horizon", "target")},
            "paths": found.paths,
            "base": _outcome_document(base),
            "shocks": [
                {**_shock_document(swing.shock), "shock": move, **_outcome_document(outcome)}
                | (
                    {"event": swing.shock.event, "net_loss": swing.net_loss}
                    if swing.shock.input == "event"
                    else {}
                )
                for swing in found.swings
                for move, outcome in swing.outcomes.items()
            ],
            "reverse": [{**_shock_document(shock), "size": x} for shock, x in reverse.items()],
            "remedies": [
                {"remedy": x.kind, "size": x.size, "cost": x.cost, "text": _action(x, found)}
                for x in found.remedies
            ],
            "method": method(found),
            "notes": [*self._notes(), *(note for note, holds in absent.items() if holds)],
        }


def summary(found: Stresses) -> str:
    if not (shocked := _labelled(found)):
        return "No shock was applied."
    if found.base.assumed:
        label, worst = max(shocked, key=lambda pair: pair[1].capital.value)
        needed = capital_text(worst.capital, worst.unit)
        return f"The worst shock is “{label}”, under which the target needs capital of {needed}."
    label, worst = max(shocked, key=lambda pair: (pair[1].psi.value, pair[1].capital.value))
    breaches = sum(outcome.verdict is Verdict.BREACHED for _, outcome in shocked)
    exact = f"Solved exactly, not simulated, ruin is {psi_text(found.base)} with no shock. "
    return exact * (not found.base.paths) + (
        f"The worst shock is “{label}”, under which ruin in {years(worst.horizon)} is "
        f"{psi_text(worst)}. The target is breached under "
        f"{breaches or 'none'} of the {len(shocked)} shocks."
    )


def method(found: Stresses) -> str:
    how = "simulated on the run's own random numbers."
    if not found.base.paths:
        how = "solved by Seal's formula, with a bound on its error in place of an interval."
    inputs = {swing.shock.input for swing in found.swings}
    meanings = (text for name, text in _MEANINGS.items() if name in inputs)
    return " ".join([f"Each shock is applied alone, and {how}", _HELD, *meanings])


def shocks_table(found: Stresses) -> Table:
    base = found.base
    rows: list[list[str | Cell]] = []
    simulated = next((swing.base for swing in found.swings if swing.base is not base), None)
    also = [("No shock, simulated", simulated)] if simulated else []
    for label, outcome in [("No shock", base), *_labelled(found), *also]:
        mark = ", simulated" * bool(simulated and outcome.paths and outcome is not simulated)
        psi = Cell(outcome.psi, psi_text(outcome))
        capital = Cell(outcome.capital, capital_text(outcome.capital, outcome.unit))
        rows.append([label + mark, str(short_verdict(outcome)), psi, capital])
    ruin, needed = f"Ruin in {years(base.horizon)}", f"Capital for {percent(base.target)}"
    header = ["Shock", "Verdict", ruin, needed]
    shown = (0, 3) if base.assumed else range(4)
    kept = [[row[place] for place in shown] for row in rows]
    return Table("shocks", "The shocks", [header[place] for place in shown], kept)


def follow_up(found: Stresses) -> Iterator[Block]:
    """The reverse stress test or the remedies, whichever there is."""
    if found.remedies:
        yield from (remedies_table(found), Paragraph(_cost_basis(found), "small"))
    if reverse := [swing for swing in found.swings if swing.breaching]:
        rows = [(shock_name(s.shock, sized=False), _breaching(s, found.base.unit)) for s in reverse]
        caption = f"Reverse stress test: what alone would take ruin to {percent(found.base.target)}"
        yield Table("reverse", caption, ["Shock", "Size that breaches the target"], rows)


def remedies_table(found: Stresses) -> Table:
    base = found.base
    names = "Extra capital", "Price rise", "Dividend cut", "Reinsurance"
    rows = [
        (name, _action(remedy, found), Cell(remedy.cost, _amount(remedy.cost)))
        for name, remedy in zip(names, found.remedies, strict=True)
    ]
    target = f"{percent(base.target)} in {years(base.horizon)}"
    caption = f"What would fix it: each alone brings ruin back to {target}"
    caption += "" if base.paths else ", solved exactly"
    header = ["Remedy", "What it takes", with_unit("Cost a year", base.unit)]
    return Table("remedies", caption, header, rows)


def nearest_breach(found: Stresses) -> str:
    """The reverse stress test in a sentence; empty without one."""
    reach = [(s.breaching.value / abs(s.shock.adverse), s) for s in found.swings if s.breaching]
    known = [s for _, s in sorted((x for x in reach if math.isfinite(x[0])), key=lambda x: x[0])]
    unit = found.base.unit
    parts = [f"“{shock_name(s.shock, sized=False)} {_breaching(s, unit).text}”" for s in known[:2]]
    return f"It would take {' or '.join(parts)} to breach it." if parts else ""


def rivals_tile(rivals: Mapping[tuple[str, str], Outcome]) -> Tile:
    """The least and the most capital under `rival_severities`."""
    known = [(x.capital.value, _rival_name(*key)) for key, x in rivals.items()]
    ranked = sorted(pair for pair in known if not math.isnan(pair[0]))
    label, base = "Capital under other severities", rivals["", ""]
    if len(ranked) < 2:
        return Tile(label, MISSING, "too few paths, or no other severity fits the study")
    (low, lightest), (high, heaviest) = ranked[0], ranked[-1]
    span = f"{number(rounded(low, 3))} to {money(rounded(high, 3), base.unit)}"
    basis = f"for {percent(base.target)} in {years(base.horizon)} at the same premium"
    return Tile(label, span, f"{basis}, from {lightest} to {heaviest}")


def rivals_table(rivals: Mapping[tuple[str, str], Outcome]) -> Table:
    base = rivals["", ""]
    rows: list[list[str | Cell]] = [
        [_rival_name(*key), Cell(x.capital, capital_text(x.capital, x.unit))]
        for key, x in rivals.items()
    ]
    caption = "Capital under other severities, with the premium held and the treaties priced anew"
    needed = f"Capital for {percent(base.target)} in {years(base.horizon)}"
    return Table("severities", caption, ["Severity", needed], rows)


def _rival_name(line: str, severity: str) -> str:
    return f"{severity} for {line}" if severity else "the study's own"


def stress_notes(found: Stresses) -> Iterator[str]:
    resolved, paths = found.resolved, found.paths
    outcomes = [found.base, *(outcome for _, outcome in _labelled(found))]
    simulated = any(outcome.paths for outcome in outcomes)
    if found.swept:
        yield f"The scenario of the sweep is {scenario_text(found.swept)}."
    elif resolved.sweep:
        yield "The study's own values were stressed, not the scenarios of its sweep."
    if simulated and not found.base.paths:
        yield (
            "Seal's formula does not reach every shock, such as one to interest. Those were "
            "simulated: read them against “No shock, simulated”."
        )
    if simulated and paths != resolved.paths:
        yield f"The shocks were simulated on {paths:,} paths; the study has {resolved.paths:,}."
    if simulated and resolved.position.target * paths < 1:
        yield "There are too few paths to tell the capital that meets the target."
    raised = sum(swing.shock.input == "loss_ratio" for swing in found.swings)
    if raised == LINES_BY_DEFAULT < len(resolved.line_names):
        yield f"The loss ratios are those of the {raised} largest lines. Name another to stress it."
    if any(swing.shock.input == "event" for swing in found.swings):
        yield (
            "Unless one is named, the event is its table's whose mean loss is reached once in "
            f"{RETURN_PERIOD} years. Unless a loss is given, it costs its mean."
        )


def shock_name(shock: Shock, sized: bool = True) -> str:
    """Such as "Claim size" or "Motor loss ratio". An event's id goes only with its own size."""
    words = shock.input.replace("_", " ")
    if shock.input == "event" and sized:
        words = f"event {shock.event}".strip()
    return f"{shock.line} {words}" if shock.line else _NAMES.get(words, words.capitalize())


def move_text(swing: Swing, move: float, unit: str = "") -> str:
    """Such as "−5%" or "+1 point"."""
    if swing.shock.input == "event":
        return f"of {money(move, unit, 3)}, net {number(swing.net_loss, 3)}"
    return points(move) + _unit(swing.shock, abs(move) == 0.01)


def _unit(shock: Shock, one: bool = False) -> str:
    if shock.input in _IN_POINTS:
        return " point" if one else " points"
    return "% of the way to 1" if shock.input == "correlation" else "%"


def _breaching(swing: Swing, unit: str) -> Cell:
    shock, size = swing.shock, swing.breaching
    assert size
    if shock.input == "event":
        text = f"of {_figure(*size, unit)} gross"
        return Cell(size, "none: the treaties take any" if math.isinf(size.value) else text)
    sign = "−" if shock.adverse < 0 else "+"
    if math.isnan(size.value):
        return Cell(size, f"beyond {sign}{number(100 * size.low, 2)}{_unit(shock)}")
    return Cell(size, sign + _share(size, _unit(shock)))


def _action(remedy: Remedy, found: Stresses) -> str:
    size, reached = remedy.size, not math.isnan(remedy.size.value)
    if remedy.kind == "capital":
        more = f"Add {_figure(*size, found.base.unit)}"
        return more if reached else "There are too few paths to tell"
    if remedy.kind == "price":
        tried = f"A rise of {percent(MOST_PRICE_RISE)} is not enough"
        return f"Raise all premiums by {_share(size)}" if reached else tried
    if remedy.kind == "reinsurance":
        return cover_text(remedy.cover) if remedy.cover else NO_COVER
    if math.isnan(size.low):
        return "The plan pays no dividend"
    paid = Company.of(found.resolved.model_at(dict(found.swept))).plan.dividend
    left = Interval(paid - size.value, paid - size.high, paid - size.low)
    cut = f"Pay out {_share(left)} of profit, not {percent(paid)}"
    return cut if reached else "Paying no dividend is not enough"


def _cost_basis(found: Stresses) -> str:
    return (
        f"Capital is charged at {percent(found.remedies[0].unit_cost)} a year. A price rise is "
        "paid by policyholders, none of whom is assumed to leave. A dividend cut is what "
        "shareholders forgo in a year of expected profit; it stays in the company. Reinsurance "
        "costs the expected profit given up, reinstatement premiums included."
    )


def _figure(value: float, low: float, high: float, unit: str = "") -> str:
    """A solver's bounds lie beyond the digits worth showing."""
    if high - low <= 0.005 * abs(value):
        return money(rounded(value, 3), unit)
    return with_known_ends(value, low, high, unit)


def _share(size: Interval, unit: str = "%") -> str:
    figure, space, ends = _figure(100 * size.value, 100 * size.low, 100 * size.high).partition(" (")
    return figure + unit + space + ends


def _amount(cost: Interval) -> str:
    return MISSING if math.isnan(cost.value) else _figure(*cost)


def _labelled(found: Stresses) -> list[tuple[str, Outcome]]:
    return [
        (f"{shock_name(swing.shock)} {move_text(swing, move, outcome.unit)}", outcome)
        for swing in found.swings
        for move, outcome in swing.outcomes.items()
    ]


def _shock_document(shock: Shock) -> dict[str, Any]:
    return {"input": shock.input} | ({"line": shock.line} if shock.line else {})


def _outcome_document(outcome: Outcome) -> dict[str, Any]:
    solver = "simulation" if outcome.paths else "exact"
    return {
        "psi": outcome.psi,
        "capital": outcome.capital,
        "verdict": outcome.verdict,
        "solver": solver,
    }
