"""What is priced: one claim or a year's total, whole or in a layer of each claim."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Literal, Protocol, get_args

import numpy as np
from scipy.special import expit

from ruinlab.compound import Estimate, aggregate_loss
from ruinlab.compound.counts import claim_log_mgf
from ruinlab.compound.estimate import refine
from ruinlab.compound.loss import check_level
from ruinlab.compound.staircase import Distortion, Staircase
from ruinlab.errors import RuinlabError
from ruinlab.model import Floats, Line, RiskModel, Severity, Side
from ruinlab.pricing.layers import Layer, tower

Per = Literal["claim", "year"]

_TOLERANCE = 1e-6
_PARTS = range(64, 4096)
_LEAST_CHANCE = 1e-12


class Risk(Protocol):
    """What the premium principles need to know of a loss. `AggregateLoss` is one."""

    @property
    def tail_index(self) -> float: ...
    @property
    def mean(self) -> Estimate: ...
    @property
    def variance(self) -> Estimate: ...
    def tail_value_at_risk(self, level: float) -> Estimate: ...
    def distorted_mean(self, distortion: Distortion) -> Estimate: ...
    def log_mgf(self, r: float) -> Estimate: ...


def risk_of(model: RiskModel | Line, per: Per, layers: Sequence[Layer] = (), seed: int = 1) -> Risk:
    """The gross loss, whatever treaties the model has, or the part of it in these layers."""
    if per not in get_args(Per):
        raise RuinlabError(f'A premium is per "claim" or per "year", not per "{per}".')
    side: Side = "ceded" if layers else "gross"
    covered = replace(model.gross(), programme=tower(layers))
    if per == "year":
        return aggregate_loss(covered, side, seed=seed)
    claims = covered.claims_model if isinstance(covered, Line) else covered
    severity = replace(claims, listing=None).occurrence_severity(side) if claims else None
    assert severity is not None
    return ClaimRisk(severity)


@dataclass(frozen=True)
class ClaimRisk:
    severity: Severity

    @property
    def tail_index(self) -> float:
        return self.severity.tail_index

    @property
    def mean(self) -> Estimate:
        return Estimate(self.severity.mean)

    @property
    def variance(self) -> Estimate:
        return Estimate(self.severity.variance)

    def tail_value_at_risk(self, level: float) -> Estimate:
        quantile = float(self.severity.quantile(check_level(level)))
        return Estimate(quantile + float(self.severity.stop_loss(quantile)) / (1 - level))

    def log_mgf(self, r: float) -> Estimate:
        return Estimate(claim_log_mgf(self.severity, r))

    def distorted_mean(self, distortion: Distortion) -> Estimate:
        if self.severity.mean == 0:
            return Estimate(0.0)

        def integral(steps: Staircase) -> float:
            return steps.integral(distortion, np.asarray)

        steps = lru_cache(maxsize=2)(self._staircase)
        coarse = steps(_PARTS.start)
        return refine(
            lambda parts: integral(steps(parts)),
            _PARTS,
            _TOLERANCE,
            noise=2 * abs(integral(coarse) - integral(coarse.with_half_the_tail())),
            hidden_error=lambda parts: steps(parts).jump_error(distortion, np.asarray),
        )

    def _staircase(self, parts: int) -> Staircase:
        """Each panel in so many equal parts, cut again wherever the severity jumps."""
        panels = self._panels
        even = np.linspace(panels[:-1], panels[1:], parts, endpoint=False).ravel()
        edges = np.unique(np.concatenate([even, panels, self.severity.atoms[0]]))
        body = Staircase.sampled(self.severity.logsf, edges)
        if math.isfinite(self.severity.support[1]):
            return body
        scale = max(panels[-1] - panels[-2], 1e-6 * panels[-1])
        return body.followed_by(Staircase.tail(self.severity.logsf, panels[-1], scale, 128 * parts))

    @cached_property
    def _panels(self) -> Floats:
        """Amounts between which neither the amount nor the odds of exceeding it change much."""
        severity = self.severity
        odds = np.arange(math.log(_LEAST_CHANCE), -math.log(_LEAST_CHANCE), 0.5)
        quantiles = severity.isf(np.maximum(severity.sf(0.0) * expit(odds), 1e-300))
        top = severity.support[1]
        if math.isinf(top):
            top = max([quantiles[0], *(2 * kink for kink in severity.kinks)])
        scales = np.geomspace(1e-9 * severity.mean, top, 64)
        return np.unique(
            np.minimum(np.concatenate([[0.0, top], quantiles, scales, severity.kinks]), top)
        )
