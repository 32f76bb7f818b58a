"""Parameter uncertainty: how far the choice of severity and the luck of the file move ruin.

The premium and the treaties' prices stay at their amounts throughout: at a fixed loading they
would follow the claims, and hide the uncertainty. No number of paths narrows any of this.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ruinlab import fitting, theory
from ruinlab.errors import NoSolverError, StudyError
from ruinlab.fitting import SPLICED, Experience, Fit, FitError, Sample, bootstrap, checks
from ruinlab.formatting import number
from ruinlab.model import Empirical, Exponential, Floats, Position, RiskModel, Severity
from ruinlab.parallel import ParallelMap, serial_map
from ruinlab.study import ResolvedStudy
from ruinlab.study.claims import ResolvedClaims, limited


class Ruin(NamedTuple):
    """A figure is NaN where no solver gives it, and a capital is infinite where none suffices."""

    psi: float = math.nan
    psi_error: float = math.nan
    capital: float = math.nan
    psi_horizon: float = math.nan
    psi_horizon_error: float = math.nan
    capital_horizon: float = math.nan


@dataclass(frozen=True)
class RuinUnder:
    law: str
    mean_claim: float
    theta: float
    """The loading that the held premium has under this severity."""
    ruin: Ruin
    remark: str
    fits_poorly: bool
    """Whether it misses the file's mean or tail, as the warning `poor_fit` judges that."""


@dataclass(frozen=True)
class SeverityComparison:
    resolved: ResolvedStudy
    rows: tuple[RuinUnder, ...]
    """The study's own severity first, then each one fitted to the same claims, the best first."""

    @property
    def by_horizon(self) -> bool:
        return not math.isnan(self.rows[0].ruin.psi_horizon)

    @property
    def capitals(self) -> list[float]:
        """For the target by the horizon where that is solved, and else for ultimate ruin."""
        return [x.ruin.capital_horizon if self.by_horizon else x.ruin.capital for x in self.rows]


@dataclass(frozen=True)
class RuinInterval:
    """95% bootstrap intervals for the estimation of one severity and of the rate."""

    law: str
    value: Ruin
    low: Ruin
    high: Ruin
    replicates: int
    notes: tuple[str, ...]


@dataclass(frozen=True)
class _Terms:
    """What stays the same whatever the claims."""

    model: RiskModel
    position: Position
    horizon: float
    premium: float
    """Net of reinsurance."""
    limit: float | None
    tolerance: float = theory.FINE

    def under(self, severity: Severity, rate_factor: float = 1.0) -> RiskModel:
        model = replace(self.model, claims=limited(severity, self.limit))
        return model if rate_factor == 1 else model.with_rate_scaled(rate_factor)

    def solve(self, model: RiskModel) -> Ruin:
        """The net claims stand as a business of their own.

        That has a loading even where a treaty hides an infinite gross mean.
        """
        severity = model.occurrence_severity("net")
        assert severity is not None
        if not math.isfinite(severity.mean):
            return Ruin(1.0, 0.0, math.inf) if model.investment.earns_nothing else Ruin()
        if severity.mean == 0:
            return Ruin(*[0.0] * len(Ruin._fields)) if self.premium >= 0 else Ruin()
        net = replace(model.gross(), claims=severity, arrivals=model.occurrences, listing=None)
        theta, u, target = net.loading(self.premium), self.position.u, self.position.target
        ultimate = by_horizon = (math.nan,) * 3
        with suppress(NoSolverError):
            ruin = theory.ultimate_ruin(net, [theta], [u])
            capital = theory.required_capital(net, theta, target)
            capital = math.inf if math.isnan(capital) else capital
            ultimate = ruin.values.item(), ruin.errors.item(), capital
        with suppress(NoSolverError):
            by_horizon = theory.horizon_position(
                net, theta, u, self.horizon, target, self.tolerance
            )[:3]
        return Ruin(*ultimate, *by_horizon)


