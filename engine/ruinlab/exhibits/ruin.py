"""The result at a position in words, and what `ruinlab run` prints."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ruinlab.analysis.ruin import (
    Causes,
    Check,
    PositionResult,
    Swept,
    Verdict,
    all_scenarios,
    causes,
    judge,
    warnings_of,
)
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table, Tile, Tone
from ruinlab.exhibits.causes import causes_table, chief_cause
from ruinlab.exhibits.result import Result
from ruinlab.formatting import (
    MISSING,
    counted,
    money,
    number,
    percent,
    percent_with_interval,
    rounded,
    scenario_text,
    with_interval,
    with_known_ends,
    with_unit,
    years,
)
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Cell as RunCell
from ruinlab.simulation import Interval, IntervalMethod, position_cell
from ruinlab.simulation.intervals import Z

NEGLIGIBLE = 1e-8
"""No model of an insurer means anything below this probability."""
MOST_YEARS_PREMIUM, OUT_OF_REACH = 10_000, "out of reach"
"""Nor does a capital of more than so many years' net premium."""
_LEVELS = (0.1, 0.5, 0.9, 0.99)
_VERDICTS: dict[Verdict, tuple[str, Tone]] = {
    Verdict.WITHIN: ("✓ Within the target of {}", "good"),
    Verdict.BREACHED: ("✕ Breaches the target of {}", "bad"),
    Verdict.TOO_CLOSE: ("? Too close to {} to call", "unsure"),
}
_ASK = "Give the capital held and the premium"


def small_percent(psi: float, digits: int = 3) -> str:
    """A computed probability, without the powers of ten of one that is negligible."""
    return f"below {percent(NEGLIGIBLE)}" if 0 < psi < NEGLIGIBLE else percent(psi, digits)


def psi_text(found: PositionResult) -> str:
    """With its interval, unless it is a solver's and right to the digits shown."""
    value, _, high = found.psi
    if found.paths or NEGLIGIBLE <= high > 1.05 * value:
        return percent_with_interval(*found.psi)
    return small_percent(high if high < NEGLIGIBLE else value, 3 if high < 1.005 * value else 2)


def capital_text(capital: Interval, unit: str = "") -> str:
    if capital.high - capital.low < 1e-3 * capital.value:
        return money(capital.value, unit)
    text = with_known_ends(*capital, unit)
    return "too few paths to tell" if text == MISSING else text


def loading_text(loading: Interval) -> str:
    """It is read off the grid's loadings, so it may be known from one side only."""
    value, low, high = loading
    if not math.isnan(value + low + high):
        return with_interval(100 * value, 100 * low, 100 * high).replace(" (", "% (", 1)
    if not math.isnan(low):
        return f"at least {percent(low)}"
    return "cannot tell" if math.isnan(high) else f"at most {percent(high)}"


def verdict_text(found: PositionResult) -> tuple[str, Tone]:
    """There is none at an assumed position, and none is plain green beside a warning."""
    if found.assumed:
        return "No verdict: the position is assumed", "plain"
    words, tone = _VERDICTS[found.verdict]
    if tone == "good" and found.warnings:
        words, tone = f"! Within the target of {{}}, but see the {_warnings(found)}", "unsure"
    return words.format(percent(found.target)), tone


def _warnings(found: PositionResult) -> str:
    return "warning" if len(found.warnings) == 1 else "warnings"


def conclusion(found: PositionResult) -> str:
    """The result and what follows from it."""
    target, within = f"the target of {percent(found.target)}", f"within {years(found.horizon)}"
    known, needed = not math.isnan(found.capital.value), capital_text(found.capital, found.unit)
    unknown = "More paths are needed to tell what capital meets the target."
    if found.assumed:
        capital = f"At a loading of {percent(found.theta)}, {target} {within} needs capital of"
        return f"{f'{capital} {needed}.' if known else unknown} {_ASK} for a verdict."
    result = (
        f"With capital of {money(found.u, found.unit)} and a loading of {percent(found.theta)}, "
        f"the probability of ruin {within} is {psi_text(found)}."
    )
    caveat = f", if the model is right: see the {_warnings(found)}" if found.warnings else ""
    size = f"At {found.paths:,} paths that is" if found.paths else "That is"
    judgement = {
        Verdict.WITHIN: f"That is within {target}{caveat}.",
        Verdict.BREACHED: f"That breaches {target}.",
        Verdict.TOO_CLOSE: f"{size} too close to {target} to call.",
    }[found.verdict]
    if not known:
        return f"{result} {judgement} {unknown}"
    gap = found.capital.value - found.u
    side = "more" if gap > 0 else "less"
    rest = f", about {money(rounded(abs(gap), 2), found.unit)} {side} than is held"
    if found.verdict is Verdict.TOO_CLOSE:
        rest = "; more paths would settle the matter" if found.paths else ""
    return f"{result} {judgement} The target needs capital of {needed}{rest}."


