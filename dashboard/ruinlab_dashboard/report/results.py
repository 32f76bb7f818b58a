"""The report's first half: what was found."""

from collections.abc import Iterator
from dataclasses import replace

from ruinlab.analysis.compare.comparison import NOISE_RULE
from ruinlab.analysis.compare.waterfall import METHOD as WATERFALL_METHOD
from ruinlab.analysis.ruin.position import Standing, capital_text
from ruinlab.analysis.ruin.scenarios import all_scenarios, choose_scenario
from ruinlab.analysis.ruin.verdict import Verdict
from ruinlab.analysis.stress.shocks import METHOD as STRESS_METHOD
from ruinlab.exhibits import review as tables
from ruinlab.formatting import (
    percent,
    percent_with_interval,
    scenario_text,
    with_known_ends,
    with_unit,
    years,
)
from ruinlab.simulation import Cell
from ruinlab.store.history import stamp
from ruinlab_dashboard.answers import answer_tiles, selection_sentence
from ruinlab_dashboard.plots import drill_down as drill
from ruinlab_dashboard.plots import slices
from ruinlab_dashboard.plots.comparison import ComparisonCharts
from ruinlab_dashboard.plots.review import TORNADO_KEY, tornado_plot, waterfall_plot
from ruinlab_dashboard.plots.surface import surface_chart
from ruinlab_dashboard.report.blocks import Block, Figure, Finding, Paragraph, Table, small_print
from ruinlab_dashboard.report.evidence import Evidence

_FINDINGS = {
    Verdict.WITHIN: Finding("✓ The position is within its target", "", "good"),
    Verdict.BREACHED: Finding("✕ The position breaches its target", "", "bad"),
    Verdict.TOO_CLOSE: Finding("? The position is too close to its target to call", "", "unsure"),
}
_LABELS = ("Before", "This run")
_QUANTILES = {"Median": 0.5, "90% quantile": 0.9, "99% quantile": 0.99}


def conclusion(evidence: Evidence) -> Iterator[Block]:
    standing, compared = evidence.standing, evidence.comparison
    finding = replace(_FINDINGS[standing.verdict], text=standing.conclusion)
    if evidence.swept:
        finding = replace(
            finding, headline=f"{finding.headline} at {scenario_text(evidence.swept)}"
        )
    yield finding
    if compared and evidence.earlier:
        since = f"This run is compared with that of {stamp(evidence.earlier.created)}."
        why = evidence.waterfall.summary if evidence.waterfall else ""
        yield Paragraph(f"{since} {compared.position_summary} {why}")
    if evidence.tornado:
        yield Paragraph(evidence.tornado.summary)
    yield Paragraph(_assurance(evidence))
    tiles = answer_tiles(evidence.focus.plane, running=False)
    rows = [(tile.label, tile.value, tile.remark.replace(": see Theory", "")) for tile in tiles]
    yield Table.of("The answers at the position", ["Question", "Answer", "Remark"], rows, 3)
    if evidence.swept:
        yield _scenarios(evidence)
    yield small_print(
        "Ruin is the surplus falling below zero. Figures in brackets are 95% intervals for the",
        f"noise of the simulation, which has {standing.paths:,} paths. They take the model as",
        "given: doubt about the claims' law and rate is further to them, and usually larger.",
    )


def surface(evidence: Evidence) -> Iterator[Block]:
    yield Paragraph(
        "Each cell is a price and a capital: the loading θ is the margin of the premium, after "
        "expenses, over the expected claims. All cells are answered by the same simulated paths."
    )
    yield Figure.of(surface_chart(evidence.focus), 380, wide=True)
    yield Figure.of(slices.capital_chart(evidence.focus), 250, wide=True)


