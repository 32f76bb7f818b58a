"""`ruinlab reserve`: from a development triangle to reserves, a loss ratio and θ."""

import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ruinlab.cli.options import AsJson, option
from ruinlab.cli.output import print_json, print_notes, print_table

if TYPE_CHECKING:
    from ruinlab.reserving import Basis, Valuation

_SHORT_NAMES = {"bf": "bornhuetter_ferguson", "mack": "chain_ladder", "cl": "chain_ladder"}


def reserve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A triangle, wide or long.")],
    method: Annotated[
        str,
        option("M", "chain_ladder, expected_claims, bornhuetter_ferguson or cape_cod."),
    ] = "chain_ladder",
    average: Annotated[str, option("A", "volume or simple.")] = "volume",
    last: Annotated[int | None, option("N", "Average the latest N links of each step.")] = None,
    select: Annotated[
        list[str] | None, option("AGE=F", "Use this factor from that age. Repeatable.")
    ] = None,
    tail: Annotated[
        str, option("F", "A factor, or exponential or inverse_power to fit one.")
    ] = "1",
    variance_rule: Annotated[str, option("R", "The last variance: mack or log_linear.")] = "mack",
    premium: Annotated[
        str | None, option("P[,P...]", "One premium for all origins, or one each, oldest first.")
    ] = None,
    loss_ratio: Annotated[float | None, option("X", "The expected loss ratio, as 0.7.")] = None,
    expense_ratio: Annotated[float | None, option("X", "Expenses over premium: gives θ.")] = None,
    recent: Annotated[int | None, option("N", "Loss ratio and θ of the latest N origins.")] = None,
    replicates: Annotated[int | None, option("N", "Of the bootstrap: 10,000; 0 for none.")] = None,
    seed: Annotated[int, option("N", "The bootstrap's seed.")] = 1,
    layout: Annotated[
        Literal["wide", "long", "transposed"] | None, option(None, "How the file is laid out.")
    ] = None,
    values: Annotated[
        Literal["cumulative", "incremental"] | None, option(None, "What its cells hold.")
    ] = None,
    ages: Annotated[
        Literal["lags", "calendar"] | None, option(None, "How it counts development.")
    ] = None,
    zeros: Annotated[
        Literal["future", "values"] | None, option(None, "What zeros past the diagonal are.")
    ] = None,
    origin_column: Annotated[str | None, option("C", "The origins' column, or none.")] = None,
    age_column: Annotated[str | None, option("C", "A long table's development column.")] = None,
    column: Annotated[str | None, option("C", "A long table's column of amounts.")] = None,
    premium_column: Annotated[str | None, option("C", "The premiums' column, or none.")] = None,
    where: Annotated[
        list[str] | None, option("COLUMN=VALUE", "Use only such rows. Repeatable.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet.")] = None,
    header_row: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="The header's row; 0 for none.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, option(None, "The decimal mark.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, option(None, "The order within dates.")
    ] = None,
    encoding: Annotated[str | None, option("NAME", "A text file's encoding.")] = None,
    separator: Annotated[str | None, option("C", "A character, tab or space.")] = None,
    as_json: AsJson = False,
) -> None:
    """Develop a triangle to ultimate losses, with their errors and the θ that they imply."""
    given = locals()
    from ruinlab.data import TriangleOptions, read_triangle
    from ruinlab.reserving import value_reserves

    basis = _basis(given)
    options = TriangleOptions(**{key: given[key] for key in TriangleOptions.model_fields})
    valuation = value_reserves(read_triangle(file, options), basis)
    notes = [*valuation.triangle.notes, *valuation.notes]
    print_notes(notes)
    if as_json:
        print_json({**_document(valuation), "notes": notes})
    else:
        _print_exhibits(valuation)


