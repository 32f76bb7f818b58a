"""A study's premiums: under each principle, for each layer, and with the ruin that follows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ruinlab.compound import AggregateLoss, Estimate
from ruinlab.compound.curves import Amounts
from ruinlab.compound.estimate import UNDEFINED
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number
from ruinlab.model import Grid, Position, RiskModel, Severity
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.pricing.distortions import distorted_premium
from ruinlab.pricing.layers import Layer, LayerFigures, LimitCurves, layer_figures, limit_curves
from ruinlab.pricing.principles import PRINCIPLES, Quote, Rule, quote
from ruinlab.pricing.risks import Per, risk_of
from ruinlab.simulation import Interval, Plan, cell, run_plans, to_dataset
from ruinlab.study import ResolvedStudy, limits
from ruinlab.theory import ultimate_ruin, why_no_solver

__all__ = ["PRINCIPLES", "Layer", "LimitCurves", "Per", "Quote", "Rule"]

_RUIN_CLAIMS = 2e8
_FEWEST_RUIN_PATHS = 1_000


def distorted(
    resolved: ResolvedStudy, distortion: Callable[[Any], Any], per: Per, layers: Sequence[Layer]
) -> Estimate:
    risk = risk_of(resolved.model, per, layers, resolved.study.simulation.seed)
    return distorted_premium(risk, distortion)


@dataclass(frozen=True)
class PricedLayer:
    figures: LayerFigures
    quotes: tuple[Quote, ...]
    rates_on_line: tuple[float, ...]
    """For each quote, a year's premium over the limit."""


@dataclass(frozen=True)
class PriceList:
    resolved: ResolvedStudy
    per: Per
    quotes: tuple[Quote, ...]
    """For the whole loss, or for all the layers together."""
    layers: tuple[PricedLayer, ...]
    curves: LimitCurves
    notes: tuple[str, ...]

    @property
    def has_theta(self) -> bool:
        """Whether each premium is for the whole of a year, so that its loading is θ."""
        return self.per == "year" and not self.layers


def price_list(
    resolved: ResolvedStudy,
    per: Per,
    rules: Sequence[Rule],
    layers: Sequence[Layer] = (),
    policy_limits: Sequence[float] = (),
) -> PriceList:
    """Every layer is priced at the parameters of the whole, also where those are defaults."""
    if len(layers) > limits.TREATIES:
        raise RuinlabError(f"A tower has at most {limits.TREATIES} layers, not {len(layers)}.")
    model, seed = resolved.model, resolved.study.simulation.seed
    curves = limit_curves(model.claims, policy_limits)
    risk = risk_of(model, per, layers, seed)
    quotes = tuple(quote(risk, rule) for rule in rules)
    a_year = model.arrivals.rate if per == "claim" else 1.0
    priced = []
    for layer in layers:
        own = quotes
        if len(layers) > 1:
            part = risk_of(model, per, [layer], seed)
            own = tuple(quote(part, Rule(each.name, each.parameter)) for each in quotes)
        rates = tuple(layer.rate_on_line(a_year * each.premium.value) for each in own)
        priced.append(PricedLayer(layer_figures(model, layer), own, rates))
    notes = [*(risk.notes if isinstance(risk, AggregateLoss) else ())]
    notes += [each.why_none for each in quotes if each.why_none]
    if risk.mean.value == 0:
        notes.append("No claim reaches the layer, so its premiums are 0 and have no loading.")
    if any(layer.limit is None for layer in layers):
        notes.append("A layer with no limit has no rate on line.")
    if model.programme:
        notes.append("Premiums are for the gross claims, before the study's reinsurance.")
    return PriceList(resolved, per, quotes, tuple(priced), curves, tuple(dict.fromkeys(notes)))


@dataclass(frozen=True)
class DrawnClaim:
    """One claim's curves, at all amounts but those of the largest one claim in 10,000."""

    severity: Severity
    unit: str
    amounts: Amounts
    drawn: LimitCurves
    """At the basic limit, and then at each amount."""
    listed: LimitCurves
    figures: LayerFigures | None


def drawn_claim(resolved: ResolvedStudy, layer: Layer | None, basic: float | None) -> DrawnClaim:
    model = resolved.model
    claims, listed = model.claims, limit_curves(model.claims)
    low, middle, high = claims.isf([0.95, 0.5, 1e-4])
    amounts = Amounts.between(low, middle, max(1.05 * high, 2 * claims.mean))
    if basic:
        listed = limit_curves(claims, [basic, *listed.limits[listed.limits != basic]])
    drawn = limit_curves(claims, [listed.basic_limit, *amounts.edges[amounts.edges > 0]])
    figures = layer_figures(model, layer) if layer else None
    return DrawnClaim(claims, resolved.study.unit, amounts, drawn, listed, figures)


@dataclass(frozen=True)
class Consequence:
    theta: float
    psi: Interval
    """By the horizon."""
    psi_ultimate: Estimate
    """NaN where the model has no solver."""


@dataclass(frozen=True)
class Outlook:
    """What follows from charging each premium for the whole year, after expenses."""

    consequences: tuple[Consequence | None, ...]
    """None for a premium that is not finite."""
    paths: int
    notes: tuple[str, ...]


def outlook_size(resolved: ResolvedStudy) -> tuple[int, float]:
    """The study's own paths, or as many of them as a few seconds allow; and a path's claims."""
    claims_a_path = resolved.model.arrivals.rate * resolved.grid.horizon
    affordable = max(int(round(_RUIN_CLAIMS / claims_a_path, -3)), _FEWEST_RUIN_PATHS)
    return min(resolved.paths, affordable), claims_a_path


def outlook(
    prices: PriceList, paths: int | None = None, parallel_map: ParallelMap = serial_map
) -> Outlook:
    """At the position's capital and under the study's treaties, all on one set of paths."""
    resolved, notes = prices.resolved, []
    model, u, (usual, claims_a_path) = resolved.model, resolved.position.u, outlook_size(resolved)
    if paths is None and usual < resolved.paths:
        notes.append(f"Ruin is simulated on the first {usual:,} of the study's paths.")
    paths = usual if paths is None else paths
    if not 1 <= paths <= (most := min(limits.PATHS, limits.CLAIMS_A_RUN // claims_a_path)):
        raise RuinlabError(f"From 1 to at most {number(most)} paths can be simulated.")
    if why := why_no_solver(model):
        notes.append(why)
    thetas = [float(model.loading(each.premium.value)) for each in prices.quotes]
    found = {}
    if axis := tuple(sorted(set(filter(math.isfinite, thetas)))):
        grid = Grid(axis, (u,), resolved.grid.horizon)
        position = Position(u, axis[0], resolved.position.target)
        plan = Plan(model, grid, position, paths, resolved.study.simulation.seed)
        dataset = to_dataset(plan, run_plans([plan], parallel_map)[0])
        for theta, ultimate in zip(axis, _ultimate(model, axis, u), strict=True):
            found[theta] = Consequence(theta, cell(dataset, theta, u).psi(), ultimate)
    return Outlook(tuple(map(found.get, thetas)), paths, tuple(notes))


def _ultimate(model: RiskModel, thetas: Sequence[float], capital: float) -> list[Estimate]:
    if why_no_solver(model):
        return [UNDEFINED] * len(thetas)
    ruin = ultimate_ruin(model, np.array(thetas), capital)
    return [Estimate(*pair) for pair in np.hstack([ruin.values, ruin.errors]).tolist()]
