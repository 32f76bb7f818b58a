"""A programme as it is written, and gross against net, as tiles and tables."""

from ruinlab.analysis.optimize import GrossAndNet, ProgrammeFacts
from ruinlab.analysis.optimize.programme import programme_cost
from ruinlab.exhibits.blocks import Cell, Table, Tile
from ruinlab.exhibits.optimize import amount_text
from ruinlab.formatting import money, number, percent, percent_with_interval, treaty_text, years

_AMOUNTS = ("Premium", "Reinstatement premiums", "Cost", "Expected recoveries", "Profit given up")


def programme_tiles(facts: ProgrammeFacts) -> list[Tile]:
    model, unit = facts.resolved.model, facts.resolved.study.unit
    theta = facts.resolved.position.theta
    (cost, given_up), profit = programme_cost(model, theta), model.expected_profit(theta)
    net, gross = facts.equation and facts.equation.root, facts.gross_adjustment
    before = f"gross: {number(gross) if gross else 'none'}"
    returns = bool(net and not gross)
    return [
        Tile(
            "Cost of reinsurance a year",
            money(cost, unit),
            f"of a premium of {money(model.premium(theta), unit)} after expenses",
            "bad" if model.net_premium(theta) < 0 else "plain",
        ),
        Tile(
            "Expected profit given up",
            money(given_up, unit),
            f"leaves {money(profit, unit)} a year",
            "bad" if model.programme and profit < 0 else "plain",
        ),
        Tile(
            "Adjustment coefficient R",
            number(net) if net else "none",
            f"{before}; the cover brings it back" if returns else before,
            "good" if returns else "plain",
        ),
    ]


def costs_table(facts: ProgrammeFacts) -> Table:
    """A premium is net of any commission. Rate on line is a limited layer's over its limit."""
    model = facts.resolved.model
    programme, written = model.programme, model.written_premium(facts.resolved.position.theta)
    premiums, costs = (f(model.prices, written) for f in (programme.premiums, programme.costs))
    rows: list[list[str | Cell]] = []
    for place, (treaty, price) in enumerate(zip(programme.treaties, model.prices, strict=True)):
        premium, cost, back = premiums[place], costs[place], price.expected_recoveries
        limit = treaty.kind == "excess_of_loss" and getattr(treaty, "limit", None)
        amounts = (premium, price.expected_reinstatement_premiums, cost, back, cost - back)
        ratios = (cost / back - 1 if back > 0 else None, premium / limit if limit else None)
        cells = [Cell(x, number(x)) for x in amounts] + [Cell(x, percent(x)) for x in ratios]
        rows.append([f"{place + 1}: {treaty_text(treaty)}", *cells])
    header = ["Treaty", *_AMOUNTS, "Loading", "Rate on line"]
    return Table("treaties", "What each treaty costs a year", header, rows)


def gross_and_net_tiles(both: GrossAndNet) -> list[Tile]:
    gross, net, resolved, rate = both.gross, both.net, both.resolved, both.cost_of_capital_saved
    unit, horizon = resolved.study.unit, years(resolved.grid.horizon)
    return [
        Tile(
            f"Ruin in {horizon}, net",
            percent_with_interval(*net.ruin),
            f"gross {percent_with_interval(*gross.ruin)}",
        ),
        Tile(
            f"Capital saved at {percent(resolved.position.target)} in {horizon}",
            amount_text(both.capital_saved, unit),
            f"gross {amount_text(gross.capital)}, net {amount_text(net.capital)}",
        ),
        Tile(
            "Expected profit given up a year",
            money(both.profit_given_up, unit),
            f"gross {money(gross.expected_profit)}, net {money(net.expected_profit)}",
        ),
        Tile(
            "Cost of the capital saved",
            "no sure saving" if rate is None else f"{percent(rate, 2)} a year",
            "" if rate is None else "worth it if your own capital costs more",
        ),
    ]


def gross_and_net_basis(both: GrossAndNet) -> str:
    swept = " The sweep is left out." if both.resolved.study.sweep else ""
    paths = both.resolved.paths
    return f"Both sides saw the same claims, on {paths:,} paths. Intervals are 95%.{swept}"
