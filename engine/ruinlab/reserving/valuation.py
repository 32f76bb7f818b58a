"""One valuation of a triangle: every method that its inputs allow, and the chosen one in full."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ruinlab import formatting
from ruinlab.data import Triangle
from ruinlab.data.wording import listed, option
from ruinlab.errors import DataError, NoSolverError
from ruinlab.model.warning import ModelWarning
from ruinlab.reserving.basis import METHODS, Basis
from ruinlab.reserving.bootstrap import Bootstrap, bootstrap_reserves
from ruinlab.reserving.loss_ratio import LossRatio, ultimate_loss_ratio
from ruinlab.reserving.mack import MackErrors, mack_errors
from ruinlab.reserving.methods import cape_cod_ratio, expected_ultimates, lacking, project
from ruinlab.reserving.pattern import Pattern, find_pattern

_IMPLAUSIBLE_TAIL = 0.5


@dataclass(frozen=True, eq=False)
class Projection:
    ultimates: np.ndarray
    reserves: np.ndarray
    completed: np.ndarray

    @property
    def reserve(self) -> float:
        return float(self.reserves.sum())


@dataclass(frozen=True, eq=False)
class Valuation:
    triangle: Triangle
    basis: Basis
    pattern: Pattern
    premiums: np.ndarray | None
    projections: Mapping[str, Projection]
    mack: MackErrors
    """Of the chain ladder, whichever method was chosen."""
    bootstrap: Bootstrap | None
    loss_ratio: LossRatio | None
    notes: tuple[str, ...]
    warnings: tuple[ModelWarning, ...] = ()

    @property
    def chosen(self) -> Projection:
        return self.projections[self.basis.method]

    @property
    def departures(self) -> np.ndarray:
        """Each link ratio less its factor, over the largest such gap in its step: −1 to 1."""
        gaps = np.round(self.triangle.link_ratios - self.pattern.factors, 12)
        largest = np.fmax.reduce(np.abs(gaps), axis=0)
        return gaps / np.where(largest > 0, largest, 1.0)

    @property
    def standard_errors(self) -> np.ndarray:
        """By origin, then in total. Mack's hold for the chain ladder only: NaN for the others."""
        return self._of_chain_ladder(np.append(self.mack.by_origin, self.mack.total))

    @property
    def one_year_errors(self) -> np.ndarray:
        """The same over the next year alone."""
        return self._of_chain_ladder(self.mack.one_year)

    def _of_chain_ladder(self, errors: np.ndarray) -> np.ndarray:
        return errors if self.basis.method == "chain_ladder" else np.full_like(errors, np.nan)


class ReserveRisk(NamedTuple):
    amount: float
    standard_error: float
    """Over one year."""
    notes: tuple[str, ...]

    @property
    def cv(self) -> float:
        return self.standard_error / self.amount


def reserve_risk(triangle: Triangle, basis: Basis | None = None) -> ReserveRisk:
    """A line's reserves and their one-year error. Another method takes the chain ladder's cv."""
    valuation = value_reserves(triangle, (basis or Basis()).model_copy(update={"replicates": 0}))
    amount, error = valuation.chosen.reserve, float(valuation.mack.one_year[-1])
    ladder = valuation.projections["chain_ladder"].reserve
    if not min(amount, ladder) > 0:
        raise DataError(
            f"the triangle's reserve is {formatting.number(min(amount, ladder))}, and reserve risk "
            "needs a positive one. Use the paid triangle, or give the amount and the cv."
        )
    if np.isnan(error):
        raise DataError(
            "the triangle is too small for a one-year error, which needs a step with two links "
            "from positive amounts. Give the amount and the cv."
        )
    cv = formatting.percent(error / ladder)
    notes = [
        f"The reserves, {formatting.number(amount)}, are the ultimates less the latest amounts: "
        f"on an incurred triangle that leaves out case reserves. Their cv, {cv}, is the chain "
        "ladder's one-year standard error (Merz and Wüthrich) over its reserve.",
        *valuation.pattern.notes,
        *valuation.mack.notes,
    ]
    return ReserveRisk(amount, error * (amount / ladder), tuple(notes))


