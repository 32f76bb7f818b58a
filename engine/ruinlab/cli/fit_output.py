"""What `ruinlab fit` found, as tables and as JSON."""

from dataclasses import asdict
from typing import Any

from ruinlab.analysis.fit import uncertainty as doubt
from ruinlab.cli.fit_findings import Findings
from ruinlab.cli.output import print_table
from ruinlab.fitting import AssessedFit, Assessment, ParameterIntervals
from ruinlab.formatting import counted, number, percent, tenths, years
from ruinlab.study import ResolvedStudy

_NULLS = (
    "A null standard error belongs to a parameter that was held, or to a fit on a boundary. A null "
    "mean is infinite. A null capital is one that no amount meets, or that no solver gives."
)


def document(findings: Findings) -> dict[str, Any]:
    found, data = findings.assessment, findings.assessment.data
    return {
        "count": data.count,
        "total": data.total,
        "rate": data.rate,
        "duration": data.duration,
        "censored": round(found.sample.censored.count),
        "columns": data.taken,
        "left_out": {reason: len(rows) for reason, rows in data.left_out.items()},
        "best": found.best and found.best.name,
        "fits": [_fit_entry(fit, findings.intervals.get(fit.fit.name)) for fit in found.fits],
        "failed": [{"law": failed.name, "reason": failed.reason} for failed in found.failures],
        "yearly_counts": _counts_entry(found),
        **({} if findings.resolved is None else {"ruin": _ruin_entry(findings, findings.resolved)}),
        **({} if findings.study is None else {"study": findings.study}),
        "notes": [*findings.all_notes, _NULLS],
    }


def print_findings(findings: Findings) -> None:
    found, data = findings.assessment, findings.assessment.data
    rate = f", {number(data.rate)} a year over {years(data.duration)}" if data.duration else ""
    print(f"{counted(data.count, 'claim')}, {number(data.total, 7)} in all{rate}.\n")
    if found.fits:
        _print_fits(findings)
    if (yearly := data.yearly_counts) is not None:
        rows = zip(yearly.years, yearly.counts, yearly.exposures, strict=True)
        print_table(
            "Claims by year",
            ["Year", "Claims", "Part of the year"],
            [(str(year), f"{count:,}", percent(share)) for year, count, share in rows],
        )
    if found.counts is not None:
        print_table(
            "Laws for the yearly count",
            ["Law", "Parameters ± standard errors", "AIC"],
            [(fit.title, fit.parameters_text, tenths(fit.aic)) for fit in found.counts.fits],
            text_columns=2,
        )
        print(*found.count_notes, "", sep="\n")
    if findings.resolved is not None:
        _print_ruin(findings, findings.resolved)
    if findings.study is not None:
        print(f"Wrote {findings.study}. Next: ruinlab run {findings.study}")


def _fit_entry(assessed: AssessedFit, intervals: ParameterIntervals | None) -> dict[str, Any]:
    fit, goodness = assessed.fit, assessed.goodness
    return {
        "law": fit.name,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "cramer_rao_bound": assessed.cramer_rao,
        **({} if intervals is None else {"bootstrap": asdict(intervals)}),
        "log_likelihood": fit.log_likelihood,
        "aic": fit.aic,
        "bic": fit.bic,
        "kolmogorov_smirnov": goodness.kolmogorov_smirnov,
        "anderson_darling": goodness.anderson_darling,
        "two_norm": goodness.two_norm,
        "count": fit.sample.count,
        "rate": assessed.rate,
        "mean": fit.claims.mean,
        "infinite_mean": fit.infinite_mean,
        "status": fit.status,
    }


def _counts_entry(found: Assessment) -> dict[str, Any] | None:
    if (yearly := found.data.yearly_counts) is None:
        return None
    entry: dict[str, Any] = {**asdict(yearly), "fits": [], "overdispersion": None, "trend": None}
    if (counts := found.counts) is not None:
        keys = ("parameters", "standard_errors", "log_likelihood", "aic")
        entry["fits"] = [
            {"law": fit.name, **{key: getattr(fit, key) for key in keys}} for fit in counts.fits
        ]
        entry["overdispersion"] = asdict(counts.dispersion)
        entry["trend"] = counts.trend and asdict(counts.trend)
    return entry


def _ruin_entry(findings: Findings, resolved: ResolvedStudy) -> dict[str, Any]:
    position, interval = resolved.position, findings.ruin_interval
    return {
        "u": position.u,
        "premium": resolved.model.written_premium(position.theta),
        "target": position.target,
        "laws": [asdict(row) for row in findings.by_law],
        "bootstrap": interval and asdict(interval),
    }


def _print_fits(findings: Findings) -> None:
    found = findings.assessment
    print_table(
        "Laws for the amount",
        ["Law", "Remark", "Mean", "Log-likelihood", "AIC", "BIC", "KS", "AD", "2-norm"],
        [_fit_row(assessed, found.remark(assessed.fit)) for assessed in found.fits],
        text_columns=2,
    )
    ends = ["Bootstrap 2.5%", "97.5%"] if findings.intervals else []
    rows = []
    for assessed in found.fits:
        law = assessed.fit.name
        for name, estimate, *doubts in assessed.parameter_rows(findings.intervals.get(law)):
            spreads = [number(x, 3) for x in doubts[:2]] + [number(x) for x in doubts[2:]]
            rows.append((law, name, number(estimate, 6), *spreads))
            law = ""
    header = ["Law", "Parameter", "Estimate", "Standard error", "Cramér–Rao bound", *ends]
    print_table("Parameters", header, rows, text_columns=2)


def _fit_row(assessed: AssessedFit, remark: str) -> tuple[str, ...]:
    fit = assessed.fit
    return (
        fit.name,
        remark,
        number(fit.claims.mean),
        *(tenths(value) for value in (fit.log_likelihood, fit.aic, fit.bic)),
        *(number(distance, 3) for distance in assessed.distances),
    )


def _print_ruin(findings: Findings, resolved: ResolvedStudy) -> None:
    rows = [
        (
            row.law,
            row.remark,
            number(row.mean_claim),
            percent(row.theta),
            percent(row.psi),
            doubt.capital_text(row.capital),
        )
        for row in findings.by_law
    ]
    header = ["Law", "Remark", "Mean claim", "Loading θ", "Ultimate ruin", "Capital needed"]
    print(doubt.held_premium_note(resolved), end="\n\n")
    print_table("Ruin under each law", header, rows, text_columns=2)
    if (interval := findings.ruin_interval) is not None:
        print(
            f"Estimation error under {interval.law}, from {interval.replicates:,} resamples (95% "
            "bootstrap intervals, not Monte Carlo error):\n"
            f"  ultimate ruin   {interval.psi_text}\n"
            f"  capital needed  {interval.capital_text(resolved.study.unit)}\n"
        )
