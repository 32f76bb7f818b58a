"""`ruinlab fit`."""

from pathlib import Path
from typing import Annotated

import typer

from ruinlab.cli.options import AsJson, Scheduler, Workers, option
from ruinlab.cli.output import show


def fit(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A claims file, or a study (.toml) that has one.")
    ],
    law: Annotated[str | None, option("L", "Fit only this severity. Default: all.")] = None,
    line: Annotated[str | None, option("NAME", "The line of a company's study.")] = None,
    known_from: Annotated[float | None, option("X", "Claims are known only from X up.")] = None,
    large_from: Annotated[float | None, option("X", "Claims below X are attritional.")] = None,
    limit: Annotated[float | None, option("X", "A gross policy limit.")] = None,
    threshold: Annotated[float | None, option("X", "Where the GPD starts.")] = None,
    exponentials: Annotated[int | None, option("K", "Exponentials to mix. Default: 3.")] = None,
    column: Annotated[str | None, option("C", "The column of amounts: name or number.")] = None,
    date_column: Annotated[str | None, option("C", 'The column of dates, or "none".')] = None,
    duration: Annotated[float | None, option("Y", "The years that the file covers.")] = None,
    censored_column: Annotated[str | None, option("C", "Marks amounts at a policy limit.")] = None,
    sum_insured_column: Annotated[str | None, option("C", "The column of sums insured.")] = None,
    event_column: Annotated[str | None, option("C", "The column that names events.")] = None,
    inflation: Annotated[float | None, option("RATE", "Yearly inflation, such as 0.03.")] = None,
    money_year: Annotated[int | None, option("YEAR", "Inflate to this year. Default: now.")] = None,
    where: Annotated[
        list[str] | None, option("COLUMN=VALUE", "Use only such rows. Repeatable.")
    ] = None,
    rows: Annotated[
        str | None, option("HOW", "Several rows of a claim: sum, last or each.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "The workbook's sheet.")] = None,
    header_row: Annotated[int | None, option("N", "The row of column names; 0 for none.")] = None,
    decimal: Annotated[str | None, option("MARK", 'The decimal mark: "." or ",".')] = None,
    date_order: Annotated[str | None, option("ORDER", "dmy, mdy or ymd.")] = None,
    encoding: Annotated[str | None, option("NAME", "The text's encoding, such as cp1252.")] = None,
    separator: Annotated[str | None, option("CHAR", 'Or "tab", "space" or "none".')] = None,
    capital: Annotated[float | None, option("U", "Show ruin from this capital.")] = None,
    loss_ratio: Annotated[float | None, option("R", "Expected claims over premium.")] = None,
    expense_ratio: Annotated[float | None, option("R", "Expenses over premium.")] = None,
    premium: Annotated[float | None, option("X", "The written premium, a year.")] = None,
    theta: Annotated[float | None, option("T", "The loading, after expenses.")] = None,
    rate: Annotated[float | None, option("N", "Claims a year, in place of the file's.")] = None,
    bootstrap: Annotated[
        int | None,
        typer.Option(min=40, max=10_000, metavar="N", help="Add intervals from N resamples."),
    ] = None,
    write_study: Annotated[
        Path | None, option("STUDY", "Write a study with the best severity, or with --law.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite that study.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Fit severities to a claims file, and see what the choice does to ruin."""
    from ruinlab.api.fit import fit_on
    from ruinlab.cli.progress import cluster_map

    show(fit_on(cluster_map("Resampling", workers, scheduler), context.params), as_json)
