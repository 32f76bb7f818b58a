"""A study's premiums: under each principle, for each layer, and with the ruin that follows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ruinlab.analysis.aggregate import ChosenLine
from ruinlab.compound import AggregateLoss, Estimate
from ruinlab.compound.curves import Amounts
from ruinlab.compound.estimate import UNDEFINED
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number
from ruinlab.model import Grid, Model, RiskModel, Severity
from ruinlab.model.features import ATTRITIONAL, RESERVES, UNCERTAINTY
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.pricing.distortions import distorted_premium
from ruinlab.pricing.layers import Layer, LayerFigures, LimitCurves, layer_figures, limit_curves
from ruinlab.pricing.principles import PRINCIPLES, Quote, Rule, quote
from ruinlab.pricing.risks import Per, risk_of
from ruinlab.simulation import Interval, Plan, cell, run_plans, to_dataset
from ruinlab.simulation.yearly import company_at
from ruinlab.study import limits
from ruinlab.theory import ultimate_ruin, why_no_solver

__all__ = ["PRINCIPLES", "Layer", "LimitCurves", "Per", "Quote", "Rule"]

_RUIN_CLAIMS = 2e8
_FEWEST_RUIN_PATHS = 1_000


def distorted(
    line: ChosenLine, distortion: Callable[[Any], Any], per: Per, layers: Sequence[Layer]
) -> Estimate:
    if per == "claim" or layers:
        _claims_of(line)
    return distorted_premium(risk_of(line.model, per, layers, line.seed), distortion)


def _claims_of(line: ChosenLine) -> RiskModel:
    if line.claims is None:
        raise RuinlabError(
            f"{line.resolved.line_names[line.place]} has attritional losses but no claims one by"
            " one, so it has no layers, limits or premium per claim. Price the whole of its year."
        )
    return line.claims


@dataclass(frozen=True)
class PricedLayer:
    figures: LayerFigures
    quotes: tuple[Quote, ...]
    rates_on_line: tuple[float, ...]
    """For each quote, a year's premium over the limit."""


@dataclass(frozen=True)
class PriceList:
    line: ChosenLine
    per: Per
    quotes: tuple[Quote, ...]
    """For the whole loss, or for all the layers together."""
    layers: tuple[PricedLayer, ...]
    curves: LimitCurves | None
    notes: tuple[str, ...]

    @property
    def whole_year(self) -> bool:
        return self.per == "year" and not self.layers

    @property
    def has_theta(self) -> bool:
        """Whether each premium is all that the study earns in a year, so its loading is θ."""
        return self.whole_year and len(self.line.resolved.line_names) == 1


def price_list(
    line: ChosenLine,
    per: Per,
    rules: Sequence[Rule],
    layers: Sequence[Layer] = (),
    policy_limits: Sequence[float] = (),
) -> PriceList:
    """Every layer is priced at the parameters of the whole, also where those are defaults."""
    if len(layers) > limits.TREATIES:
        raise RuinlabError(f"A tower has at most {limits.TREATIES} layers, not {len(layers)}.")
    model, seed = line.model, line.seed
    claims = _claims_of(line) if per == "claim" or layers or policy_limits else line.claims
    curves = limit_curves(claims.claims, policy_limits) if claims else None
    risk = risk_of(model, per, layers, seed)
    quotes = tuple(quote(risk, rule) for rule in rules)
    priced = []
    for layer in layers:
        own, claims = quotes, _claims_of(line)
        a_year = claims.arrivals.rate if per == "claim" else 1.0
        if len(layers) > 1:
            part = risk_of(model, per, [layer], seed)
            own = tuple(quote(part, Rule(each.name, each.parameter)) for each in quotes)
        rates = tuple(layer.rate_on_line(a_year * each.premium.value) for each in own)
        priced.append(PricedLayer(layer_figures(claims, layer), own, rates))
    notes = [*(risk.notes if isinstance(risk, AggregateLoss) else ())]
    notes += [each.why_none for each in quotes if each.why_none]
    if risk.mean.value == 0:
        notes.append("No claim reaches the layer, so its premiums are 0 and have no loading.")
    if any(layer.limit is None for layer in layers):
        notes.append("A layer with no limit has no rate on line.")
    if ATTRITIONAL in model.features and (per == "claim" or layers):
        notes.append("These are for the claims one by one, without the attritional losses.")
    if UNCERTAINTY in model.features and claims:
        subject = "Premiums per claim, limits" if per == "claim" else "Limits"
        notes.append(f"{subject} and hits are at the best estimate, without parameter uncertainty.")
    if RESERVES in model.features:
        notes.append("No premium here pays for the line's reserve risk.")
    if model.programme:
        notes.append("Premiums are for the gross claims, before the study's reinsurance.")
    return PriceList(line, per, quotes, tuple(priced), curves, tuple(dict.fromkeys(notes)))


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


