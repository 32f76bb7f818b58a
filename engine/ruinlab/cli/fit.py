"""`ruinlab fit`: reads a claims file, compares laws, and carries their doubt into ruin."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ruinlab.cli.options import AsJson, Scheduler, Workers


def _text(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def fit(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A claims file, or a study (.toml) that has one.")
    ],
    law: Annotated[str | None, _text("L", "Fit only this law. Default: all, best first.")] = None,
    known_from: Annotated[float | None, _text("X", "Claims are known only from X up.")] = None,
    threshold: Annotated[float | None, _text("X", "Where the GPD starts.")] = None,
    exponentials: Annotated[int | None, _text("K", "Exponentials to mix. Default: 3.")] = None,
    column: Annotated[str | None, _text("C", "The column of amounts: name or number.")] = None,
    date_column: Annotated[str | None, _text("C", 'The column of dates, or "none".')] = None,
    duration: Annotated[float | None, _text("Y", "The years that the file covers.")] = None,
    censored_column: Annotated[str | None, _text("C", "Marks amounts at a policy limit.")] = None,
    sum_insured_column: Annotated[str | None, _text("C", "The column of sums insured.")] = None,
    event_column: Annotated[str | None, _text("C", "The column that names events.")] = None,
    inflation: Annotated[float | None, _text("RATE", "Yearly inflation, such as 0.03.")] = None,
    money_year: Annotated[int | None, _text("YEAR", "Inflate to this year. Default: now.")] = None,
    sheet: Annotated[str | None, _text("NAME", "The workbook's sheet.")] = None,
    header_row: Annotated[int | None, _text("N", "The row of column names; 0 for none.")] = None,
    decimal: Annotated[str | None, _text("MARK", 'The decimal mark: "." or ",".')] = None,
    date_order: Annotated[str | None, _text("ORDER", "dmy, mdy or ymd.")] = None,
    encoding: Annotated[str | None, _text("NAME", "The text's encoding, such as cp1252.")] = None,
    separator: Annotated[str | None, _text("CHAR", 'Or "tab", "space" or "none".')] = None,
    capital: Annotated[float | None, _text("U", "Show ruin from this capital, by law.")] = None,
    loss_ratio: Annotated[float | None, _text("R", "Expected claims over premium.")] = None,
    expense_ratio: Annotated[float | None, _text("R", "Expenses over premium.")] = None,
    premium: Annotated[float | None, _text("X", "The written premium, a year.")] = None,
    theta: Annotated[float | None, _text("T", "The loading, after expenses.")] = None,
    rate: Annotated[float | None, _text("N", "Claims a year, in place of the file's.")] = None,
    bootstrap: Annotated[
        int | None,
        typer.Option(min=40, max=10_000, metavar="N", help="Add intervals from N resamples."),
    ] = None,
    write_study: Annotated[
        Path | None, _text("STUDY", "Write a study with the best law, or with --law.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite that study.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Fit laws to a claims file, compare them, and see what the choice does to ruin."""
    from ruinlab.cli import fit_output
    from ruinlab.cli.fit_request import FitRequest
    from ruinlab.cli.output import print_json, print_notes

    request = FitRequest.of(file, context.params)
    findings = fit_output.Findings(request.assess(), notes=request.notes)
    if request.asks_for_ruin or write_study:
        study = request.study(findings.assessment)
        if write_study:
            request.write(study, write_study, force)
            findings.study = write_study
        if request.asks_for_ruin:
            findings.add_ruin(study)
    if bootstrap:
        from ruinlab.cli.progress import cluster_map

        with cluster_map("Resampling", workers, scheduler) as parallel_map:
            findings.add_intervals(bootstrap, parallel_map)
    print_notes(findings.all_notes)
    if as_json:
        print_json(fit_output.document(findings))
    else:
        fit_output.print_findings(findings)
