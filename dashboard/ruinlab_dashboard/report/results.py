"""The report's first half: what was found."""

from collections.abc import Iterator

from ruinlab.analysis.ruin import PositionResult, all_scenarios, causes_in, choose_scenario
from ruinlab.exhibits import compare, ruin
from ruinlab.exhibits import stress as stressed
from ruinlab.exhibits.blocks import Paragraph, Table
from ruinlab.exhibits.capital import CapitalResult
from ruinlab.exhibits.causes import causes_table
from ruinlab.exhibits.selection import selection_sentence
from ruinlab.formatting import scenario_text
from ruinlab.model import Company
from ruinlab.store.history import stamp
from ruinlab_dashboard.plots import capital as capital_charts
from ruinlab_dashboard.plots import drill_down as drill
from ruinlab_dashboard.plots import slices
from ruinlab_dashboard.plots.causes import causes_chart, fan_chart
from ruinlab_dashboard.plots.comparison import ComparisonCharts
from ruinlab_dashboard.plots.review import rows_height, tornado_chart, waterfall_chart
from ruinlab_dashboard.plots.surface import surface_chart
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.report.typesetting import Block, Figure, small_print


def surface(evidence: Evidence) -> Iterator[Block]:
    yield Paragraph(
        "Each cell is a price and a capital: the loading θ is the margin of the premium, after "
        "expenses, over the expected claims. All cells are answered by the same simulated paths."
    )
    position, scenario = evidence.position, evidence.dataset.sel(evidence.swept)
    tiles = [*ruin.position_tiles(position), ruin.ultimate_tile(scenario)]
    rows = [(x.label, x.value, x.remark.replace(": see Theory", "")) for x in tiles]
    yield Table("answers", "The answers at the position", ["Question", "Answer", "Remark"], rows)
    if evidence.swept:
        yield _scenarios(evidence)
    yield Figure(surface_chart(evidence.focus), 380, wide=True)
    yield Figure(slices.capital_chart(evidence.focus), 250, wide=True)


def drill_down(evidence: Evidence) -> Iterator[Block]:
    focus = evidence.focus
    sentence = selection_sentence(focus)
    yield Paragraph(sentence.partition(" Drag a region")[0])
    if focus.cell.ruined:
        yield ruin.given_ruin_table(focus.cell, focus.surface.unit)
    if isinstance(evidence.scenario.model, Company):
        if focus.cell.ruined and (found := causes_in(focus)):
            chart = causes_chart(focus)
            yield Figure(chart, rows_height(chart), wide=True)
            yield causes_table(found, focus.surface.unit)
        yield Figure(fan_chart(focus), 240, wide=True)
    yield Figure(drill.paths_chart(focus), 240, wide=True)
    yield Figure(slices.ruin_by_capital_chart(focus), 250, wide=True)
    for make in (drill.ruin_time_chart, drill.deficit_chart, slices.ruin_by_time_chart):
        yield Figure(make(focus))
    yield Figure(drill.convergence_chart(focus))


def one_year(evidence: Evidence) -> Iterator[Block]:
    if not isinstance(result := evidence.capital, CapitalResult):
        return
    net = result.found.net
    yield from (result.summary(), Figure(capital_charts.loss_chart(result, net), wide=True))
    if len(net.lines) > 1:
        yield Figure(capital_charts.waterfall_chart(result, net), 250, wide=True)
        yield result.lines(net)
    yield result.sources()
    if result.reinsured:
        yield result.treaties()
    yield from (*result.standard_formula(), small_print(*result.method_notes()))


def comparison(evidence: Evidence) -> Iterator[Block]:
    compared, earlier, waterfall = evidence.comparison, evidence.earlier, evidence.waterfall
    if not (compared and earlier):
        yield Paragraph("There is no earlier run of this study to compare with.")
        return
    before = f"run {earlier.id} of {earlier.name}, made {stamp(earlier.created)}"
    yield Paragraph(f"“After” is this run. “Before” is {before}.")
    result = compare.CompareResult(compared, waterfall)
    yield from result._blocks()
    if waterfall:
        yield Figure(chart := waterfall_chart(waterfall), rows_height(chart, 24), wide=True)
    old, new, difference = ComparisonCharts(compared, compare.LABELS).at(evidence.focus.selection)
    yield from (Figure(old, 250), Figure(new, 250))
    if compared.cells is not None:
        yield Figure(difference, 300, wide=True)
    yield small_print(compare.CELL_RULE, *result._notes())


def stress(evidence: Evidence) -> Iterator[Block]:
    if (found := evidence.stresses) is None:
        return
    result = stressed.StressResult(found)
    yield from (*result._blocks(), small_print(*result._notes()))
    for chart in (tornado_chart(found, "psi"), tornado_chart(found, "capital")):
        yield Figure(chart, rows_height(chart), wide=True)


def _scenarios(evidence: Evidence) -> Table:
    dataset, header = evidence.dataset, ["Verdict", "Probability of ruin", "Capital for the target"]
    rows = []
    for swept in all_scenarios(dataset):
        figures = ruin.position_rows(PositionResult.of(dataset.sel(swept)))
        rows.append([scenario_text(swept), *(figures[name] for name in header)])
    caption = (
        f"Every scenario of the sweep. The worst is {scenario_text(choose_scenario(dataset))}; "
        f"the rest of this report is about {scenario_text(evidence.swept)}"
    )
    return Table("scenarios", caption, ["Scenario", *header], rows)
