"""A company: lines of business, the dependence between them, and its plan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, TypeAdapter

from ruinlab.model import features
from ruinlab.model.frequency import Investment
from ruinlab.model.line import Line
from ruinlab.model.risk_model import RiskModel
from ruinlab.model.value import Floats, Number, Value

_DECIMALS = 4
_Coefficient = Annotated[Number, Field(ge=-1, le=1)]
_ONE, _MATRIX = TypeAdapter(_Coefficient), TypeAdapter(tuple[tuple[_Coefficient, ...], ...])


def _number_or_matrix(given: Any) -> Any:
    many = np.iterable(given) and not isinstance(given, str | Mapping)
    return (_MATRIX if many else _ONE).validate_python(given)


Correlation = Annotated[
    float | tuple[tuple[float, ...], ...],
    PlainValidator(_number_or_matrix),
    PlainSerializer(lambda given: np.asarray(given).tolist()),
]


class Dependence(Value):
    """A copula of matrix [[1, ρ], [ρ, 1]] ⊗ C joins a year's attritional totals and reserves."""

    correlation: Correlation = Field(
        default=0.0, description="Between lines: one number, or a matrix in the lines' order"
    )
    reserves: Number = Field(
        default=0.0, ge=-1, le=1, description="Between a line's attritional total and its reserves"
    )
    degrees_of_freedom: Number | None = Field(
        default=None, ge=1, le=1000, description="Of Student's copula; Gaussian if empty"
    )

    def matrix(self, lines: int) -> Floats:
        """C, which also joins the lines' factors on claim size."""
        matrix = np.broadcast_to(np.array(self.correlation, float), (lines, lines)).copy()
        np.fill_diagonal(matrix, 1.0)
        return matrix


class BusinessPlan(Value):
    growth: Number = Field(
        default=0.0, gt=-1, le=1, description="The yearly growth of every amount"
    )
    tax: Number = Field(
        default=0.0, ge=0, le=1, description="The share of a year's profit paid as tax"
    )
    dividend: Number = Field(
        default=0.0, ge=0, le=1, description="The share of the rest that is paid out"
    )


@dataclass(frozen=True)
class Company:
    """It answers to the same names as `RiskModel` wherever both can. θ and u are not in it."""

    lines: tuple[Line, ...]
    investment: Investment = field(default_factory=Investment)
    dependence: Dependence = field(default_factory=Dependence)
    plan: BusinessPlan = field(default_factory=BusinessPlan)
    ruin_level: float = 0.0

    @classmethod
    def of(cls, model: "Model", theta: float = 0.0, name: str = "") -> "Company":
        """A company as it is; one line of claims as a company that writes its premium at θ."""
        if isinstance(model, Company):
            return model
        line = Line(
            name,
            # Without any premium, no factor could give that of another θ.
            float(model.written_premium(theta if theta > -1 else 0.0)),
            model.expense_ratio,
            claims=replace(model.gross(), investment=Investment(), expense_ratio=0.0),
            programme=model.programme,
            prices=model.prices,
        )
        return cls((line,), model.investment)

    @property
    def features(self) -> frozenset[str]:
        has = {
            features.LINES: len(self.lines) > 1,
            features.DEPENDENCE: self.dependence != Dependence()
            and (len(self.lines) > 1 or self.lines[0].reserves),
            features.GROWTH: self.plan.growth,
            features.TAX: self.plan.tax,
            features.DIVIDENDS: self.plan.dividend,
            features.RUIN_LEVEL: self.ruin_level,
        }
        known = ("lines", "investment", "dependence", "plan", "ruin_level")
        return features.present(has).union(
            self.investment.features,
            features.unknown(self, *known),
            features.unknown(self.plan, "growth", "tax", "dividend"),
            features.unknown(self.dependence, "correlation", "reserves", "degrees_of_freedom"),
            *(line.features for line in self.lines),
        )

    @cached_property
    def expected_claims(self) -> float:
        return sum(line.expected_claims for line in self.lines)

    @property
    def claim_rate(self) -> float:
        """The claims a year that come one by one."""
        return sum(line.claims.claim_rate for line in self.lines if line.claims)

    def premium(self, theta: Any) -> Any:
        """The first year's premium, after expenses and before reinsurance."""
        return (1 + theta) * self.expected_claims

    def loading(self, premium: Any) -> Any:
        return premium / self.expected_claims - 1

    @property
    def theta(self) -> float:
        """The loading of the lines' own premiums."""
        return self.loading(sum(line.premium * (1 - line.expense_ratio) for line in self.lines))

    def premium_factor(self, theta: Any) -> Any:
        """What θ multiplies every line's premium by. With no premium, any factor gives none."""
        return (1 + theta) / (1 + self.theta or 1.0)

    def written_premium(self, theta: Any) -> Any:
        return self.premium_factor(theta) * sum(line.premium for line in self.lines)

    def net_premium(self, theta: Any) -> Any:
        return sum(line.net_premium(self.premium_factor(theta)) for line in self.lines)

    def expected_profit(self, theta: Any) -> Any:
        return sum(line.expected_profit(self.premium_factor(theta)) for line in self.lines)

    def with_line(self, place: int, line: Line) -> Self:
        return replace(self, lines=(*self.lines[:place], line, *self.lines[place + 1 :]))

    def with_premiums(self, premiums: Sequence[float]) -> Self:
        pairs = zip(self.lines, premiums, strict=True)
        return replace(self, lines=tuple(replace(line, premium=paid) for line, paid in pairs))

    def gross(self) -> Self:
        return replace(self, lines=tuple(line.gross() for line in self.lines))

    def with_claims_scaled(self, factor: float) -> Self:
        return replace(self, lines=tuple(line.with_claims_scaled(factor) for line in self.lines))

    def with_rate_scaled(self, factor: float) -> Self:
        return replace(self, lines=tuple(line.with_rate_scaled(factor) for line in self.lines))


Model: TypeAlias = RiskModel | Company
"""A study resolves to a `RiskModel` unless it has a feature that only a company can hold."""


def nearest_correlation(matrix: Floats) -> Floats:
    """In the Frobenius norm, by Higham's alternating projections (IMA J. Numer. Anal. 22).

    It is rounded so that it can be typed and is still valid.
    """
    near, correction = (matrix + matrix.T) / 2, np.zeros_like(matrix)
    for _ in range(1000):
        values, vectors = np.linalg.eigh(near - correction)
        definite = (vectors * np.maximum(values, 0.0)) @ vectors.T
        correction, before = definite - (near - correction), near
        near = (definite + definite.T) / 2
        np.fill_diagonal(near, 1.0)
        if np.abs(near - before).max() < 1e-9:
            break
    while np.linalg.eigvalsh(typed := near.round(_DECIMALS) + 0.0)[0] < -1e-12:
        near *= 1 - 10.0**-_DECIMALS / 4
        np.fill_diagonal(near, 1.0)
    return typed
