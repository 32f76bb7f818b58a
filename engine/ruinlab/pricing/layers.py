"""Layers of each claim, and the curves that rate them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ruinlab.compound.years import chance_of_claim_above
from ruinlab.errors import RuinlabError
from ruinlab.formatting import layer_text
from ruinlab.model import Floats, Programme, RiskModel, Severity, layer, make_treaty


@dataclass(frozen=True)
class Layer:
    """min((X − retention)⁺, limit). The limit is the layer's width; None for no limit."""

    retention: float
    limit: float | None = None

    def __post_init__(self) -> None:
        if not 0 <= self.retention < math.inf:
            raise RuinlabError(f"A layer's retention must be 0 or more, not {self.retention:g}.")
        if self.limit == math.inf:
            object.__setattr__(self, "limit", None)
        if not self.top > self.retention:
            raise RuinlabError(
                f"A layer's limit is its width, and must be above 0, not {self.limit:g}."
            )

    @classmethod
    def parse(cls, text: str) -> "Layer":
        """From RETENTION:LIMIT. An empty limit, or "inf", is no limit."""
        retention, colon, limit = text.partition(":")
        try:
            numbers = float(retention), float(limit.strip() or "inf")
        except ValueError:
            colon = ""
        if not colon:
            raise RuinlabError(
                f'The layer "{text}" is not RETENTION:LIMIT. Write 20:80 for 80 in excess of 20,'
                " or 20: for everything above 20."
            )
        return cls(*numbers)

    def __str__(self) -> str:
        return layer_text(self.retention, self.limit, 7)

    @property
    def top(self) -> float:
        return math.inf if self.limit is None else self.retention + self.limit

    def of(self, claims: Severity) -> Severity:
        return layer(claims, self.retention, self.limit)

    def rate_on_line(self, yearly_amount: float) -> float:
        """A year's premium over the limit; NaN without a limit."""
        return math.nan if self.limit is None else yearly_amount / self.limit


def tower(layers: Sequence[Layer]) -> Programme:
    """These layers as one programme, in which each sees the whole claim."""
    terms = {"kind": "excess_of_loss", "loading": 0}
    programme = Programme(tuple(make_treaty(terms | vars(each)) for each in layers))
    for one, other in programme.overlaps():
        raise RuinlabError(
            f"The layers {layers[one]} and {layers[other]} overlap. A limit is a layer's width,"
            " so the next layer starts at retention + limit or higher."
        )
    return programme


@dataclass(frozen=True)
class LayerFigures:
    """A claim hits a layer by exceeding its retention, and exhausts it by reaching its top."""

    layer: Layer
    expected_loss_per_claim: float
    expected_loss_per_year: float
    hit_probability_per_claim: float
    hit_probability_per_year: float
    """Of at least one hit."""
    hits_per_year: float
    exhaustion_probability_per_claim: float
    exhaustion_probability_per_year: float
    rate_on_line: float
    """At the pure premium: a year's expected loss over the limit."""


def layer_figures(model: RiskModel, layer: Layer) -> LayerFigures:
    claims, rate = model.claims, model.arrivals.rate
    # Just short of the top, so that a claim of exactly that amount counts.
    top = math.inf if layer.limit is None else float(np.nextafter(layer.top, 0))
    expected, hit = layer.of(claims).mean, float(claims.sf(layer.retention))
    return LayerFigures(
        layer,
        expected_loss_per_claim=expected,
        expected_loss_per_year=rate * expected,
        hit_probability_per_claim=hit,
        hit_probability_per_year=chance_of_claim_above(model, layer.retention),
        hits_per_year=rate * hit,
        exhaustion_probability_per_claim=float(claims.sf(top)),
        exhaustion_probability_per_year=chance_of_claim_above(model, top),
        rate_on_line=layer.rate_on_line(rate * expected),
    )


@dataclass(frozen=True)
class LimitCurves:
    """How the expected claim grows with the policy limit."""

    limits: Floats
    limited_means: Floats
    """E[min(X, limit)]."""
    basic_limit: float
    increased_limit_factors: Floats
    """The limited mean over that at the basic limit."""
    exposure: Floats
    """The limited mean over the mean: the share of expected claims that lies below the limit."""


def limit_curves(claims: Severity, limits: Sequence[float] = ()) -> LimitCurves:
    """At these limits, or else at round ones. The first is the basic limit."""
    for limit in limits:
        if not 0 < limit < math.inf:
            raise RuinlabError(f"A policy limit is an amount above 0; {limit:g} is not.")
    amounts = np.array(limits, dtype=float) if len(limits) else _round_limits(claims)
    means = claims.limited_mean(amounts)
    return LimitCurves(amounts, means, float(amounts[0]), means / means[0], means / claims.mean)


def _round_limits(claims: Severity) -> Floats:
    """Limits of 1, 2 and 5 times a power of ten, from about the mean claim to 1 claim in 10,000."""
    low, high = claims.mean / 2, max(float(claims.isf(1e-4)), 5 * claims.mean)
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    limits = np.array([float(f"{digit}e{power}") for power in powers for digit in (1, 2, 5)])
    return limits[np.searchsorted(limits, low) : np.searchsorted(limits, high) + 1]