def position_labels(target: float, horizon: float, unit: str) -> tuple[str, str, str]:
    when = f"in {years(horizon)}"
    aim = f"for {percent(target)} {when}"
    return f"Ruin {when}", with_unit(f"Capital {aim}", unit), f"Loading {aim}"


def position_tiles(found: PositionResult, running: bool = False) -> list[Tile]:
    ruin, capital, loading = position_labels(found.target, found.horizon, found.unit)
    ruin += ", so far" * running if found.paths else ", exact"
    needed = capital_text(found.capital).capitalize()
    if found.assumed:
        at = f"At a loading of {percent(found.theta)}"
        return [Tile(capital, needed, at), Tile(ruin, "No verdict", _ASK)]
    return [
        Tile(ruin, psi_text(found), *verdict_text(found)),
        Tile(capital, needed, f"We hold {money(found.u, found.unit)}"),
        Tile(
            loading, loading_text(found.loading).capitalize(), f"We charge {percent(found.theta)}"
        ),
    ]


def position_rows(found: PositionResult) -> dict[str, str]:
    """For a table that sets positions side by side."""
    return {
        "Probability of ruin": psi_text(found),
        "Horizon": years(found.horizon),
        "Target": percent(found.target),
        "Verdict": short_verdict(found),
        "Capital held": money(found.u, found.unit),
        "Capital for the target": capital_text(found.capital, found.unit),
        "Loading θ": percent(found.theta),
    }


def short_verdict(found: PositionResult) -> str:
    if found.assumed:
        return "none: the position is assumed"
    warned = found.warnings and found.verdict is Verdict.WITHIN
    return f"within, with {counted(len(found.warnings), 'warning')}" if warned else found.verdict


def position_document(found: PositionResult) -> dict[str, Any]:
    keys = ("u", "theta", "horizon", "target", "psi", "capital", "paths", "unit", "verdict")
    return {key: getattr(found, key) for key in keys}


def ultimate_tile(scenario: xr.Dataset, running: bool = False) -> Tile:
    psi = float(scenario.get("position_psi_ultimate", math.nan))
    if math.isnan(psi):
        why = "When the run is complete" if running else "No solver: see Theory"
        return Tile("Ultimate ruin", MISSING, why)
    capital = float(scenario["position_capital_ultimate"])
    target, unit = percent(scenario.attrs["target"]), scenario.attrs["unit"]
    absurd = capital > MOST_YEARS_PREMIUM * abs(
        float(scenario.get("position_net_premium", capital))
    )
    if PositionResult.of(scenario).assumed:
        needed = "None is enough" if math.isnan(capital) else number(capital)
        needed = OUT_OF_REACH.capitalize() if absurd else needed
        return Tile(with_unit(f"Capital for {target} ultimately", unit), needed, "By theory")
    needs = "No capital gives {}" if math.isnan(capital) else "Capital for {}: {}"
    remark = needs.format(target, OUT_OF_REACH if absurd else money(capital, unit))
    return Tile("Ultimate ruin, by theory", small_percent(psi).capitalize(), remark)


def checks_tile(checks: Sequence[Check] | None) -> Tile:
    """None while they are still to come."""
    if checks is None:
        return Tile("Self-checks", MISSING, "When the run is complete")
    outcomes = [check.passed for check in checks if check.passed is not None]
    if not outcomes:
        return Tile("Self-checks", "None applies", "See Theory for why")
    if all(outcomes):
        return Tile("Self-checks", f"{len(outcomes)} passed", "✓ Agrees with theory", "good")
    failed = f"{outcomes.count(False)} of {len(outcomes)} failed"
    return Tile("Self-checks", failed, "✕ See Theory before you rely on it", "bad")


class _Scenario(NamedTuple):
    swept: Swept
    found: PositionResult
    cell: RunCell
    causes: Causes | None
    """Where there is more than one source of loss."""


