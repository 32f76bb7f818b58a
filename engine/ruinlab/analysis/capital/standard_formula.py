"""Solvency II's non-life premium and reserve risk.

Delegated Regulation (EU) 2015/35, Articles 115–117 and Annexes II and IV. A segment with premium
P and reserves R has a = σ_premium·P, b = σ_reserve·R and the deviation d = √(a² + a·b + b²). The
capital is 3·√(dᵀ·M·d), with no credit for geographical spread.
"""

from typing import NamedTuple

import numpy as np

from ruinlab.model import Company

VERSION = "Delegated Regulation (EU) 2015/35, as consolidated on 2024-11-14"

_PREMIUM_SIGMA = np.array([10, 8, 15, 8, 14, 19, 8.3, 6.4, 13, 17, 17, 17]) / 100
_RESERVE_SIGMA = np.array([9, 8, 11, 10, 11, 17.2, 5.5, 22, 20, 20, 20, 20]) / 100
_NON_PROPORTIONAL = np.where(np.isin(np.arange(1, 13), (1, 4, 5)), 0.8, 1.0)
_QUARTERS = """
    422121212111 241111222111 214111122121 111411122122 211142212211 111124212211
    221122412211 122211142112 222222224121 111122211411 112211112141 111211121114
"""
_CORRELATION = np.array([list(row) for row in _QUARTERS.split()], float) / 4


class Segment(NamedTuple):
    number: int
    premium: float
    reserves: float
    deviation: float


class StandardFormula(NamedTuple):
    capital: float
    segments: tuple[Segment, ...]


def standard_formula(company: Company) -> StandardFormula | None:
    """None unless every line has a segment. Premiums are net of what is ceded, not of expenses."""
    premiums, reserves = np.zeros((2, len(_CORRELATION)))
    for line in company.lines:
        if line.segment is None:
            return None
        ceded = sum(line.programme.ceded_premiums(line.prices, line.premium))
        premiums[line.segment - 1] += max(line.premium - ceded, 0.0)
        reserves[line.segment - 1] += line.reserves.amount if line.reserves else 0.0
    a, b = _NON_PROPORTIONAL * _PREMIUM_SIGMA * premiums, _RESERVE_SIGMA * reserves
    deviations = np.sqrt(a**2 + a * b + b**2)
    columns = np.array([premiums, reserves, deviations]).T.tolist()
    used = sorted({line.segment or 0 for line in company.lines})
    segments = tuple(Segment(number, *columns[number - 1]) for number in used)
    return StandardFormula(3 * float(deviations @ _CORRELATION @ deviations) ** 0.5, segments)