def value_reserves(triangle: Triangle, basis: Basis | None = None) -> Valuation:
    basis = basis or Basis()
    pattern = find_pattern(triangle, basis)
    premiums, notes = _premiums(triangle, basis)
    if needed := lacking(basis.method, premiums, basis.loss_ratio):
        problem = f"the {METHODS[basis.method]} method needs {listed(map(option, needed))}."
        raise DataError(" ".join([problem, *notes]))
    projections = {
        method: _project(method, triangle, pattern, premiums, basis)
        for method in METHODS
        if not lacking(method, premiums, basis.loss_ratio)
    }
    mack = mack_errors(triangle, pattern, basis)
    bootstrap, bootstrap_notes = _bootstrap(triangle, pattern, basis, premiums)
    loss_ratio = None
    if premiums is not None:
        ultimates = projections[basis.method].ultimates
        loss_ratio = ultimate_loss_ratio(triangle, ultimates, premiums, bootstrap, basis)
    notes += [*pattern.notes, *mack.notes, *bootstrap_notes]
    notes += _method_notes(triangle, pattern, basis, premiums, loss_ratio)
    return Valuation(
        triangle, basis, pattern, premiums, projections, mack, bootstrap, loss_ratio, tuple(notes)
    )


def _premiums(triangle: Triangle, basis: Basis) -> tuple[np.ndarray | None, list[str]]:
    count = len(triangle.origins)
    if basis.premium:
        if len(basis.premium) not in (1, count):
            raise DataError(
                f"{option('premium')} has {len(basis.premium)} amounts. Give one for all "
                f"origins, or one for each of the {count}, without thousands marks."
            )
        return np.broadcast_to(basis.premium, count).astype(float), []
    if triangle.premiums is None:
        return None, ["A loss ratio and θ need premiums: add a premium column, or type them."]
    if lacks := [triangle.origins[i] for i in np.flatnonzero(~(triangle.premiums > 0))]:
        return None, [f"Premiums were not used, since {listed(lacks)} has no positive one."]
    return triangle.premiums, []


def _project(
    method: str, triangle: Triangle, pattern: Pattern, premiums: np.ndarray | None, basis: Basis
) -> Projection:
    shares = 1 / pattern.to_ultimate
    developed = shares[triangle.latest_ages]
    expected = expected_ultimates(method, triangle.latest, developed, premiums, basis.loss_ratio)
    ultimates, completed = project(method, triangle, shares, expected)
    return Projection(ultimates, ultimates - triangle.latest, completed)


def _bootstrap(
    triangle: Triangle, pattern: Pattern, basis: Basis, premiums: np.ndarray | None
) -> tuple[Bootstrap | None, tuple[str, ...]]:
    try:
        bootstrap = bootstrap_reserves(triangle, pattern, basis, premiums)
    except NoSolverError as reason:
        return None, (f"There is no bootstrap, and so no range: {reason}.",)
    return bootstrap, bootstrap.notes


def _method_notes(
    triangle: Triangle,
    pattern: Pattern,
    basis: Basis,
    premiums: np.ndarray | None,
    loss_ratio: LossRatio | None,
) -> list[str]:
    notes = []
    idle = (triangle.latest == 0) & (pattern.to_ultimate[triangle.latest_ages] != 1)
    if basis.method != "chain_ladder":
        notes.append("Mack's standard errors are the chain ladder's, so this method has none.")
    elif idle.any():
        notes.append(
            f"The chain ladder reserves nothing for {listed(np.array(triangle.origins)[idle])}, "
            "whose latest amount is zero. Bornhuetter–Ferguson or Cape Cod would."
        )
    if basis.method == "cape_cod" and premiums is not None:
        developed = 1 / pattern.to_ultimate[triangle.latest_ages]
        estimate = cape_cod_ratio(triangle.latest, developed, premiums).item()
        notes.append(
            f"Cape Cod estimates the expected loss ratio at {formatting.percent(estimate)}."
        )
    if pattern.tail < _IMPLAUSIBLE_TAIL:
        notes.append(
            f"The tail factor {formatting.number(pattern.tail)} cuts every ultimate by more than "
            "half: a tail of 5% is 1.05."
        )
    if loss_ratio and loss_ratio.theta is None:
        lack = option("expense_ratio") if basis.expense_ratio is None else "a positive loss ratio"
        notes.append(f"There is no θ without {lack}.")
    return notes