def _basis(given: dict[str, Any]) -> "Basis":
    from pydantic import ValidationError

    from ruinlab.reserving import Basis

    typed = {key: given[key] for key in Basis.model_fields if given[key] is not None}
    typed |= {key: _key(typed[key]) for key in ("method", "average", "variance_rule")}
    typed["method"] = _SHORT_NAMES.get(typed["method"], typed["method"])
    typed["select"] = dict(map(_selection, typed.get("select", ())))
    tail, premium = typed["tail"], typed.get("premium")
    typed["tail"] = _key(tail) if tail[:1].isalpha() else _number(tail, "--tail")
    typed["premium"] = [_number(p, "--premium") for p in premium.split(",")] if premium else ()
    try:
        return Basis(**typed)
    except ValidationError as error:
        fault = error.errors()[0]
        problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "must")
        flag = f"--{str(fault['loc'][0]).replace('_', '-')}"
        raise typer.BadParameter(f"it {problem}.", param_hint=flag) from None


def _key(name: str) -> str:
    return re.sub(r"[-– ]", "_", name.strip().lower())


def _number(text: str, flag: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is no plain number.", param_hint=flag) from None


def _selection(text: str) -> tuple[str, float]:
    age, equals, factor = text.partition("=")
    if not equals:
        raise typer.BadParameter("write AGE=FACTOR, such as 1=2.5.", param_hint="--select")
    return age.strip(), _number(factor, "--select")


def _document(valuation: "Valuation") -> dict[str, Any]:
    triangle, pattern, chosen = valuation.triangle, valuation.pattern, valuation.chosen
    errors, loss_ratio = valuation.standard_errors, valuation.loss_ratio
    return {
        "method": valuation.basis.method,
        "ages": triangle.ages,
        "factors": pattern.factors,
        "tail": pattern.tail,
        "to_ultimate": pattern.to_ultimate,
        "origins": [
            {
                "origin": int(origin) if origin.isdecimal() and len(origin) < 9 else origin,
                "latest": triangle.latest[row],
                "ultimate": chosen.ultimates[row],
                "reserve": chosen.reserves[row],
                "standard_error": errors[row],
            }
            for row, origin in enumerate(triangle.origins)
        ],
        "completed": chosen.completed,
        "ultimate": chosen.ultimates.sum(),
        "reserve": chosen.reserve,
        "standard_error": errors[-1],
        "methods": {name: one.reserve for name, one in valuation.projections.items()},
        "bootstrap": _bootstrap_document(valuation),
        "loss_ratio": asdict(loss_ratio.ultimate) if loss_ratio else None,
        "theta": asdict(loss_ratio.theta) if loss_ratio and loss_ratio.theta else None,
    }


def _bootstrap_document(valuation: "Valuation") -> dict[str, Any] | None:
    from ruinlab.reserving import LEVELS

    if not (bootstrap := valuation.bootstrap):
        return None
    return {
        "replicates": len(bootstrap.reserves),
        "mean": bootstrap.mean,
        "standard_error": bootstrap.standard_error,
        "quantiles": {level: bootstrap.quantile(level)[0] for level in LEVELS},
    }


def _print_exhibits(valuation: "Valuation") -> None:
    from ruinlab.exhibits import reserve as exhibits

    shown = [
        exhibits.factor_exhibit(valuation),
        *exhibits.completed_exhibit(valuation).in_parts(),
        exhibits.reserve_exhibit(valuation),
        exhibits.method_exhibit(valuation) if len(valuation.projections) > 1 else None,
        exhibits.quantile_exhibit(valuation),
    ]
    for exhibit in filter(None, shown):
        print_table(exhibit.title, exhibit.header, exhibit.rows)
    if ratio := valuation.loss_ratio:
        span = f"{ratio.origins[0]} to {ratio.origins[-1]}"
        print(f"Ultimate loss ratio, {span}: {exhibits.ranged_percent(ratio.ultimate)}")
        if ratio.theta:
            print(f"Implied θ: {exhibits.ranged_percent(ratio.theta)}")
        if valuation.bootstrap:
            print("Ranges are the bootstrap's middle 95%.")