def drill_down(evidence: Evidence) -> Iterator[Block]:
    focus = evidence.focus
    sentence = selection_sentence(focus)
    yield Paragraph(sentence if focus.selection else sentence.splitlines()[0])
    if focus.cell.ruined:
        yield _given_ruin(focus.cell, focus.place, focus.plane.unit)
    yield Figure.of(drill.paths_chart(focus), 240, wide=True)
    yield Figure.of(slices.ruin_by_capital_chart(focus), 250, wide=True)
    for make in (drill.ruin_time_chart, drill.deficit_chart, slices.ruin_by_time_chart):
        yield Figure.of(make(focus))
    yield Figure.of(drill.convergence_chart(focus))


def comparison(evidence: Evidence) -> Iterator[Block]:
    compared, earlier = evidence.comparison, evidence.earlier
    if not (compared and earlier):
        yield Paragraph("There is no earlier run of this study to compare with.")
        return
    before = f"“Before” is run {earlier.id} of {earlier.name}, made {stamp(earlier.created)}."
    yield Paragraph(f"{before} {compared.summary}")
    yield Table("The two positions", tables.positions_table(compared, _LABELS))
    if compared.inputs:
        yield Table("The inputs that differ", tables.inputs_table(compared, _LABELS))
    else:
        yield Paragraph("No input differs.")
    old, new, difference = ComparisonCharts(compared, _LABELS).at(evidence.focus.selection)
    yield from (Figure.of(old, 250), Figure.of(new, 250))
    if compared.cells is not None:
        yield Figure.of(difference, 300, wide=True)
    yield small_print(NOISE_RULE, *compared.notes)
    if waterfall := evidence.waterfall:
        plot = waterfall_plot(waterfall, _LABELS)
        yield Figure("Why ruin at the position moved", "", plot, 260, wide=True)
        yield Table("The change by cause", tables.waterfall_table(waterfall, _LABELS))
        yield small_print(WATERFALL_METHOD, *waterfall.notes)


def stress(evidence: Evidence) -> Iterator[Block]:
    if (tornado := evidence.tornado) is None:
        return
    yield Paragraph(tornado.summary)
    ruin, capital = tornado_plot(tornado, "psi"), tornado_plot(tornado, "capital")
    for title, plot in (("Probability of ruin", ruin), ("Required capital", capital)):
        if plot is not None:
            yield Figure(f"{title} under each shock", TORNADO_KEY, plot, 240, wide=True)
    yield Table("The shocks", tables.tornado_table(tornado), text_columns=2)
    yield small_print(STRESS_METHOD, *tornado.notes)


def _assurance(evidence: Evidence) -> str:
    outcomes = [check.passed for check in evidence.checks if check.passed is not None]
    if not outcomes:
        return (
            "No theory applies to this model, so the simulation could not be checked against any."
        )
    if all(outcomes):
        return "The simulation passed every check against the theory that applies to its model."
    return "The simulation FAILED a check against theory. Read Self-checks before relying on it."


def _scenarios(evidence: Evidence) -> Table:
    dataset, rows = evidence.dataset, []
    for swept in all_scenarios(dataset):
        at = Standing.of(dataset.sel(swept))
        figures = percent_with_interval(*at.psi), capital_text(at.capital, at.unit)
        rows.append((scenario_text(swept), at.verdict.value, *figures))
    header = ["Scenario", "Verdict", f"Ruin in {years(at.horizon)}"]
    caption = (
        f"Every scenario of the sweep. The worst is {scenario_text(choose_scenario(dataset))}; "
        f"the rest of this report is about {scenario_text(evidence.swept)}"
    )
    return Table.of(caption, [*header, f"Capital for {percent(at.target)}"], rows, 2)


def _given_ruin(cell: Cell, place: str, unit: str) -> Table:
    means = cell.ruin_time_mean(), cell.deficit_mean()
    names = "Time, years", with_unit("Deficit", unit)
    quantiles = cell.ruin_time_quantile, cell.deficit_quantile
    rows = [
        [name, *(with_known_ends(*found) for found in (mean, *map(quantile, _QUANTILES.values())))]
        for name, mean, quantile in zip(names, means, quantiles, strict=True)
    ]
    caption = f"The paths ruined within {years(cell.times[-1])} at {place}: {cell.ruined:,}"
    return Table.of(caption, ["At ruin", "Mean", *_QUANTILES], rows)
