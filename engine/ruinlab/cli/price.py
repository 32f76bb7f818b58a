"""`ruinlab price`: premiums under each principle, for a claim or a year, whole or in layers."""

from dataclasses import fields
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruinlab.cli.options import AsJson, StudyFile, number_list
from ruinlab.cli.output import print_json, print_notes, print_table

if TYPE_CHECKING:
    from ruinlab.analysis.price import Outlook, PricedLayer, PriceList
    from ruinlab.pricing import Consequence, LimitCurves, Quote
    from ruinlab.study import ResolvedStudy


class _Per(StrEnum):
    claim = "claim"
    year = "year"


def price(
    study: StudyFile,
    per: Annotated[_Per, typer.Option(help="Price one claim, or a year's total.")] = _Per.claim,
    layer: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RETENTION:LIMIT",
            help="Only this layer of each claim; the limit is its width. Repeat it for a tower.",
        ),
    ] = None,
    principle: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME[=VALUE]",
            help="pure, expected_value, variance, standard_deviation, exponential, wang,"
            " proportional_hazards, tvar or cost_of_capital. Repeat it for more. Default: all.",
        ),
    ] = None,
    limits: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="Policy limits for the increased limit factors, separated by commas, the basic"
            " limit first. Default: round amounts from the mean claim up.",
        ),
    ] = "",
    paths: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Paths for the ruin that follows a year's premium."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Premiums for the gross claims, what layers cost, and the ruin that each premium brings."""
    from ruinlab.analysis.price import outlook, price_list
    from ruinlab.pricing import PRINCIPLES, Layer, Rule, limit_curves
    from ruinlab.study import resolve_file

    rules = {text: Rule.parse(text) for text in principle or PRINCIPLES}
    layers = [Layer.parse(text) for text in layer or ()]
    chosen_limits = list(number_list(limits, "--limits").values())
    resolved = resolve_file(study)
    curves = limit_curves(resolved.model.claims, chosen_limits)
    prices = price_list(resolved, per.value, list(rules.values()), layers)
    ruin = outlook(resolved, prices.quotes, paths) if per is _Per.year and not layers else None
    notes = [*resolved.model_notes, *prices.notes]
    if ruin:
        notes = [*resolved.notes, *prices.notes, *ruin.notes]
    if as_json:
        document = _document(list(rules), prices, curves) | {"unit": resolved.study.unit}
        if ruin:
            document["ruin"] = _ruin_document(list(rules), ruin, resolved)
        print_json(document | {"notes": notes})
    else:
        _print_premiums(prices, ruin, resolved)
        if layers:
            _print_layers(prices.layers)
        if chosen_limits or not (layers or ruin):
            _print_curves(curves)
    print_notes(notes)


def _document(typed: list[str], prices: "PriceList", curves: "LimitCurves") -> dict[str, Any]:
    return {
        "per": prices.per,
        **_quotes_document(typed, prices.quotes),
        "parameters": {key: q.parameter for key, q in zip(typed, prices.quotes, strict=True)},
        "layers": [_layer_document(typed, priced) for priced in prices.layers],
        "limit_curves": vars(curves),
    }


def _quotes_document(typed: list[str], quotes: "tuple[Quote, ...]") -> dict[str, Any]:
    keyed = dict(zip(typed, quotes, strict=True))
    return {
        "premiums": {key: quote.premium.value for key, quote in keyed.items()},
        "errors": {key: quote.premium.error for key, quote in keyed.items()},
        "loadings": {key: quote.loading for key, quote in keyed.items()},
    }


def _layer_document(typed: list[str], priced: "PricedLayer") -> dict[str, Any]:
    figures = {field.name: getattr(priced.figures, field.name) for field in fields(priced.figures)}
    return {
        **vars(figures.pop("layer")),
        **figures,
        **_quotes_document(typed, priced.quotes),
        "rates_on_line": dict(zip(typed, priced.rates_on_line, strict=True)),
    }


def _ruin_document(typed: list[str], ruin: "Outlook", resolved: "ResolvedStudy") -> dict[str, Any]:
    def entry(found: "Consequence") -> dict[str, float]:
        psi = dict(zip(("psi", "psi_low", "psi_high"), found.psi, strict=True))
        ever = found.psi_ultimate
        ultimate = {"psi_ultimate": ever.value, "psi_ultimate_error": ever.error}
        return {"theta": found.theta, **psi, **ultimate}

    entries = [None if found is None else entry(found) for found in ruin.consequences]
    setting = {"u": resolved.position.u, "horizon": resolved.grid.horizon, "paths": ruin.paths}
    return setting | {"principles": dict(zip(typed, entries, strict=True))}


def _print_premiums(prices: "PriceList", ruin: "Outlook | None", resolved: "ResolvedStudy") -> None:
    from ruinlab.formatting import MISSING, money, percent, percent_with_interval, with_unit, years

    unit = resolved.study.unit
    title = with_unit(f"Premiums per {prices.per}", unit)
    if prices.layers:
        title += f", for {' and '.join(str(each.figures.layer) for each in prices.layers)}"
    header = ["Principle", "Premium", "Loading"]
    rows = [[q.title, q.premium.text(), percent(q.loading, 4)] for q in prices.quotes]
    if ruin:
        title += f"; ruin from a capital of {money(resolved.position.u, unit)}"
        header[2:] = ["θ", f"Ruin in {years(resolved.grid.horizon)} (95%)", "Ruin ever"]
        for row, found in zip(rows, ruin.consequences, strict=True):
            if found is None:
                row[2:] = [MISSING] * 3
            else:
                by_horizon, ever = percent_with_interval(*found.psi), found.psi_ultimate.value
                row[2:] = [percent(found.theta, 4), by_horizon, percent(ever)]
    print_table(title, header, rows)


def _print_layers(layers: "tuple[PricedLayer, ...]") -> None:
    from ruinlab.formatting import percent

    lines = zip(*(priced.figures.rows() for priced in layers), strict=True)
    rows = [[line[0].label, *(figure.text for figure in line)] for line in lines]
    for place, quote in enumerate(layers[0].quotes):
        if len(layers) > 1:
            premiums = (priced.quotes[place].premium.text() for priced in layers)
            rows.append([f"{quote.title}: premium", *premiums])
        rates = (percent(priced.rates_on_line[place], 4) for priced in layers)
        rows.append([f"{quote.title}: rate on line", *rates])
    print_table("Layers", ["", *(str(priced.figures.layer) for priced in layers)], rows)


def _print_curves(curves: "LimitCurves") -> None:
    from ruinlab.formatting import number, percent

    columns = curves.limits, curves.limited_means, curves.increased_limit_factors, curves.exposure
    rows = [
        [number(limit, 7), number(mean, 6), f"{factor:.4f}", percent(share, 4)]
        for limit, mean, factor, share in zip(*columns, strict=True)
    ]
    header = ["Limit", "Limited mean", "Increased limit factor", "Share of expected claims"]
    print_table(f"Limits, against a basic limit of {number(curves.basic_limit)}", header, rows, 0)
