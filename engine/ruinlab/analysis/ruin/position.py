"""The result at a run's position, against its target."""

import json
import math
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import xarray as xr

from ruinlab.analysis.ruin.simulating import interval_in
from ruinlab.model import Floats
from ruinlab.model.warning import ModelWarning
from ruinlab.simulation import Interval, IntervalMethod, position_cell


class Verdict(StrEnum):
    WITHIN = "within"
    BREACHED = "breached"
    TOO_CLOSE = "too close to call"


def judge(low: float, high: float, target: float) -> Verdict:
    """Within or breached only when the whole interval for ψ lies on one side of the target."""
    if high <= target:
        return Verdict.WITHIN
    return Verdict.BREACHED if low > target else Verdict.TOO_CLOSE


@dataclass(frozen=True)
class PositionResult:
    """Ruin by the horizon; the least capital for the target at this θ, and loading at this u."""

    u: float
    theta: float
    horizon: float
    target: float
    psi: Interval
    capital: Interval
    loading: Interval
    paths: int
    """0 where ψ is a solver's, and its ends those of the numerical error."""
    unit: str
    warnings: tuple[ModelWarning, ...] = ()

    @classmethod
    def of(
        cls, scenario: xr.Dataset, method: IntervalMethod = "wilson", step: int = -1
    ) -> "PositionResult":
        """From a run or an exact surface, without a sweep or at one scenario of one.

        `time[step]` is the horizon. What is not known at that time is read off the grid.
        """
        facts, times = scenario.attrs, scenario["time"].values
        u, target = float(facts["position_u"]), float(facts["target"])
        theta = float(scenario.get("position_theta", facts["position_theta"]))
        then, paths = scenario.isel(time=step), int(facts.get("paths", 0))
        if paths and times[step] == times[-1]:
            capital, loading = (interval_in(then, f"position_{n}") for n in ("capital", "loading"))
        else:
            ends = _ends(then.sortby(["theta", "u"]), "psi" if paths else "psi_horizon")
            thetas, us = np.sort(then["theta"].values), np.sort(then["u"].values)
            loading = _read_off(thetas, [end.T for end in ends], us, u, target)
            capital = _read_off(us, ends, thetas, theta, target)
        if paths:
            psi = position_cell(scenario).psi(method, step)
        else:
            psi = Interval(*np.clip(_ends(then, "position_psi_horizon"), 0, 1).tolist())
            capital = Interval(*map(float, _ends(then, "position_capital_horizon")))
        known = psi, capital, loading, paths, facts["unit"], warnings_of(scenario)
        return cls(u, theta, float(times[step]), target, *known)

    @property
    def verdict(self) -> Verdict:
        return judge(self.psi.low, self.psi.high, self.target)

    @property
    def assumed(self) -> bool:
        """Whether the capital or the price is a default, so that the verdict is nobody's."""
        return any(warning.code == "assumed_position" for warning in self.warnings)


def _ends(dataset: xr.Dataset, name: str) -> list[Floats]:
    """A variable, and the ends of its interval or of its error bound."""
    values = dataset[name].values
    if f"{name}_error" not in dataset:
        return [values, dataset[f"{name}_low"].values, dataset[f"{name}_high"].values]
    return [values, *(values + sign * dataset[f"{name}_error"].values for sign in (-1, 1))]


def _read_off(axis: Floats, psi: list[Floats], other: Floats, at: float, target: float) -> Interval:
    """Where ψ[other, axis] falls to the target, with the grid's values on either side as ends."""
    near = 1e-9 * abs(at)
    before, after = np.flatnonzero(other <= at + near), np.flatnonzero(other >= at - near)
    low = axis[psi[1][after[0]] > target].max(initial=-np.inf) if len(after) else -np.inf
    high = axis[psi[2][before[-1]] <= target].min(initial=np.inf) if len(before) else np.inf
    if not math.isfinite(high - low):
        return Interval(
            math.nan, *(float(e) if math.isfinite(e) else math.nan for e in (low, high))
        )
    logs = np.log(np.maximum(psi[0], target / 1000))
    falling = [np.interp(at, other, column) for column in logs.T]
    value = np.clip(np.interp(-math.log(target), np.negative(falling), axis), low, high)
    return Interval(float(value), float(low), float(high))


def warnings_of(dataset: xr.Dataset) -> tuple[ModelWarning, ...]:
    return tuple(ModelWarning(**one) for one in json.loads(dataset.attrs.get("warnings", "[]")))
