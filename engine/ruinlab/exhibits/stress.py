"""A stress test in words, tables and JSON."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ruinlab.analysis.ruin import Verdict
from ruinlab.analysis.stress import Stresses, Swing
from ruinlab.analysis.trials import Outcome
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table
from ruinlab.exhibits.compare import points
from ruinlab.exhibits.result import Result
from ruinlab.exhibits.ruin import capital_text
from ruinlab.formatting import percent, percent_with_interval, scenario_text, years
from ruinlab.model.warning import ModelWarning

METHOD = (
    "Each shock is applied alone, up and down, on the run's own random numbers. A shock to claims "
    "leaves the premium and the treaties' terms and prices at their amounts. A treaty priced by "
    "commission follows a shock to the premium."
)


@dataclass(frozen=True, repr=False)
class StressResult(Result):
    """The position under each shock."""

    found: Stresses
    run_id: str | None = None

    def _blocks(self) -> Iterator[Block]:
        yield Paragraph(summary(self.found))
        yield from (shocks_table(self.found), Paragraph(METHOD, "small"))

    def _notes(self) -> list[str]:
        return list(stress_notes(self.found))

    def _warnings(self) -> Sequence[ModelWarning]:
        return self.found.resolved.warnings

    def _document(self) -> dict[str, Any]:
        found, resolved = self.found, self.found.resolved
        unstored = [] if self.run_id else ["There is no run, as a study or a dataset was stressed."]
        return {
            "run": self.run_id,
            "swept": found.swept,
            "u": resolved.position.u,
            "horizon": resolved.grid.horizon,
            "target": resolved.position.target,
            "paths": found.paths,
            "base": _outcome_document(found.base),
            "shocks": [
                {"input": swing.input, "shock": move, **_outcome_document(outcome)}
                for swing in found.swings
                for move, outcome in swing.outcomes.items()
            ],
            "method": METHOD,
            "notes": [*self._notes(), *unstored],
        }


def summary(found: Stresses) -> str:
    if not (shocked := _labelled(found)):
        return "No shock was applied."
    label, worst = max(shocked, key=lambda pair: (pair[1].psi.value, pair[1].capital.value))
    breaches = sum(outcome.verdict is Verdict.BREACHED for _, outcome in shocked)
    return (
        f"The worst shock is {label.lower()}, under which the probability of ruin is "
        f"{percent_with_interval(*worst.psi)}. The target is breached under "
        f"{breaches or 'none'} of the {len(shocked)} shocks."
    )


def shocks_table(found: Stresses) -> Table:
    resolved = found.resolved
    rows = [
        (
            label,
            outcome.verdict.value,
            Cell(outcome.psi, percent_with_interval(*outcome.psi)),
            Cell(outcome.capital, capital_text(outcome.capital, resolved.study.unit)),
        )
        for label, outcome in [("No shock", found.base), *_labelled(found)]
    ]
    ruin, target = f"Ruin in {years(resolved.grid.horizon)}", percent(resolved.position.target)
    return Table("shocks", "The shocks", ["Shock", "Verdict", ruin, f"Capital for {target}"], rows)


def stress_notes(found: Stresses) -> Iterator[str]:
    resolved, paths = found.resolved, found.paths
    if found.swept:
        yield f"The scenario of the sweep is {scenario_text(found.swept)}."
    elif resolved.sweep:
        yield "The study's own values were stressed, not the scenarios of its sweep."
    if paths != resolved.paths:
        yield f"The shocks were simulated on {paths:,} paths; the study has {resolved.paths:,}."
    if resolved.position.target * paths < 1:
        yield "There are too few paths to tell the capital that meets the target."


def swing_name(swing: Swing) -> str:
    return swing.input.replace("_", " ").capitalize()


def move_text(swing: Swing, move: float) -> str:
    """Such as "−5%" or "+1 point"."""
    unit = f" point{'s' * (abs(move) != 0.01)}" if swing.input == "interest" else "%"
    return points(move) + unit


def _labelled(found: Stresses) -> list[tuple[str, Outcome]]:
    return [
        (f"{swing_name(swing)} {move_text(swing, move)}", outcome)
        for swing in found.swings
        for move, outcome in swing.outcomes.items()
    ]


def _outcome_document(outcome: Outcome) -> dict[str, Any]:
    return {"psi": outcome.psi, "capital": outcome.capital, "verdict": outcome.verdict}
