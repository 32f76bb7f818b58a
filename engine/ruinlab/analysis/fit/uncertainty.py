"""Parameter uncertainty: how far the choice of severity and the luck of the file move ruin.

The premium and the treaties' prices stay at their amounts throughout: at a fixed loading they
would follow the claims, and hide the uncertainty. No number of paths narrows any of this.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ruinlab.analysis.fit.assessment import yearly_analysis
from ruinlab.data import ClaimsFile
from ruinlab.errors import NoSolverError, StudyError
from ruinlab.fitting import SPLICED, Fit, FitError, Sample, bootstrap, fit_severities, fit_severity
from ruinlab.formatting import number
from ruinlab.model import Empirical, Exponential, Floats, Position, RiskModel, Severity
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study.claims import described_claims, file_rate, known_claims
from ruinlab.study.claims_table import ClaimsTable
from ruinlab.study.resolving import ResolvedStudy
from ruinlab.theory import required_capital, ultimate_ruin, why_no_solver


@dataclass(frozen=True)
class RuinUnder:
    """A figure is NaN where no solver gives it, and the capital is infinite where none suffices."""

    law: str
    mean_claim: float
    theta: float
    """The loading that the held premium has under this severity."""
    psi: float
    psi_error: float
    capital: float
    remark: str = ""


@dataclass(frozen=True)
class SeverityComparison:
    resolved: ResolvedStudy
    rows: tuple[RuinUnder, ...]
    """The study's own severity first, then each one fitted to the same claims, the best first."""


@dataclass(frozen=True)
class RuinInterval:
    """95% bootstrap intervals for the estimation of one severity and of the rate."""

    law: str
    psi: float
    psi_low: float
    psi_high: float
    capital: float
    capital_low: float
    capital_high: float
    replicates: int
    notes: tuple[str, ...]


def compare_severities(
    resolved: ResolvedStudy, threshold: float | None = None, parallel_map: ParallelMap = serial_map
) -> SeverityComparison:
    """With a `threshold`, the spliced severity is among them."""
    data, table, model = _basis(resolved)
    severities = [(table.law, model.claims, "chosen")]
    # Sums insured and events belong to the rows of the file, and no other severity has them.
    if model.listing is None:
        sample = described_claims(table, data)
        fits, _ = fit_severities(sample, exponentials=table.exponentials)
        with suppress(FitError):
            fits.append(fit_severity(SPLICED, sample, threshold))
        # Over a threshold a GPD is only a tail; the spliced severity uses that fit.
        whole = {} if threshold is None else {"gpd": "fitted to all the claims"}
        others = [(fit.name, fit.claims, fit.remark or whole.get(fit.name, "")) for fit in fits]
        if not sample.censored.count:
            others.append((Empirical.name, _observed(sample), ""))
        severities += [
            (name, severity, remark)
            for name, severity, remark in others
            if severity != model.claims
        ]
    figures = parallel_map(
        partial(_under, model, resolved.position), [row[1] for row in severities]
    )
    premium = model.premium(resolved.position.theta)
    rows = tuple(
        RuinUnder(
            name,
            severity.mean,
            premium / (model.arrivals.rate * severity.mean) - 1,
            *row,
            remark=", ".join(filter(None, [remark, "no solver" * math.isnan(row[0])])),
        )
        for (name, severity, remark), row in zip(severities, figures, strict=True)
    )
    return SeverityComparison(resolved, rows)


def ruin_interval(
    resolved: ResolvedStudy,
    replicates: int = bootstrap.DEFAULT_REPLICATES,
    parallel_map: ParallelMap = serial_map,
) -> RuinInterval:
    """Resamples the claims, fits the severity again, draws a rate, and solves each time."""
    source, notes = _source(resolved)
    _, table, centre = _basis(resolved)
    if isinstance(source, Fit):
        centre = replace(centre, claims=source.claims)
        source = bootstrap.condensed(source)
    rate_variation, rate_note = _rate_variation(resolved)
    # Each replicate puts in its own severity, so a large empirical one need not travel.
    terms = centre if source is None else replace(centre, claims=Exponential(mean=1))
    premium = float(resolved.model.net_premium(resolved.position.theta))
    one = partial(_replicate, terms, source, rate_variation, premium, resolved.position)
    rows = bootstrap.replicate(one, replicates, resolved.study.simulation.seed, parallel_map)
    if not rows:
        raise StudyError("claims.file: has too few different amounts to be resampled.")
    low, high = bootstrap.percentile_interval(np.nan_to_num(rows, nan=np.inf, posinf=np.inf))
    psi, _, capital = _solve(centre, premium, resolved.position)
    notes += [rate_note, *_replicate_notes(np.array(rows), replicates)]
    return RuinInterval(
        table.law,
        *(psi, min(float(low[0]), 1.0), min(float(high[0]), 1.0)),
        *(capital, float(low[1]), float(high[1])),
        replicates,
        tuple(notes),
    )


