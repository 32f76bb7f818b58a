"""`ruinlab reserve`: from a development triangle to reserves, a loss ratio and θ."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from ruinlab.cli.options import AsJson, option
from ruinlab.cli.output import show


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
    loss_ratio: Annotated[str | None, option("X", "The expected loss ratio: 0.7 or 70%.")] = None,
    expense_ratio: Annotated[str | None, option("X", "Expenses over premium: gives θ.")] = None,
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
    period: Annotated[
        Literal["year", "quarter"] | None, option(None, "Add a listing of payments up by this.")
    ] = None,
    short_diagonal: Annotated[
        Literal["drop", "keep"] | None, option(None, "For a last diagonal short of a period.")
    ] = None,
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
    flags = {key: value for key, value in locals().items() if key != "as_json"}
    from ruinlab.api.reserve import reserve

    show(reserve(**flags), as_json)