def compare_severities(
    resolved: ResolvedStudy, threshold: float | None = None, parallel_map: ParallelMap = serial_map
) -> SeverityComparison:
    """The spliced severity starts at `threshold`, or else at the study's or the suggested one."""
    claims, experience, terms = _basis(resolved)
    model, table = terms.model, claims.table

    def misses(sample: Sample, severity: Severity) -> bool:
        tests = checks.missed_mean, checks.missed_tail
        return any(test(sample, severity, table.limit or math.inf) for test in tests)

    own_misses = table.law != Empirical.name and misses(claims.described, claims.unlimited)
    variants = [(table.law, model, "chosen", own_misses)]
    # Sums insured and events belong to the rows of the file, and no other severity has them.
    if model.listing is None:
        tail_alone = claims.described.known_from > experience.start
        experience = experience if tail_alone else experience.from_the_noticed()
        sample = claims.described if tail_alone else experience.sample
        if table.law == SPLICED:
            threshold = threshold or table.parameters["threshold"]
        own_share = claims.described.listed_share(claims.unlimited)
        for name, severity, remark in _rivals(sample, threshold, table.exponentials):
            if severity != claims.unlimited:
                factor = own_share / sample.listed_share(severity)
                rival = terms.under(severity, factor if _is_the_files_rate(claims, model) else 1)
                variants.append((name, rival, remark, misses(sample, severity)))
    figures = parallel_map(_lightened(terms).solve, [variant for _, variant, *_ in variants])
    premium = model.premium(terms.position.theta)
    rows = tuple(
        RuinUnder(
            name,
            variant.claims.mean,
            variant.loading(premium),
            ruin,
            ", ".join(filter(None, [remark, "no solver" * math.isnan(ruin.psi)])),
            poor,
        )
        for (name, variant, remark, poor), ruin in zip(variants, figures, strict=True)
    )
    return SeverityComparison(resolved, rows)


def _rivals(
    sample: Sample, threshold: float | None, exponentials: int | None
) -> Sequence[tuple[str, Severity, str]]:
    """Over a threshold a GPD is only a tail, so here it is fitted to all the claims."""
    fits = [f for f in fitting.fit_severities(sample, None, exponentials)[0] if f.name != SPLICED]
    with suppress(FitError):
        fits.append(fitting.fit_severity(SPLICED, sample, threshold))
    whole = {} if threshold is None else {"gpd": "fitted to all the claims"}
    rivals = [(fit.name, fit.claims, fit.remark or whole.get(fit.name, "")) for fit in fits]
    if not sample.censored.count:
        rivals.append((Empirical.name, fitting.observed_severity(sample)[0], ""))
    return rivals


def ruin_interval(
    resolved: ResolvedStudy,
    replicates: int = bootstrap.DEFAULT_REPLICATES,
    parallel_map: ParallelMap = serial_map,
) -> RuinInterval:
    """Resamples the claims, fits the severity again, draws a rate, and solves each time."""
    claims, experience, terms = _basis(resolved)
    table, centre = claims.table, terms.model
    source: Fit | Sample | None
    if table.law == Empirical.name:
        notes = [
            "A resample holds no claim above the file's largest, so a heavy tail is understated."
        ]
        source = None if centre.listing else experience.as_written.condensed
    else:
        parts = table.exponentials or len(table.parameters.get("rates", ()))
        threshold = table.parameters.get("threshold")
        fit = fitting.fit_severity(table.law, experience.sample, threshold, parts)
        notes = [
            f"The bootstrap takes the {fit.name} severity as right, and leaves that choice out."
        ]
        if fit.severity != table.given_severity:
            notes.append(
                f"It is around the fit ({fit.parameters_text}), not the study's parameters."
            )
        source, centre = bootstrap.condensed(fit), terms.under(fit.claims)
    variation, rate_note = _rate_variation(claims, experience, centre)
    share = claims.described.listed_share(claims.unlimited) if variation else None
    rough = replace(_lightened(terms), tolerance=theory.COARSE)
    one = partial(_replicate, rough, source, variation, share)
    rows = np.array(
        bootstrap.replicate(one, replicates, resolved.study.simulation.seed, parallel_map)
    )
    if not rows.size:
        raise StudyError("claims.file: has too few different amounts to be resampled.")
    value = terms.solve(centre)
    # A resample without an answer counts as the worst, unless the study itself has none.
    worst = np.where(np.isnan(value), np.nan, Ruin(1, 1, math.inf, 1, 1, math.inf))
    low, high = bootstrap.percentile_interval(
        np.where(np.isnan(rows) | np.isnan(value), worst, rows)
    )
    notes += [rate_note, *_replicate_notes(rows, replicates)]
    ends = Ruin(*low.tolist()), Ruin(*high.tolist())
    return RuinInterval(table.law, value, *ends, replicates, tuple(notes))


