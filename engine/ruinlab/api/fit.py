"""`ruinlab.fit`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ruinlab.analysis.fit import FitRequest
from ruinlab.api.arguments import PathLike, parallel_map
from ruinlab.data import Source
from ruinlab.data.frames import read_frame
from ruinlab.errors import StudyError
from ruinlab.exhibits.fit import FitResult
from ruinlab.parallel import ParallelMap
from ruinlab.store import exporting
from ruinlab.study import ResolvedStudy, Study, with_files

if TYPE_CHECKING:
    from distributed import Client

_REPLICATES = range(40, 10_001)


def fit(
    file: Source | Study,
    *,
    law: str | None = None,
    line: str | None = None,
    known_from: float | None = None,
    large_from: float | None = None,
    limit: float | None = None,
    threshold: float | None = None,
    exponentials: int | None = None,
    column: str | None = None,
    date_column: str | None = None,
    duration: float | None = None,
    censored_column: str | None = None,
    sum_insured_column: str | None = None,
    event_column: str | None = None,
    inflation: float | None = None,
    money_year: int | None = None,
    where: Mapping[str, Any] | Sequence[str] | None = None,
    rows: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    capital: float | None = None,
    loss_ratio: float | None = None,
    expense_ratio: float | None = None,
    premium: float | None = None,
    theta: float | None = None,
    rate: float | None = None,
    bootstrap: int | None = None,
    write_study: PathLike | None = None,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    client: "Client | None" = None,
) -> FitResult:
    """Fits severities and frequencies to claims, and shows what the choice does to ruin.

    Args:
        file: A claims file, a DataFrame, a Series or an array; or a study that has a claims file.
        law: Fit only this severity. By default all are fitted, the best first.
        line: The line of a company's study whose file is fitted.
        known_from: The claims are listed only from this amount up. Unless `law` is given, a
            threshold that the file shows is taken; 0 fits from zero.
        large_from: Fit the claims from this amount up, and give the rest as attritional losses.
        limit: A gross policy limit. Claims of exactly this amount are censored.
        threshold: Where the GPD starts, alone and as the spliced severity's tail. Without it,
            the spliced severity has a suggested one.
        exponentials: How many the hyperexponential mixes; 3 by default.
        column, date_column, censored_column, sum_insured_column, event_column: The columns, by
            name or number, where they are not found by their headings.
        duration: The years that the claims cover; by default, the span of their dates.
        inflation, money_year: Bring the amounts to that year's money, at this rate a year.
        where: Use only the rows with these values, such as `{"line": "Motor"}`.
        rows: What several rows of one claim mean: "sum", "last" or "each".
        sheet, header_row, decimal, date_order, encoding, separator: How the file is written.
        capital, loss_ratio, expense_ratio, premium, theta: A position, for ruin under each
            severity at one premium.
        rate: Claims a year, in place of the file's.
        bootstrap: Adds 95% intervals from this many resamples, 40 to 10,000.
        write_study: Writes a study with the best severity, or with `law`. Claims that came from
            no file are saved beside it.
        force: Overwrite that study.
        workers, scheduler, client: Where to resample; by default in this thread.

    Returns:
        A result whose `to_dict()` is the JSON of `ruinlab fit`. Its `tables` are "control_totals",
        "severities" and "parameters"; with dates, "years" and "frequencies"; with a position,
        "ruin".

    Raises:
        RuinlabError: The claims cannot be read or fitted. The message says what to give.

    Example:
        >>> import numpy as np, ruinlab
        >>> claims = np.random.default_rng(1).lognormal(8, 1, 500)
        >>> found = ruinlab.fit(claims, duration=5).to_dict()
        >>> found["best"], found["rate"], round(found["fits"][0]["parameters"]["mu"], 1)
        ('lognormal', 100.0, 8.0)
    """
    return fit_on(parallel_map(client, workers, scheduler), locals())


def fit_on(cluster: AbstractContextManager[ParallelMap], keys: Mapping[str, Any]) -> FitResult:
    """`keys` are `fit`'s arguments. The cluster is started only for a bootstrap."""
    replicates, path = keys["bootstrap"], keys["write_study"] and Path(keys["write_study"])
    if replicates is not None and replicates not in _REPLICATES:
        raise StudyError(f"bootstrap: must be from 40 to 10,000 resamples, not {replicates!r}.")
    findings = FitRequest.of(keys["file"], keys).answer(needs_study=bool(path))
    if path and findings.resolved:
        _write(keys["file"], findings.resolved, path, keys["force"])
    if replicates:
        with cluster as mapping:
            findings = findings.bootstrapped(int(replicates), mapping)
    return FitResult(findings, path)


def _write(source: Source | Study, resolved: ResolvedStudy, path: Path, force: bool) -> None:
    """The parameters are left to the file, and so are recorded in the study's opening comment."""
    study, fitted = resolved.written, resolved.study.claims
    assert fitted is not None
    if not isinstance(source, str | os.PathLike | Study):
        file = path.with_name(f"{path.stem}-claims.csv")
        for each in (path, file):
            exporting.check_writable(study, each, force)
        exporting.write_output(file, source if isinstance(source, bytes) else _as_csv(source))
        study = with_files(study, {"claims.file": file})
    found = {**fitted.parameters, "rate": resolved.study.arrivals.rate}
    figures = ", ".join(f"{key} = {value}" for key, value in found.items())
    exporting.write_study(study, path, force, f"When this was written: {figures}.")


def _as_csv(frame: object) -> bytes:
    """The very cells that were read."""
    columns = [column.text.to_pylist() for column in read_frame(frame).columns]
    return pd.DataFrame(columns).T.to_csv(index=False, header=False).encode()
