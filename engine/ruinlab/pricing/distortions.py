"""A premium under a distortion function that the user wrote."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ruinlab.compound import Estimate
from ruinlab.compound.staircase import Distortion
from ruinlab.errors import RuinlabError
from ruinlab.model import Floats
from ruinlab.pricing.risks import Risk

_SLACK = 1e-9
_TRUSTED = np.array([1e-8, 1e-7])
_SMALLEST_CHANCE = 1e-290


def distorted_premium(risk: Risk, function: Callable[[Any], Any]) -> Estimate:
    """∫ g(S(x)) dx, for a g that rises from g(0) = 0 to g(1) = 1."""
    g = _on_arrays(function)
    chances = np.concatenate([[0.0], np.geomspace(1e-12, 1e-3, 100), np.linspace(1e-3, 1, 1000)])
    values = g(chances)
    if not (abs(values[0]) <= _SLACK and abs(values[-1] - 1) <= _SLACK):
        raise RuinlabError(
            "A distortion function must have g(0) = 0 and g(1) = 1; this one has"
            f" {values[0]:g} and {values[-1]:g}."
        )
    if not (rises := np.diff(values) >= -_SLACK).all():
        raise RuinlabError(
            "A distortion function must be a number that never falls; this one fails at"
            f" s = {chances[1:][~rises][0]:.3g}."
        )
    return risk.distorted_mean(_of_logarithms(g))


def _on_arrays(function: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    """The function as it is if it takes arrays, and otherwise applied to each number in turn."""
    try:
        takes_arrays = np.shape(function(np.array([0.25, 0.75]))) == (2,)
    except (TypeError, ValueError):
        takes_arrays = False
    applied = function if takes_arrays else np.vectorize(function, otypes=[float])

    def g(chances: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = np.asarray(applied(chances), dtype=float)
        # A formula such as s·(1 − ln s) has the limit 0 at 0 without having the value.
        return np.where((chances == 0) & np.isnan(values), 0.0, values)

    return g


def _of_logarithms(g: Callable[[Floats], Floats]) -> Distortion:
    """g(e^t). Where 1 − (1 − s)² or the like would round to 0, g goes on as a power of s."""
    small, larger = g(_TRUSTED)
    rounds_off = small > 0 and g(np.array([1e-18]))[0] <= 0
    cut = _TRUSTED[0] if rounds_off else _SMALLEST_CHANCE

    def distortion(log_s: Floats) -> Floats:
        values, far = np.zeros(log_s.shape), log_s < np.log(cut)
        values[~far] = g(np.exp(log_s[~far]))
        if rounds_off:
            values[far] = small * np.exp(np.log10(larger / small) * (log_s[far] - np.log(cut)))
        return values

    return distortion
