"""A study's premiums: under each principle, for each layer, and with the ruin that follows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ruinlab.compound import AggregateLoss, Estimate
from ruinlab.errors import RuinlabError
from ruinlab.formatting import number
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.pricing import (
    Consequence,
    Layer,
    LayerFigures,
    Per,
    Quote,
    Rule,
    consequences,
    distorted_premium,
    layer_figures,
    quote,
    risk_of,
)
from ruinlab.simulation import Plan
from ruinlab.study import limits
from ruinlab.study.resolving import ResolvedStudy, resolve
from ruinlab.study.schema import Study
from ruinlab.theory import why_no_solver

_RUIN_CLAIMS = 2e8
_FEWEST_RUIN_PATHS = 1_000


def distortion_premium(
    study: Study,
    distortion: Callable[[Any], Any],
    *,
    per: Per = "claim",
    layer: tuple[float, float | None] | None = None,
) -> Estimate:
    """∫ g(S(x)) dx, where S is the survival function of one gross claim or of a year's total.

    `distortion` is g, which rises from g(0) = 0 to g(1) = 1; it may take a number or an array.
    `layer` is (retention, limit) and applies to each claim. The result has a `value`, which is
    infinite where the integral diverges, and an estimate of its `error`.
    """
    resolved = resolve(study)
    layers = () if layer is None else (Layer(*layer),)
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
    per: Per
    quotes: tuple[Quote, ...]
    """For the whole loss, or for all the layers together."""
    layers: tuple[PricedLayer, ...]
    notes: tuple[str, ...]


def price_list(
    resolved: ResolvedStudy, per: Per, rules: Sequence[Rule], layers: Sequence[Layer] = ()
) -> PriceList:
    """Every layer is priced at the parameters of the whole, also where those are defaults."""
    if len(layers) > limits.TREATIES:
        raise RuinlabError(f"A tower has at most {limits.TREATIES} layers, not {len(layers)}.")
    model, seed = resolved.model, resolved.study.simulation.seed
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
    return PriceList(per, quotes, tuple(priced), tuple(dict.fromkeys(notes)))


@dataclass(frozen=True)
class Outlook:
    """What follows from charging each premium for the whole year, after expenses."""

    consequences: tuple[Consequence | None, ...]
    paths: int
    notes: tuple[str, ...]


def outlook_paths(resolved: ResolvedStudy) -> int:
    """The study's own paths, or as many of them as a few seconds allow."""
    claims_a_path = resolved.model.arrivals.rate * resolved.grid.horizon
    affordable = max(int(round(_RUIN_CLAIMS / claims_a_path, -3)), _FEWEST_RUIN_PATHS)
    return min(resolved.paths, affordable)


def outlook(
    resolved: ResolvedStudy,
    quotes: Sequence[Quote],
    paths: int | None = None,
    parallel_map: ParallelMap = serial_map,
) -> Outlook:
    model, notes = resolved.model, []
    claims_a_path = model.arrivals.rate * resolved.grid.horizon
    if paths is None:
        paths = outlook_paths(resolved)
        if paths < resolved.paths:
            notes.append(f"Ruin is simulated on the first {paths:,} of the study's paths.")
    elif paths > limits.PATHS or paths * claims_a_path > limits.CLAIMS_A_RUN:
        most = math.floor(min(limits.PATHS, limits.CLAIMS_A_RUN / claims_a_path))
        raise RuinlabError(f"At most {number(most)} paths of this study can be simulated.")
    if why := why_no_solver(model):
        notes.append(why)
    plan = Plan(model, resolved.grid, resolved.position, paths, resolved.study.simulation.seed)
    found = consequences(plan, [each.premium.value for each in quotes], parallel_map)
    return Outlook(tuple(found), paths, tuple(notes))
