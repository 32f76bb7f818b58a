"""Ruin and capital under each fitted severity, at one premium: as tables and sentences."""

import math

from ruinlab.analysis.fit import Ruin, RuinInterval, SeverityComparison
from ruinlab.exhibits.blocks import Cell, Table, Tile
from ruinlab.exhibits.ruin import MOST_YEARS_PREMIUM, NEGLIGIBLE, small_percent
from ruinlab.formatting import MISSING, money, number, percent, rounded, years
from ruinlab.study.defaults import assumed

NOT_MONTE_CARLO = (
    "This is parameter uncertainty, which only more claims can narrow. The interval on the Surface "
    "page is Monte Carlo error, and takes the severity and the rate as known."
)


def held_premium(comparison: SeverityComparison) -> str:
    resolved = comparison.resolved
    position, unit = resolved.position, resolved.study.unit
    guessed = assumed(resolved.written, position)
    premium = money(resolved.model.written_premium(position.theta), unit)
    sentences = [
        f"The written premium is held at {premium} a year under every severity"
        + (f", which is only a guess: {guessed['theta']}." if "theta" in guessed else "."),
        f"The capital needed is for a target of {percent(position.target)}.",
        "Give the capital held to see its probability of ruin."
        if "u" in guessed
        else f"Ruin is from a capital of {money(position.u, unit)}.",
    ]
    return " ".join(sentences)


def ruin_table(comparison: SeverityComparison) -> Table:
    measures = _measures(comparison)
    rows: list[list[str | Cell]] = []
    for row in comparison.rows:
        figures = (
            Cell(getattr(row.ruin, key), _ruin_text(comparison, row.ruin, key)) for key in measures
        )
        loading = Cell(row.theta, percent(row.theta))
        remark = ", ".join(filter(None, [row.remark, "poor fit" * row.fits_poorly]))
        rows.append([row.law, remark, Cell.of(row.mean_claim), loading, *figures])
    header = ["Severity", "Remark", "Mean claim", "Loading θ", *measures.values()]
    return Table("ruin", "Ruin under each severity", header, rows)


def capital_label(comparison: SeverityComparison) -> str:
    """What the comparison's `capitals` are."""
    return _measures(comparison)["capital_horizon" if comparison.by_horizon else "capital"]


def capital_range(comparison: SeverityComparison) -> Tile:
    """The least and the most capital under the severities that fit the claims."""
    label, unit = "Capital under other severities", comparison.resolved.study.unit
    named = list(zip(comparison.capitals, comparison.rows, strict=True))
    every = sorted((capital, row.law) for capital, row in named if capital < math.inf)
    poor = [row.law for _, row in named[1:] if row.fits_poorly]
    sound = [each for each in every if each[1] not in poor]
    if len(ranked := sound if len(sound) > 1 else every) < 2:
        return Tile(label, MISSING, "fewer than two severities give a finite capital")
    (low, lightest), (high, heaviest) = ranked[0], ranked[-1]
    remark = f"{capital_label(comparison)} at the same premium, from {lightest} to {heaviest}"
    if (every[0][0], every[-1][0]) != (low, high):
        remark += f"; with poor fits, {_capital(every[0][0])} to {_capital(every[-1][0])}"
    if beyond := [row.law for capital, row in named if not (capital < math.inf or row.law in poor)]:
        remark += f"; no finite figure under {', '.join(beyond)}"
    return Tile(label, f"{_capital(low)} to {_capital(high, unit)}", remark)


def interval_tiles(comparison: SeverityComparison, found: RuinInterval) -> list[Tile]:
    """Each end has its own digits, as the two often lie powers of ten apart."""
    remark = f"{found.law}; 95% bootstrap interval from {found.replicates:,} resamples"
    tiles = []
    for key, label in _measures(comparison).items():
        texts = (_ruin_text(comparison, x, key, 3) for x in (found.value, found.low, found.high))
        tiles.append(Tile(label, "{} ({} to {})".format(*texts), remark))
    return tiles


def _measures(comparison: SeverityComparison) -> dict[str, str]:
    """The figures that are shown, with their names. A guessed capital has no probability."""
    resolved, span = comparison.resolved, years(comparison.resolved.grid.horizon)
    names = {"psi_horizon": f"Ruin in {span}", "capital_horizon": f"Capital for {span}"}
    names = names if comparison.by_horizon else {}
    names |= {"psi": "Ultimate ruin", "capital": "Ultimate capital"}
    held = resolved.written.position.u is not None
    return {key: name for key, name in names.items() if held or key.startswith("capital")}


def _ruin_text(comparison: SeverityComparison, ruin: Ruin, key: str, digits: int = 4) -> str:
    figure = getattr(ruin, key)
    if key.startswith("psi"):
        # A solver's 0 is a probability below its error.
        return small_percent(
            figure or (getattr(ruin, f"{key}_error") and NEGLIGIBLE / 2), digits - 1
        )
    beyond = rounded(MOST_YEARS_PREMIUM * comparison.resolved.model.expected_claims, 1)
    return f"over {number(beyond)}" if beyond < figure < math.inf else _capital(figure, "", digits)


def _capital(amount: float, unit: str = "", digits: int = 4) -> str:
    return "none suffices" if math.isinf(amount) else money(rounded(amount, digits), unit)
