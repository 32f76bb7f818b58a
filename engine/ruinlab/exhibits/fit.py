"""The fits to a claims file, and the ruin under each: as tables, sentences and JSON."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from ruinlab.analysis.fit import (
    AssessedFit,
    Assessment,
    Findings,
    ParameterIntervals,
    RuinInterval,
    SeverityComparison,
)
from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table, Tile
from ruinlab.exhibits.files import control_totals, totals_document
from ruinlab.exhibits.result import Result
from ruinlab.exhibits.severity_comparison import held_premium, interval_tiles, ruin_table
from ruinlab.fitting.coordinates import one_by_one
from ruinlab.fitting.counts import FEWEST_YEARS, TrendTest
from ruinlab.formatting import MISSING, money, number, percent, tenths, years
from ruinlab.model.warning import ModelWarning

Intervals = Mapping[str, ParameterIntervals]

MEASURES = (
    "Lower is better. KS is Kolmogorov–Smirnov; AD is Anderson–Darling, which weighs the tails "
    "most; the 2-norm is the root mean square gap between fitted and observed probabilities."
)
NO_PARAMETERS = (
    "The empirical severity has no parameters. It draws the file's own claims, and so never one "
    "above the largest. The plots show the best fits."
)
_NULLS = (
    "A null standard error belongs to a parameter that was held, or to a fit on a boundary. A null "
    "mean is infinite. A null capital is one that no amount meets, or that no solver gives."
)
_FREQUENCIES = {
    "poisson": "Poisson",
    "overdispersed_poisson": "over-dispersed Poisson",
    "negative_binomial": "negative binomial",
    "zero_inflated": "zero-inflated Poisson",
}


@dataclass(frozen=True, repr=False)
class FitResult(Result):
    """The severities and frequencies fitted to claims. `to_dict()` is the JSON of `ruinlab fit`."""

    _findings: Findings
    _written: Path | None = None

    def _document(self) -> dict[str, Any]:
        findings, found = self._findings, self._findings.assessment
        data = found.data
        document: dict[str, Any] = {
            "count": data.count,
            "total": data.total,
            "rate": found.yearly_rate,
            "known_from": found.options.known_from,
            "duration": data.duration,
            "censored": round(found.sample.censored.count),
            "columns": data.taken,
            "left_out": {reason: len(rows) for reason, rows in data.left_out.items()},
            "control_totals": totals_document(data),
            "best": found.best and found.best.name,
            "fits": [_fit_entry(each, findings.intervals) for each in found.fits],
            "failed": [{"law": failed.name, "reason": failed.reason} for failed in found.failures],
            "yearly_counts": _counts_entry(found),
        }
        if small := found.experience.attritional[0]:
            document["attritional"] = _picked(small, "mean", "cv")
        if findings.comparison is not None:
            document["ruin"] = _ruin_entry(findings.comparison, findings.ruin_interval)
        document |= {"study": self._written} if self._written else {}
        return document | {"notes": [*self._notes(), _NULLS]}

    def _blocks(self) -> Iterator[Block]:
        findings, found = self._findings, self._findings.assessment
        data = found.data
        rate = f", {number(data.rate)} a year over {years(data.duration)}" if data.duration else ""
        if rate and found.experience.is_truncated_by_year:
            rate += f"; {number(found.yearly_rate)} a year with those that could not be listed"
        yield Paragraph(f"{data.count:,} claims, {number(data.total, 7)} in all{rate}.")
        yield control_totals(data)
        if found.fits:
            yield severities_table(found)
            yield parameters_table(found.fits, findings.intervals)
        if (yearly := data.yearly_counts) is not None:
            rows = [
                (Cell(year, str(year)), Cell.of(count), Cell(share, percent(share)))
                for year, count, share in zip(*asdict(yearly).values(), strict=True)
            ]
            yield Table("years", "Claims by year", ["Year", "Claims", "Part of the year"], rows)
        if found.counts is not None:
            yield frequencies_table(found)
            yield from map(Paragraph, count_notes(found))
        if (comparison := findings.comparison) is not None:
            yield Paragraph(held_premium(comparison))
            yield ruin_table(comparison)
            if findings.ruin_interval is not None:
                yield from interval_tiles(comparison, findings.ruin_interval)
        if self._written:
            yield Paragraph(f"Wrote {self._written}. Next: ruinlab run {self._written}")

    def _notes(self) -> list[str]:
        findings, found = self._findings, self._findings.assessment
        notes = [*found.experience.notes]
        notes += [note for each in found.fits for note in fit_notes(each, findings.intervals)]
        notes += comparison_notes(found)
        if found.data.rate is None and findings.resolved is None:
            notes.append("There is no claim rate, as the file has no dates: give --duration.")
        notes += [fit.note for fit in found.counts.fits] if found.counts else count_notes(found)
        notes += [
            *findings.notes,
            *(findings.ruin_interval.notes if findings.ruin_interval else ()),
        ]
        return list(dict.fromkeys(filter(None, notes)))

    def _warnings(self) -> Sequence[ModelWarning]:
        return self._findings.warnings


def summary_tiles(
    found: Assessment, chosen: str, unit: str, typed_rate: object = None
) -> list[Tile]:
    data, assessed = found.data, found.named(chosen)
    if isinstance(typed_rate, int | float):
        own = f"; {number(found.rate(chosen))} in the file" * bool(data.duration)
        rate = Tile("Claims a year", number(typed_rate), f"as typed{own}")
    elif data.duration is None:
        rate = Tile("Claims a year", MISSING, "No dates: type a duration or a rate", "unsure")
    else:
        unsteady = found.counts is not None and found.counts.rejects_poisson
        span = f"over {years(data.duration)}" + "; not Poisson" * unsteady
        rate = Tile("Claims a year", number(found.rate(chosen)), span)
    observed = found.experience.empirical.mean
    remark, mean = "resamples the file", observed
    if assessed is not None:
        fit, mean = assessed.fit, assessed.fit.claims.mean
        rival = f"{found.best.name} fits better" if found.best else ""
        remark = "the best by AIC" if fit is found.best else fit.remark or rival
    return [
        Tile("Claims", f"{data.count:,}", f"{money(data.total, unit)} in all"),
        rate,
        Tile("Chosen severity", chosen, remark, "plain" if math.isfinite(mean) else "bad"),
        Tile("Its mean claim", money(mean, unit), f"{number(observed)} in the file"),
    ]


def severities_table(found: Assessment, used: str = "", to_choose: bool = False) -> Table:
    """A table `to_choose` from is narrower, and ends with the empirical severity."""
    rows: list[list[str | Cell]] = []
    for each in found.fits:
        fit, gaps = each.fit, each.goodness
        best = fit is found.best and len(found.fits) > 1
        remark = ", ".join(filter(None, ["used" * (fit.name == used), "best" * best, fit.remark]))
        scores = (fit.log_likelihood, fit.aic, fit.bic)[to_choose:]
        distances = gaps.kolmogorov_smirnov, gaps.anderson_darling, gaps.two_norm
        figures = [*(Cell(x, tenths(x)) for x in scores), *(Cell.of(x, 3) for x in distances)]
        rows.append([fit.name, remark, Cell.of(fit.claims.mean), *figures])
    header = ["Severity", "Remark", "Mean", "Log-likelihood", "AIC", "BIC", "KS", "AD", "2-norm"]
    if to_choose:
        rows.append(
            ["empirical", "no fit", Cell.of(found.experience.empirical.mean), *[Cell.of(None)] * 5]
        )
        header.remove("Log-likelihood")
    return Table("severities", "Severities", header, rows)


def parameters_table(fits: Sequence[AssessedFit], intervals: Intervals | None = None) -> Table:
    rows: list[list[str | Cell]] = []
    for each in fits:
        fit, ends = each.fit, (intervals or {}).get(each.fit.name)
        keyed = [(fit.parameters, 6), (fit.standard_errors, 3), (each.cramer_rao, 3)]
        if intervals:
            keyed += [(ends.low if ends else {}, 4), (ends.high if ends else {}, 4)]
        columns = [(one_by_one(figures), digits) for figures, digits in keyed]
        rows += [
            [fit.name, name, *(Cell.of(column.get(name), digits) for column, digits in columns)]
            for name in columns[0][0]
        ]
    header = ["Severity", "Parameter", "Estimate", "Standard error", "Cramér–Rao bound"]
    header += ["Bootstrap 2.5%", "97.5%"] * bool(intervals)
    one = len(fits) == 1
    caption = f"Parameters of the {fits[0].fit.name} severity" if one else "Parameters"
    return Table("parameters", caption, header[one:], [row[one:] for row in rows])


def fit_notes(each: AssessedFit, intervals: Intervals) -> list[str]:
    fit, notes = each.fit, list(each.fit.notes)
    if fit.at_maximum and all(bound is None for bound in each.cramer_rao.values()):
        notes.append(
            f"The {fit.name} fit has no Cramér–Rao bound, as its expected information does not "
            "settle. Trust bootstrap intervals more than its standard errors."
        )
    if (ends := intervals.get(fit.name)) and ends.failed:
        notes.append(
            f"{ends.failed:,} of {ends.replicates:,} resamples could not be fitted by {fit.name}."
        )
    return notes


def comparison_notes(found: Assessment) -> list[str]:
    """What bears on the table of severities as a whole."""
    notes = [failure.reason for failure in found.failures]
    tails = [each.fit.threshold is not None for each in found.fits]
    if any(tails) and not all(tails):
        notes.append(
            "Fits over the threshold cover only the claims above it: their likelihood and "
            "distances cannot be compared with the others'."
        )
    if found.options.threshold is None and (spliced := found.named("spliced")):
        notes.append(
            f"The spliced severity's threshold, {number(spliced.fit.threshold)}, is only "
            "suggested. Above a good one, mean excess is straight and Hill's estimate is level."
        )
    if any(each.goodness.at_start for each in found.fits):
        notes.append(
            "Anderson–Darling leaves out claims that lie exactly at a severity's start, where its "
            "weight is infinite."
        )
    return notes


def frequencies_table(found: Assessment) -> Table:
    rows: list[list[str | Cell]] = []
    for fit in found.counts.fits if found.counts else ():
        errors = {key: f" ± {number(x, 2)}" if x else "" for key, x in fit.standard_errors.items()}
        text = ", ".join(f"{key} {number(x)}{errors[key]}" for key, x in fit.parameters.items())
        scores = (Cell(x, tenths(x)) for x in (fit.log_likelihood, fit.aic))
        rows.append([_FREQUENCIES[fit.name], text.replace("_", " "), *scores])
    header = ["Frequency", "Parameters ± standard errors", "Log-likelihood", "AIC"]
    return Table("frequencies", "Frequencies", header, rows)


def count_notes(found: Assessment) -> list[str]:
    """What the two tests of the yearly counts found, or why there are none."""
    if found.data.yearly_counts is None:
        return ["The file has no dates, so there are no yearly counts to test."]
    if found.counts is None:
        return [f"Yearly counts are fitted and tested only from {FEWEST_YEARS} years up."]
    test, trend = found.counts.dispersion, found.counts.trend
    verdict = "more than Poisson claims allow" if test.significant else "as Poisson claims may"
    varying = (
        f"The yearly counts vary {verdict}: their variance is {number(test.dispersion, 3)} times "
        f"their mean ({_p_text(test.p_value)})."
    )
    if trend is None:
        return [varying, "No trend can be fitted: all the claims fall in the first or last year."]
    experience = found.experience
    if experience.moved and not experience.is_truncated_by_year and experience.complete_trend:
        return [
            varying,
            f"As listed they show {_trend_text(trend)}, but the years' thresholds differ.",
            f"The claims from {number(experience.moved[0])} up, which every year lists, show "
            f"{_trend_text(experience.complete_trend)}.",
        ]
    if not trend.significant:
        return [varying, f"The yearly counts show {_trend_text(trend)}."]
    return [
        varying,
        f"The yearly counts have {_trend_text(trend)}, so their average may not be next year's "
        f"rate. Around the trend their variance is {number(trend.dispersion, 3)} times the mean.",
    ]


def _trend_text(trend: TrendTest) -> str:
    return (
        f"{'a trend of' if trend.significant else 'no clear trend:'} {percent(trend.growth, 2)} a "
        f"year (95% interval {percent(trend.growth_low, 2)} to {percent(trend.growth_high, 2)}, "
        f"{_p_text(trend.p_value)})"
    )


def _ruin_entry(comparison: SeverityComparison, found: RuinInterval | None) -> dict[str, Any]:
    resolved, interval = comparison.resolved, None
    if found is not None:
        interval = {"law": found.law}
        for key in ("psi", "capital", "psi_horizon", "capital_horizon"):
            ends = {key: found.value, f"{key}_low": found.low, f"{key}_high": found.high}
            interval |= {name: getattr(ruin, key) for name, ruin in ends.items()}
        interval |= _picked(found, "replicates", "notes")
    return {
        "u": resolved.position.u,
        "premium": resolved.model.written_premium(resolved.position.theta),
        "target": resolved.position.target,
        "horizon": resolved.grid.horizon,
        "laws": [
            _picked(row, "law", "mean_claim", "theta")
            | row.ruin._asdict()
            | _picked(row, "remark", "fits_poorly")
            for row in comparison.rows
        ],
        "bootstrap": interval,
    }


def _fit_entry(each: AssessedFit, intervals: Intervals) -> dict[str, Any]:
    fit, goodness = each.fit, each.goodness
    return {
        "law": fit.name,
        "parameters": fit.parameters,
        "standard_errors": fit.standard_errors,
        "cramer_rao_bound": each.cramer_rao,
        **({"bootstrap": asdict(intervals[fit.name])} if fit.name in intervals else {}),
        **_picked(fit, "log_likelihood", "aic", "bic"),
        **_picked(goodness, "kolmogorov_smirnov", "anderson_darling", "two_norm"),
        "count": fit.sample.count,
        "rate": each.rate,
        "mean": fit.claims.mean,
        **_picked(fit, "infinite_mean", "status"),
    }


def _counts_entry(found: Assessment) -> dict[str, Any] | None:
    counts, keys = found.counts, ("parameters", "standard_errors", "log_likelihood", "aic")
    if (yearly := found.data.yearly_counts) is None:
        return None
    return {
        **asdict(yearly),
        "fits": [{"law": fit.name, **_picked(fit, *keys)} for fit in counts.fits] if counts else [],
        "overdispersion": counts and asdict(counts.dispersion),
        "trend": counts and counts.trend and asdict(counts.trend),
    }


def _picked(value: object, *names: str) -> dict[str, Any]:
    return {name: getattr(value, name) for name in names}


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {number(p_value, 2)}"