def _basis(resolved: ResolvedStudy) -> tuple[ClaimsFile, ClaimsTable, RiskModel]:
    if (reason := why_no_solver(resolved.model)) is not None:
        raise NoSolverError(reason)
    assert isinstance(resolved.model, RiskModel)
    claims = resolved.sources[0].claims
    if claims is None or claims.data is None:
        raise StudyError("claims.file: is required, as the uncertainty is that of a fit to claims.")
    return claims.data, claims.table, resolved.model


def _observed(sample: Sample) -> Empirical:
    amounts = sample.amounts
    return Empirical(values=np.repeat(amounts.values, np.rint(amounts.counts).astype(int)))


def _source(resolved: ResolvedStudy) -> tuple[Fit | Sample | None, list[str]]:
    """What a replicate resamples: a fit's claims, the claims alone, or else the model's listing."""
    data, table, model = _basis(resolved)
    sample = known_claims(table, data)
    if table.law == Empirical.name:
        note = "A resample holds no claim above the file's largest, so a heavy tail is understated."
        return (sample.condensed if model.listing is None else None), [note]
    parts = table.exponentials or len(table.parameters.get("rates", ()))
    fit = fit_severity(table.law, sample, table.parameters.get("threshold"), parts)
    notes = [f"The bootstrap takes the {fit.name} severity as right, and leaves that choice out."]
    if fit.severity != table.given_severity:
        notes.append(f"It is around the fit ({fit.parameters_text}), not the study's parameters.")
    return fit, notes


def _rate_variation(resolved: ResolvedStudy) -> tuple[float, str]:
    """The squared coefficient of variation of the estimated rate, and how it was found."""
    data, table, model = _basis(resolved)
    if model.arrivals.rate != file_rate(table, data):
        return 0.0, "The rate is the study's own, not the file's, so it is taken as certain."
    claims = described_claims(table, data).count
    count = claims if model.listing is None else model.listing.occurrences
    yearly = yearly_analysis(data) if count == data.count else None
    if yearly is None or not yearly.dispersion.significant:
        return 1 / count, f"The rate varies as a Poisson count of {count:,} does."
    dispersion = yearly.dispersion.dispersion
    return dispersion / count, (
        f"The rate varies with {number(dispersion, 3)} times a Poisson count's variance, as the "
        "yearly counts do."
    )


def _replicate(
    model: RiskModel,
    source: Fit | Sample | None,
    rate_variation: float,
    premium: float,
    position: Position,
    rng: np.random.Generator,
) -> Floats | None:
    factor = rng.gamma(1 / rate_variation, rate_variation) if rate_variation else 1.0
    rate = model.arrivals.rate * factor
    if isinstance(source, Fit):
        if (again := bootstrap.refit(source, rng)) is None:
            return None
        model = replace(model, claims=again.claims)
    elif source is not None:
        model = replace(model, claims=_observed(source.resampled(rng)))
    elif (listing := model.listing) is not None:
        drawn = listing.take(rng.integers(listing.occurrences, size=listing.occurrences))
        rate *= drawn.amounts.size / listing.amounts.size
        model = replace(model, listing=drawn)
    psi, _, capital = _solve(
        replace(model, arrivals=model.arrivals.at_rate(rate)), premium, position
    )
    return np.array([psi, capital])


def _under(model: RiskModel, position: Position, severity: Severity) -> tuple[float, float, float]:
    return _solve(
        replace(model, claims=severity), float(model.net_premium(position.theta)), position
    )


def _solve(model: RiskModel, premium: float, position: Position) -> tuple[float, float, float]:
    """Ultimate ruin, its numerical error and the capital needed, at this net premium.

    The net claims stand as a business of their own, which has a loading even where a treaty
    hides an infinite gross mean.
    """
    severity = model.occurrence_severity("net")
    assert severity is not None
    if not math.isfinite(severity.mean):
        return (1.0, 0.0, math.inf) if model.investment.earns_nothing else (math.nan,) * 3
    if severity.mean == 0:
        return (0.0, 0.0, 0.0) if premium >= 0 else (math.nan,) * 3
    net = replace(model.gross(), claims=severity, arrivals=model.occurrences, listing=None)
    theta = net.loading(premium)
    try:
        ruin = ultimate_ruin(net, [theta], [position.u])
        capital = required_capital(net, theta, position.target)
    except NoSolverError:
        return math.nan, math.nan, math.nan
    return ruin.values.item(), ruin.errors.item(), math.inf if math.isnan(capital) else capital


def _replicate_notes(rows: Floats, replicates: int) -> list[str]:
    counts = {
        "could not be fitted, and are left out": replicates - len(rows),
        "have no solver, and count as certain ruin": int(np.isnan(rows[:, 0]).sum()),
        "have claims that no capital covers at this premium": int(np.isinf(rows[:, 1]).sum()),
    }
    return [f"{n:,} of {replicates:,} resamples {what}." for what, n in counts.items() if n]
