"""The review's results as rows of text: the same in the terminal, on the page and in the report."""

import math

import pandas as pd

from ruinlab.analysis.compare.comparison import Comparison, readings
from ruinlab.analysis.compare.inputs import input_text
from ruinlab.analysis.compare.waterfall import Waterfall
from ruinlab.analysis.compare.wording import points, points_with_interval
from ruinlab.analysis.ruin.position import Standing, capital_text
from ruinlab.analysis.stress.shocks import Tornado
from ruinlab.formatting import money, percent, percent_with_interval, years


def positions_table(comparison: Comparison, labels: tuple[str, str]) -> pd.DataFrame:
    sides = [_standing_rows(side) for side in (comparison.before, comparison.after)]
    rows = [(name, sides[0][name], sides[1][name]) for name in sides[0]]
    return pd.DataFrame(rows, columns=["At the position", *labels])


def inputs_table(comparison: Comparison, labels: tuple[str, str]) -> pd.DataFrame:
    rows = [(c.key, input_text(c.before), input_text(c.after)) for c in comparison.inputs]
    return pd.DataFrame(rows, columns=["Input", *labels])


def moved_table(comparison: Comparison, labels: tuple[str, str], most: int = 5) -> pd.DataFrame:
    """The cells that moved by more than noise, the largest change first."""
    rows = []
    if comparison.cells is not None:
        cells = comparison.cells.to_dataframe().query("moved != 0").reset_index()
        for _, cell in cells.loc[cells["difference"].abs().nlargest(most).index].iterrows():
            old, new, change = readings(cell)
            where = f"θ = {percent(cell['theta'])}, u = {money(cell['u'], comparison.after.unit)}"
            both = percent_with_interval(*old), percent_with_interval(*new)
            rows.append((where, *both, points_with_interval(change)))
    return pd.DataFrame(rows, columns=["Cell", *labels, "Change"])


def waterfall_table(waterfall: Waterfall, labels: tuple[str, str]) -> pd.DataFrame:
    """Its last column has the same decimals throughout, so that the sum can be followed."""
    total = waterfall.start
    places = _places(waterfall)
    rows = [(labels[0], "", f"{100 * total:.{places}f}%")]
    for step in waterfall.steps:
        total = round(total + step.change.value, 12)  # Or the last may round unlike the end.
        running = f"{round(100 * total, places) + 0.0:.{places}f}%".replace("-", "−")
        rows.append((step.name, step.text, running if step.input_changed else ""))
    whole = f"{points(waterfall.end - waterfall.start)} points"
    rows.append((labels[1], whole, f"{100 * waterfall.end:.{places}f}%"))
    return pd.DataFrame(rows, columns=["Step", "Change", "Running total"])


def tornado_table(tornado: Tornado) -> pd.DataFrame:
    outcomes = [("No shock", tornado.base), *(s for swing in tornado.swings for s in swing.sides)]
    rows = [
        (
            label,
            found.verdict.value,
            percent_with_interval(*found.psi),
            capital_text(found.capital, tornado.unit),
        )
        for label, found in outcomes
    ]
    target = percent(tornado.target)
    header = ["Shock", "Verdict", f"Ruin in {years(tornado.horizon)}", f"Capital for {target}"]
    return pd.DataFrame(rows, columns=header)


def _standing_rows(standing: Standing) -> dict[str, str]:
    return {
        "Probability of ruin": percent_with_interval(*standing.psi),
        "Horizon": years(standing.horizon),
        "Target": percent(standing.target),
        "Verdict": standing.verdict.value,
        "Capital held": money(standing.u, standing.unit),
        "Capital for the target": capital_text(standing.capital, standing.unit),
        "Loading θ": percent(standing.theta),
    }


def _places(waterfall: Waterfall) -> int:
    """The decimals of a percentage that the simulation's paths can resolve."""
    return max(0, min(math.ceil(math.log10(waterfall.paths)) - 2, 2 + _leading_zeros(waterfall)))


def _leading_zeros(waterfall: Waterfall) -> int:
    return max(0, -math.floor(math.log10(100 * max(waterfall.start, waterfall.end) or 1)))
