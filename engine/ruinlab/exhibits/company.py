"""A company's lines at a glance."""

from ruinlab.analysis.company import BAD_YEAR, Exceedance, JointYears
from ruinlab.exhibits.blocks import Cell, Table, Tile
from ruinlab.formatting import (
    MISSING,
    money,
    number,
    percent,
    percent_with_interval,
    programme_text,
    with_unit,
)
from ruinlab.model import Line
from ruinlab.study import ResolvedStudy, defaults


def company_tiles(resolved: ResolvedStudy) -> list[Tile]:
    company, theta, unit = resolved.company, resolved.position.theta, resolved.study.unit
    losses = Tile("Expected losses a year", money(company.expected_claims, unit), "gross")
    if not _is_priced(resolved):
        return [Tile("Written premium a year", "not given", "Type each line's premium"), losses]
    premium = company.written_premium(theta)
    ratio = percent(company.expected_claims / premium) if premium else MISSING
    return [
        Tile("Written premium a year", money(premium, unit), f"a loading θ of {percent(theta)}"),
        Tile(losses.label, losses.value, f"a gross loss ratio of {ratio}"),
        Tile(
            "Expected profit a year",
            money(company.expected_profit(theta), unit, 3),
            "after expenses and reinsurance, before tax",
        ),
    ]


def lines_table(resolved: ResolvedStudy) -> Table:
    """The first year's figures, at the position."""
    company, unit = resolved.company, resolved.study.unit
    factor = company.premium_factor(resolved.position.theta) if _is_priced(resolved) else 0.0
    header = ["Line", with_unit("Premium", unit), "Loss ratio", "Attritional", "Claims one by one"]
    rows: list[list[str | Cell]] = [
        [line.name, *_price(line, factor * line.premium), *_sources(resolved, place, line)]
        for place, line in enumerate(company.lines)
    ]
    return Table("lines", "Lines", [*header, "Reserves", "Uncertainty", "Reinsurance"], rows)


def _is_priced(resolved: ResolvedStudy) -> bool:
    return "theta" not in defaults.assumed(resolved.written, resolved.position)


def _price(line: Line, premium: float) -> list[Cell]:
    if not premium:
        return [Cell(None, MISSING)] * 2
    ratio = line.expected_claims / premium
    return [Cell.of(premium), Cell(ratio, percent(ratio))]


def _sources(resolved: ResolvedStudy, place: int, line: Line) -> list[str]:
    small, claims, reserves, off = line.attritional, line.claims, line.reserves, line.uncertainty
    table = resolved.study.losses[place].claims
    severity = table.law.replace("_", " ") if table else ""
    rate = number(claims.claim_rate, 3) if claims else ""
    texts = [
        small and f"{number(small.mean, 3)}, cv {percent(small.cv, 2)}",
        claims and f"{number(claims.expected_claims, 3)} from {rate} a year, {severity}",
        reserves and f"{number(reserves.amount, 3)}, cv {percent(reserves.cv, 2)}",
        (off.rate or off.size) and f"rate {percent(off.rate, 2)}, size {percent(off.size, 2)}",
        line.programme and programme_text(line.programme.treaties),
    ]
    return [text if isinstance(text, str) else MISSING for text in texts]


def exceedance_remark(curves: Exceedance) -> str:
    at = list(curves.return_periods).index(200)
    event, year = (money(curve[at], curves.unit, 3) for curve in (curves.by_event, curves.by_year))
    return f"Once in 200 years an event costs over {event}, and a year over {year}"


def joint_remark(years: JointYears) -> str:
    if years.together is None:
        return "The copula joins attritional losses and reserves; one of these has neither."
    return (
        f"{percent_with_interval(*years.together)} of one's bad years are the other's too; "
        f"{percent(BAD_YEAR)} if independent"
    )