def _basis(resolved: ResolvedStudy) -> tuple[ResolvedClaims, Experience, _Terms]:
    model, position = resolved.model, resolved.position
    if (reason := theory.why_no_solver(model)) is not None:
        raise NoSolverError(reason)
    claims = resolved.sources[0].claims
    if claims is None or claims.experience is None or not isinstance(model, RiskModel):
        raise StudyError("claims.file: is required, as the uncertainty is that of a fit to claims.")
    premium = float(model.net_premium(position.theta))
    terms = _Terms(model, position, resolved.grid.horizon, premium, claims.table.limit)
    return claims, claims.experience, terms


def _lightened(terms: _Terms) -> _Terms:
    """Each task puts in its own severity, so a large empirical one need not travel to workers."""
    return replace(terms, model=replace(terms.model, claims=Exponential(mean=1)))


def _is_the_files_rate(claims: ResolvedClaims, model: RiskModel) -> bool:
    return model.arrivals.rate == claims.rate


def _rate_variation(
    claims: ResolvedClaims, experience: Experience, model: RiskModel
) -> tuple[float, str]:
    """The squared coefficient of variation of the estimated rate, and how it was found."""
    if not _is_the_files_rate(claims, model):
        return 0.0, "The rate is the study's own, not the file's, so it is taken as certain."
    count = claims.described.count if model.listing is None else model.listing.occurrences
    yearly = experience.counts if count == experience.data.count else None
    if yearly is None or not yearly.dispersion.significant:
        return 1 / count, f"The rate varies as a Poisson count of {count:,} does."
    dispersion = yearly.dispersion.dispersion
    return dispersion / count, (
        f"The rate varies with {number(dispersion, 3)} times a Poisson count's variance, as the "
        "yearly counts do."
    )


def _replicate(
    terms: _Terms,
    source: Fit | Sample | None,
    rate_variation: float,
    listed_share: float | None,
    rng: np.random.Generator,
) -> Floats | None:
    """`source` is what is resampled: a fit's claims, the claims alone, or the model's listing.

    A rate from the file rests on the share of claims that it lists, which moves with the severity.
    """
    factor = rng.gamma(1 / rate_variation, rate_variation) if rate_variation else 1.0
    if source is None:
        listing = terms.model.listing
        assert listing is not None
        drawn = listing.take(rng.integers(listing.occurrences, size=listing.occurrences))
        factor *= drawn.amounts.size / listing.amounts.size
        return np.array(terms.solve(replace(terms.model, listing=drawn).with_rate_scaled(factor)))
    if isinstance(source, Sample):
        sample = source.resampled(rng)
        severity: Severity = fitting.observed_severity(sample)[0]
    elif (again := bootstrap.refit(source, rng)) is not None:
        sample, severity = again.described, again.claims
    else:
        return None
    factor *= listed_share / sample.listed_share(severity) if listed_share else 1.0
    return np.array(terms.solve(terms.under(severity, factor)))


def _replicate_notes(rows: Floats, replicates: int) -> list[str]:
    counts = {
        "could not be fitted, and are left out": replicates - len(rows),
        "have no solver, and count as certain ruin": int(np.isnan(rows[:, 0]).sum()),
        "have claims that no capital covers for ever at this premium": int(
            np.isinf(rows[:, 2]).sum()
        ),
    }
    return [f"{n:,} of {replicates:,} resamples {what}." for what, n in counts.items() if n]
