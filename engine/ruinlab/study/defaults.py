"""A position, a grid and a number of paths that suit the model's scale."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtri

from ruinlab.formatting import money, number, percent, rounded
from ruinlab.model import Company, Line, Model, Position, RiskModel
from ruinlab.study.axes import Axis, Range, axis_values
from ruinlab.study.schema import Study
from ruinlab.study.tables import GridTable

_LOADING = 0.1
_TREATY_LOADING = 0.3
_PATHS = (2_000, 100_000)
_CLAIMS_A_RUN = 1e9


def place(study: Study, model: Model, theta: float) -> tuple[Position, GridTable]:
    """The position and the grid, with a default for each thing that the study leaves out."""
    written, grid = study.position, study.grid
    level, u = written.ruin_level, written.u
    capital = _rough_capital(model, min(theta, _LOADING), grid.horizon, written.target)
    if u is None:
        u = level + _round_up(capital) if grid.u is None else _middle(grid.u)
    top = level + _round_up(max(2 * capital, 1.2 * (u - level)))
    axes = {
        "theta": grid.theta or _loadings_around(theta),
        "u": grid.u or Range(start=level, stop=top, num=51),
    }
    return Position(u, theta, written.target), grid.model_copy(update=axes)


def assumed(study: Study, position: Position) -> dict[str, str]:
    """What the study leaves out of its position, by key, as it is then taken to be."""
    priced = study.position.premium_key or any(one.premium or one.loss_ratio for one in study.lines)
    parts = {
        "theta": "" if priced else f"θ = {percent(position.theta)}",
        "u": "" if study.position.u is not None else f"u = {money(position.u, study.unit)}",
    }
    return {key: text for key, text in parts.items() if text}


def position_notes(study: Study, position: Position) -> list[str]:
    parts = assumed(study, position).values()
    return [f"The position is assumed to have {' and '.join(parts)}."] if parts else []


def share_notes(study: Study) -> list[str]:
    """On shares that are legal, but so large that a percentage was probably meant."""
    position, investment = study.position, study.investment
    shares = (
        ("position.theta", position.theta, 2),
        ("investment.interest", investment.interest, 0.5),
        ("investment.volatility", investment.volatility, 2),
    )
    return [
        f"{key} = {number(share)} means {percent(share)}. For {number(share)}%, write "
        f"{number(share / 100)}."
        for key, share, suspect in shares
        if share is not None and share >= suspect
    ]


def dependence_notes(model: Model) -> list[str]:
    """A correlation that reaches nothing would otherwise pass for prudence."""
    company = Company.of(model)
    correlated = np.abs(company.dependence.matrix(len(company.lines))).sum(axis=0) > 1
    apart = [
        line.name
        for line, joined in zip(company.lines, correlated, strict=True)
        if joined and not (line.attritional or line.reserves or line.uncertainty.size)
    ]
    why = "they join attritional losses, reserves and the uncertainty of claim size, not claims"
    return [f"The correlations do not reach {', '.join(apart)}: {why}."] if apart else []


def default_paths(model: Model, horizon: float) -> int:
    affordable = _CLAIMS_A_RUN / max(model.claim_rate * horizon, 1.0)
    return int(min(max(rounded(affordable, 1), _PATHS[0]), _PATHS[1]))


def loading(study: Study, model: Model) -> float:
    """Of the position, where no line writes a premium."""
    written = study.position
    kept = 1 - written.expense_ratio
    if written.premium is not None:
        return model.loading(written.premium * kept)
    if written.loss_ratio is not None:
        return kept / written.loss_ratio - 1
    if written.theta is not None:
        return written.theta
    return _LOADING if study.grid.theta is None else _middle(study.grid.theta)


def starting_treaty(line: Line | None, kind: str | None = None) -> dict[str, Any]:
    """Terms to start from, after the line's own treaties; without a line, only the kind."""
    claims = line.claims if line else None
    tops = [getattr(treaty, "top", 0) for treaty in line.programme.treaties] if line else []
    no_room = line and (not claims or math.inf in tops)
    kind = kind or ("stop_loss" if no_room else "excess_of_loss")
    terms: dict[str, Any] = {"kind": kind, "loading": _TREATY_LOADING}
    if kind == "quota_share":
        return terms | {"ceded": 0.25}
    if line and kind == "stop_loss":
        year = line.expected_claims - sum(price.expected_recoveries for price in line.prices)
        return terms | {"retention": rounded(1.2 * year, 2), "limit": rounded(0.5 * year, 2)}
    if line and claims and kind == "excess_of_loss":
        # From a claim that comes once in two years, or the top of the tower, to one in 200.
        start, end = claims.claims.isf(np.minimum(np.array([0.5, 0.005]) / claims.claim_rate, 0.5))
        retention = max([0, *(top for top in tops if top < math.inf)]) or rounded(start, 2)
        return terms | {
            "retention": retention,
            "limit": rounded(max(end - retention, retention), 2),
        }
    return terms


def _middle(axis: Axis) -> float:
    values = sorted(axis_values(axis))
    return values[len(values) // 2]


def _loadings_around(theta: float) -> Range:
    start = max(-1.0, math.floor(10 * theta - 1) / 10) if theta < 0 else 0.0
    return Range(start=start, stop=_round_up(max(0.5, 1.2 * theta)), num=41)


def _rough_capital(model: Model, theta: float, horizon: float, target: float) -> float:
    """The larger of what a diffusion needs and what one large claim takes: a scale, no more."""
    company, large, variance, lasting = Company.of(model), 0.0, 0.0, 0.0
    deviations = []
    for line in company.lines:
        if line.claims:
            one, spread = _claims_scale(line.claims, horizon, target)
            large, variance = max(large, one), variance + spread
        small = line.attritional.mean * line.attritional.cv if line.attritional else 0.0
        deviations.append(small + (line.reserves.amount * line.reserves.cv if line.reserves else 0))
        lasting += line.expected_claims * math.hypot(line.uncertainty.rate, line.uncertainty.size)
    variance += float(deviations @ company.dependence.matrix(len(deviations)) @ deviations)
    variance += lasting**2 * horizon
    if company.plan.dividend or company.plan.tax:
        theta = min(theta, theta * (1 - company.plan.dividend) * (1 - company.plan.tax))
    drift = theta * model.expected_claims
    needed = -float(ndtri(target / 2)) * math.sqrt(variance * horizon) - min(drift, 0) * horizon
    if drift > 0:
        needed = min(needed, -math.log(target) * variance / (2 * drift))
    growth = max(1 + company.plan.growth, 1.0) ** (horizon / 2)
    return max(needed, large) * growth or model.expected_claims


def _claims_scale(claims: RiskModel, horizon: float, target: float) -> tuple[float, float]:
    """A claim that is as rare as ruin may be, and the variance of a year's claims up to it."""
    arrivals, severity = claims.occurrences, claims.occurrence_severity()
    assert severity is not None
    large = float(severity.isf(min(target / (arrivals.rate * horizon), 0.5)))
    free = arrivals.zero_probability or 0.0
    excess_dispersion = (arrivals.dispersion or 1) - 1 + arrivals.rate * free / (1 - free)
    second = severity.limited_moment(2, large) + excess_dispersion * severity.mean**2
    return max(large, severity.mean), arrivals.rate * second


def _round_up(amount: float) -> float:
    exponent = math.floor(math.log10(amount))
    rounds = (float(f"{step}e{exponent}") for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15))
    return next(round_number for round_number in rounds if round_number >= amount)