@dataclass(frozen=True, eq=False, repr=False)
class RunResult(Result):
    """A stored run's result at the position of each scenario."""

    dataset: xr.Dataset
    stored: Mapping[str, Any]
    """The JSON's `run`, `path`, `paths`, `claims_simulated`, `seconds` and `reused`."""
    checks: Sequence[Check]
    interval: IntervalMethod = "wilson"

    @cached_property
    def _scenarios(self) -> list[_Scenario]:
        return [self._scenario(swept) for swept in all_scenarios(self.dataset)]

    def _scenario(self, swept: Swept) -> _Scenario:
        part = self.dataset.sel(swept)
        why = causes(part, position=True)
        several = why and max(len(why.lines), np.isfinite(why.source_excess).sum()) > 1
        found = PositionResult.of(part, self.interval)
        return _Scenario(swept, found, position_cell(part), why if several else None)

    def _document(self) -> Mapping[str, Any]:
        positions, checks = map(self._position, self._scenarios), map(asdict, self.checks)
        found = {"interval": self.interval, "positions": [*positions], "checks": [*checks]}
        return {**self.stored, **found}

    def _position(self, one: _Scenario) -> dict[str, Any]:
        keys = ("theta", "u", "horizon", "target", "psi", "capital", "loading")
        document = {"swept": one.swept, **{key: getattr(one.found, key) for key in keys}}
        # A stored run has one verdict, whichever interval is printed.
        document["verdict"] = judge(*one.cell.psi()[1:], one.found.target)
        document["ruined"] = one.cell.ruined
        for key, (mean, *quantiles) in _given_ruin(one.cell).items():
            document[key] = {"mean": mean, "quantiles": dict(zip(_LEVELS, quantiles, strict=True))}
        if why := one.causes:
            lines = zip(why.lines, why.line_loss, why.line_loss_se, strict=True)
            document["lines"] = [
                {"name": name, "loss": Interval.around(mean, Z * error)}
                for name, mean, error in lines
            ]
        return document

    def _blocks(self) -> Iterator[Block]:
        (first, *others), run = self._scenarios, self.stored
        found, interval = first.found, f"its 95% {self.interval.capitalize()} interval"
        yield Paragraph(self.dataset.attrs["name"])
        if others:
            yield self._sweep(f"At u = {money(found.u, found.unit)}: ruin with {interval}")
        else:
            yield from position_tiles(found)
        if not (others or found.assumed):
            yield Paragraph(f"The probability has {interval}.", "small")
            if first.cell.ruined:
                yield given_ruin_table(first.cell, found.unit)
            if first.cell.ruined and (why := first.causes):
                yield Tile("Chief cause", chief_cause(why.lines, why.source_excess, found.unit))
                yield causes_table(why, found.unit)
        took = "already stored" if run["reused"] else f"{run['seconds']:.1f} s"
        size = f"{counted(run['paths'], 'path')}, {counted(run['claims_simulated'], 'claim')}"
        yield Paragraph(f"Run {run['run']}: {size}, {took}\n{run['path']}", "small")

    def _sweep(self, caption: str) -> Table:
        first = self._scenarios[0].found
        header = ["scenario", f"against {percent(first.target)}", "θ"]
        header += [f"ruin in {years(first.horizon)}", with_unit("capital", first.unit)]
        header += ["mean ruin time, years", with_unit("mean deficit", first.unit)]
        rows: list[list[str | Cell]] = [
            [
                scenario_text(swept),
                short_verdict(found),
                Cell(found.theta, percent(found.theta)),
                Cell(found.psi, psi_text(found)),
                *map(_cell, (found.capital, cell.ruin_time_mean(), cell.deficit_mean())),
            ]
            for swept, found, cell, _ in self._scenarios
        ]
        return Table("scenarios", caption, header, rows)

    def _notes(self) -> list[str]:
        """The study's own notes, and why any figure is missing."""
        results, ruined = (
            [s.found for s in self._scenarios],
            {s.cell.ruined for s in self._scenarios},
        )
        deficits = [
            q for s in self._scenarios if s.cell.ruined for q in _given_ruin(s.cell)["deficit"][1:]
        ]
        holds = {
            "Where no path is ruined, there is no ruin time and no deficit.": 0 in ruined,
            "Where one path is ruined, the means have no interval.": 1 in ruined,
            f"With none or all ruined, the {self.interval} interval has no width. Wilson's is "
            "shown.": self.interval != "wilson" and ruined & {0, results[0].paths},
            "These paths are too few to bound the capital for the target from above.": _open(
                [one.capital for one in results]
            ),
            "The loading for the target is read off grid.theta. To bound it from both sides, widen "
            "that axis or add paths.": _open([one.loading for one in results]),
            "A quantile of the deficit has no upper end where too few ruins lie beyond it.": _open(
                deficits
            ),
        }
        return [
            *json.loads(self.dataset.attrs["notes"]),
            *(note for note, needed in holds.items() if needed),
            *(f"{one.name}: failed. {one.detail}" for one in self.checks if one.passed is False),
        ]

    def _warnings(self) -> Sequence[ModelWarning]:
        return warnings_of(self.dataset)


def _given_ruin(cell: RunCell) -> dict[str, list[Interval]]:
    return {
        "ruin_time": [cell.ruin_time_mean(), *map(cell.ruin_time_quantile, _LEVELS)],
        "deficit": [cell.deficit_mean(), *map(cell.deficit_quantile, _LEVELS)],
    }


def given_ruin_table(cell: RunCell, unit: str) -> Table:
    labels = "time, years", with_unit("deficit", unit)
    header = [f"of {cell.ruined:,} ruined", "mean", *(f"{percent(p)} quantile" for p in _LEVELS)]
    pairs = zip(labels, _given_ruin(cell).values(), strict=True)
    return Table("given_ruin", "", header, [[label, *map(_cell, row)] for label, row in pairs])


def _cell(estimate: Interval) -> Cell:
    return Cell(estimate, with_known_ends(*estimate))


def _open(estimates: Sequence[Interval]) -> bool:
    return not all(math.isfinite(end) for estimate in estimates for end in estimate)