def drawn_claim(line: ChosenLine, layer: Layer | None, basic: float | None) -> DrawnClaim:
    model = _claims_of(line)
    claims, listed = model.claims, limit_curves(model.claims)
    low, middle, high = claims.isf([0.95, 0.5, 1e-4])
    amounts = Amounts.between(low, middle, max(1.05 * high, 2 * claims.mean))
    if basic:
        listed = limit_curves(claims, [basic, *listed.limits[listed.limits != basic]])
    drawn = limit_curves(claims, [listed.basic_limit, *amounts.edges[amounts.edges > 0]])
    figures = layer_figures(model, layer) if layer else None
    return DrawnClaim(claims, line.unit, amounts, drawn, listed, figures)


@dataclass(frozen=True)
class Consequence:
    theta: float
    """The whole study's."""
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


def outlook_size(prices: PriceList) -> tuple[int, float]:
    """The study's own paths, or as many of them as a few seconds allow; and a path's claims."""
    resolved = prices.line.resolved
    model, rate = resolved.model, resolved.model.claim_rate
    if not isinstance(model, RiskModel):
        rate = (rate + 12 * len(model.lines)) * (1 if prices.has_theta else len(prices.quotes))
    claims_a_path = rate * resolved.grid.horizon
    affordable = max(int(round(_RUIN_CLAIMS / claims_a_path, -3)), _FEWEST_RUIN_PATHS)
    return min(resolved.paths, affordable), claims_a_path


def outlook(
    prices: PriceList, paths: int | None = None, parallel_map: ParallelMap = serial_map
) -> Outlook:
    """At the position's capital and under the study's treaties, all on the same paths."""
    resolved, notes = prices.line.resolved, []
    u, (usual, claims_a_path) = resolved.position.u, outlook_size(prices)
    if paths is None and usual < resolved.paths:
        notes.append(f"Ruin is simulated on the first {usual:,} of the study's paths.")
    paths = usual if paths is None else paths
    if not 1 <= paths <= (most := min(limits.PATHS, limits.CLAIMS_A_RUN // claims_a_path)):
        raise RuinlabError(f"From 1 to at most {number(most)} paths can be simulated.")
    if why := why_no_solver(resolved.model):
        notes.append(why)
    if not prices.has_theta:
        notes.append("Ruin is the whole company's, with the other lines' premiums as they are.")
    premiums = [each.premium.value for each in prices.quotes]
    finite = sorted(set(filter(math.isfinite, premiums)))
    groups = [finite] if prices.has_theta and finite else [[premium] for premium in finite]
    plans = [_plan(prices.line, group, paths) for group in groups]
    found = {}
    for group, plan, tally in zip(groups, plans, run_plans(plans, parallel_map), strict=True):
        dataset = to_dataset(plan, tally)
        thetas = _charging(prices.line, group)[1]
        for premium, theta, ever in zip(
            group, thetas, _ultimate(plan.model, thetas, u), strict=True
        ):
            found[premium] = Consequence(theta, cell(dataset, theta, u).psi(), ever)
    return Outlook(tuple(map(found.get, premiums)), paths, tuple(notes))


def _charging(line: ChosenLine, premiums: Sequence[float]) -> tuple[Model, list[float]]:
    """The model in which the line charges these, and their θ. Beside other lines, only one."""
    model = line.resolved.model
    if len(line.resolved.line_names) == 1:
        return model, [float(model.loading(premium)) for premium in premiums]
    company = company_at(model, line.resolved.position.theta)
    own = company.lines[line.place]
    company = company.with_line(
        line.place, replace(own, premium=premiums[0] / (1 - own.expense_ratio))
    )
    return company, [company.theta]


def _plan(line: ChosenLine, premiums: Sequence[float], paths: int) -> Plan:
    (model, thetas), position = _charging(line, premiums), line.resolved.position
    grid = Grid(tuple(sorted(set(thetas))), (position.u,), line.resolved.grid.horizon)
    return Plan(model, grid, replace(position, theta=thetas[0]), paths, line.seed)


def _ultimate(model: Model, thetas: Sequence[float], capital: float) -> list[Estimate]:
    if not isinstance(model, RiskModel) or why_no_solver(model):
        return [UNDEFINED] * len(thetas)
    ruin = ultimate_ruin(model, np.array(thetas), capital)
    return [Estimate(*pair) for pair in np.hstack([ruin.values, ruin.errors]).tolist()]
