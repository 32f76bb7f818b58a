"""A programme as it is written, and gross against net, as tiles and tables."""

from dataclasses import replace

from ruinlab.analysis.optimize import Cover, GrossAndNet, ProgrammeFacts
from ruinlab.analysis.optimize.programme import programme_cost
from ruinlab.exhibits.blocks import Cell, Table, Tile, Tone
from ruinlab.exhibits.optimize import amount_text, is_assumed, ruin_text
from ruinlab.formatting import money, number, percent, programme_text, treaty_text, years

NO_COVER = (
    "No one change that was tried surely restores the target at these prices: neither more of a "
    "treaty, nor a new layer or stop loss."
)
_AMOUNTS = ("Premium", "Reinstatement premiums", "Cost", "Expected recoveries", "Profit given up")


def programme_tiles(facts: ProgrammeFacts) -> list[Tile]:
    """A one-line study's have the adjustment coefficient. An assumed price gets no verdict."""
    line, resolved, unit = facts.line, facts.resolved, facts.resolved.study.unit
    (cost, given_up), profit = programme_cost(line), line.expected_profit()
    premium = f"of a premium of {money(line.gross().net_premium(), unit)} after expenses"
    left = f"leaves {'a loss of ' * bool(profit < 0)}{money(abs(profit), unit)} a year"
    name = f", {line.name}" if len(resolved.line_names) > 1 else ""
    tiles = [
        Tile(
            f"Cost of reinsurance a year{name}",
            money(cost, unit),
            premium,
            "bad" if line.net_premium() < 0 else "plain",
        ),
        Tile(
            f"Expected profit given up{name}",
            money(given_up, unit),
            left,
            "bad" if line.programme and profit < 0 else "plain",
        ),
    ]
    if facts.has_theory:
        net, gross = facts.equation and facts.equation.root, facts.gross_adjustment
        remark = f"gross: {number(gross) if gross else 'none'}"
        remark += "; the cover brings it back" if net and not gross else ""
        tone: Tone = "good" if net and not (gross or facts.warnings) else "plain"
        tiles.append(Tile("Adjustment coefficient R", number(net) if net else "none", remark, tone))
    if is_assumed(resolved):
        return [replace(tile, remark="at an assumed position", tone="plain") for tile in tiles]
    return tiles


def costs_table(facts: ProgrammeFacts) -> Table:
    """A premium is net of any commission. Rate on line is a limited layer's over its limit."""
    programme, prices, written = facts.line.programme, facts.line.prices, facts.line.premium
    premiums, costs = (f(prices, written) for f in (programme.premiums, programme.costs))
    rows: list[list[str | Cell]] = []
    for place, (treaty, price) in enumerate(zip(programme.treaties, prices, strict=True)):
        premium, cost, back = premiums[place], costs[place], price.expected_recoveries
        limit = treaty.kind == "excess_of_loss" and getattr(treaty, "limit", None)
        amounts = (premium, price.expected_reinstatement_premiums, cost, back, cost - back)
        ratios = (cost / back - 1 if back > 0 else None, premium / limit if limit else None)
        cells = [Cell.of(x) for x in amounts] + [Cell(x, percent(x)) for x in ratios]
        rows.append([f"{place + 1}: {treaty_text(treaty)}", *cells])
    header = ["Treaty", *_AMOUNTS, "Loading", "Rate on line"]
    return Table("treaties", "What each treaty costs a year", header, rows)


def gross_and_net_tiles(both: GrossAndNet) -> list[Tile]:
    gross, net, resolved, rate = both.gross, both.net, both.resolved, both.cost_of_capital_saved
    unit, horizon = resolved.study.unit, years(resolved.grid.horizon)
    ruin = ruin_text(net.ruin, not both.exact), f"gross {ruin_text(gross.ruin, not both.exact)}"
    if is_assumed(resolved):
        ruin = "not judged", "give the capital and the price; the other figures assume them"
    return [
        Tile(f"Ruin in {horizon}, net", *ruin),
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
    resolved = both.resolved
    sentences = {
        "Gross is the company without any line's treaties.": len(resolved.line_names) > 1,
        f"Both surfaces saw the same claims, on {resolved.paths:,} paths.": True,
        "The figures above are exact; the surfaces have sampling error.": both.exact,
        "The figures above come from these paths, with 95% intervals; a search has other paths, so "
        "its gross capital differs by sampling error.": not both.exact,
        "The sweep is left out.": resolved.study.sweep,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def cover_text(cover: Cover) -> str:
    """What to do, and what it rests on. It does not give the cost."""
    opening = f"On {cover.line}, make" if cover.several_lines else "Make"
    price = "at today's loadings"
    if cover.loading is not None:
        price = f"at an assumed loading of {percent(cover.loading)} for the new treaty"
    ruin = ruin_text(cover.ruin, cover.paths > 0)
    return (
        f"{opening} the programme {programme_text(cover.treaties)}, {price}. Ruin is then {ruin}."
    )
