"""A position, a grid and a number of paths that suit the model's scale."""

import math

from scipy.special import ndtri

from ruinlab.formatting import money, percent, rounded
from ruinlab.model import Position, RiskModel
from ruinlab.model.value import key_error
from ruinlab.study import limits
from ruinlab.study.axes import Axis, Range, axis_values
from ruinlab.study.schema import Study
from ruinlab.study.tables import PREMIUM_KEYS, GridTable

_LOADING = 0.1
_PATHS = (2_000, 100_000)
_CLAIMS_A_RUN = 1e9


def place(study: Study, model: RiskModel) -> tuple[Position, GridTable]:
    """The position and the grid, with a default for each thing that the study leaves out."""
    written, grid = study.position, study.grid
    theta = _loading(study, model)
    capital = _rough_capital(model, min(theta, _LOADING), grid.horizon, written.target)
    u = written.u
    if u is None:
        u = _round_up(capital) if grid.u is None else _middle(grid.u)
    axes = {
        "theta": grid.theta or _loadings_around(theta),
        "u": grid.u or Range(start=0, stop=_round_up(max(2 * capital, 1.2 * u)), num=51),
    }
    return Position(u, theta, written.target), grid.model_copy(update=axes)


def position_notes(study: Study, position: Position) -> list[str]:
    assumed = []
    if all(getattr(study.position, key) is None for key in PREMIUM_KEYS):
        assumed.append(f"θ = {percent(position.theta)}")
    if study.position.u is None:
        assumed.append(f"u = {money(position.u, study.unit)}")
    return [f"The position is assumed to have {' and '.join(assumed)}."] if assumed else []


def default_paths(model: RiskModel, horizon: float) -> int:
    affordable = _CLAIMS_A_RUN / max(model.arrivals.rate * horizon, 1.0)
    return int(min(max(rounded(affordable, 1), _PATHS[0]), _PATHS[1]))


def _loading(study: Study, model: RiskModel) -> float:
    written = study.position
    kept = 1 - written.expense_ratio
    if written.premium is not None:
        theta, key = model.loading(written.premium * kept), "premium"
    elif written.loss_ratio is not None:
        theta, key = kept / written.loss_ratio - 1, "loss_ratio"
    elif written.theta is not None:
        theta, key = written.theta, "theta"
    else:
        return _LOADING if study.grid.theta is None else _middle(study.grid.theta)
    if theta > limits.LOADING:
        raise key_error(("position", key), f"gives a loading of {theta:.3g}; check its unit")
    return theta


def _middle(axis: Axis) -> float:
    values = sorted(axis_values(axis))
    return values[len(values) // 2]


def _loadings_around(theta: float) -> Range:
    start = max(-1.0, math.floor(10 * theta - 1) / 10) if theta < 0 else 0.0
    return Range(start=start, stop=_round_up(max(0.5, 1.2 * theta)), num=41)


def _rough_capital(model: RiskModel, theta: float, horizon: float, target: float) -> float:
    """The larger of what a diffusion needs and what one large claim takes: a scale, no more."""
    arrivals, law = model.occurrences, model.occurrence_severity()
    assert law is not None
    large = float(law.isf(min(target / (arrivals.rate * horizon), 0.5)))
    silent = arrivals.zero_probability or 0.0
    excess_dispersion = (arrivals.dispersion or 1) - 1 + arrivals.rate * silent / (1 - silent)
    variance = arrivals.rate * (law.limited_moment(2, large) + excess_dispersion * law.mean**2)
    drift = theta * model.expected_claims
    needed = -float(ndtri(target / 2)) * math.sqrt(variance * horizon) - min(drift, 0) * horizon
    if drift > 0:
        needed = min(needed, -math.log(target) * variance / (2 * drift))
    return max(needed, large, law.mean)


def _round_up(amount: float) -> float:
    exponent = math.floor(math.log10(amount))
    rounds = (float(f"{step}e{exponent}") for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15))
    return next(round_number for round_number in rounds if round_number >= amount)
