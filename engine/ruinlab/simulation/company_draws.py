"""What a company draws once a path or once a year: factors, attritional totals, reserve changes.

Each line has independent normals from streams of its own name. A triangular root of the
correlation matrix mixes them, so a line that is correlated with no other changes no other's.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from ruinlab.model import Company, Floats, draws
from ruinlab.model.draws import Stream
from ruinlab.model.line import lognormal_sigma
from ruinlab.numerics.compiled import kernel

# Tables reach a probability of 1e-19 at either end, which no run does.
_FURTHEST_NORMAL = 9.0
_TABLE = 4096


class Drawn(NamedTuple):
    """Gross, in the first year's money; 1 or 0 for a line that has no such thing."""

    rate: Floats
    """By line and path: the factor on the claim rate."""
    size: Floats
    """By line and path: the factor on claim sizes."""
    attritional: Floats
    """By line, path and year: the total, with both factors."""
    reserves: Floats
    """By line, path and year: what the year end adds to the reserves."""


class CompanyDraws:
    """A path's draws depend on the seed and its number alone, not on the range or the years."""

    def __init__(self, company: Company, seed: int) -> None:
        self._company, self._seed = company, seed
        names = [line.name for line in company.lines]
        self._by_name = sorted(range(len(names)), key=names.__getitem__)
        self._root = _root(company.dependence.matrix(len(names)), self._by_name)

    def draw(self, paths: range, years: int = 1) -> Drawn:
        lines = self._company.lines
        rate, size = np.ones((2, len(lines), len(paths)))
        if any(line.uncertainty.rate or line.uncertainty.size for line in lines):
            rates = self._normals(Stream.RATE_FACTOR, paths, 1)
            sizes = self._correlated(Stream.SIZE_FACTOR, paths, 1)
            for place, line in enumerate(lines):
                rate[place] = _lognormal(rates[place], line.uncertainty.rate)
                size[place] = _lognormal(sizes[place], line.uncertainty.size)
        attritional, reserves = self._yearly(paths, years).reshape(2, len(lines), -1, years)
        attritional *= (rate * size)[..., None]
        reserves[..., 0] += np.array([[line.reserve_shift] for line in lines])
        return Drawn(rate, size, attritional, reserves)

    def _yearly(self, paths: range, years: int) -> Floats:
        lines, dependence = self._company.lines, self._company.dependence
        totals = np.zeros((2, len(lines), len(paths) * years))
        if not any(line.attritional or line.reserves for line in lines):
            return totals
        small = reserves = self._correlated(Stream.ATTRITIONAL, paths, years)
        if any(line.reserves for line in lines):
            rho, own = dependence.reserves, self._correlated(Stream.RESERVES, paths, years)
            reserves = rho * small + math.sqrt(1 - rho**2) * own
        if freedom := dependence.degrees_of_freedom:
            counters = self._counters(Stream.COPULA, "", paths, years)
            spread = np.maximum(draws.gamma(counters, freedom / 2, 2 / freedom), 1e-300) ** -0.5

        def margin(normal: Floats) -> Floats:
            return _normal_of_student(normal * spread, freedom) if freedom else normal

        for place, line in enumerate(lines):
            if total := line.attritional:
                factor = _gamma if total.law == "gamma" and total.cv > 1e-6 else _lognormal
                totals[0, place] = total.mean * factor(margin(small[place]), total.cv)
            if held := line.reserves:
                totals[1, place] = held.amount * (_lognormal(margin(reserves[place]), held.cv) - 1)
        return totals

    def _counters(self, stream: Stream, line: str, paths: range, years: int) -> draws.Counters:
        key = draws.stream_key(self._seed, stream, line)
        return draws.counter_rows(key, paths.start, len(paths), 0, years).ravel()

    def _normals(self, stream: Stream, paths: range, years: int) -> Floats:
        counters = (self._counters(stream, line.name, paths, years) for line in self._company.lines)
        return np.array([draws.normal(each, 0.0, 1.0) for each in counters])

    def _correlated(self, stream: Stream, paths: range, years: int) -> Floats:
        return _mix(self._root, np.array(self._by_name), self._normals(stream, paths, years))


def _root(matrix: Floats, order: list[int]) -> Floats:
    """Cholesky's, taking the lines in this order. One that the earlier ones settle adds no column.

    By hand, since LAPACK's refuses a correlation of 1, and rounds differently between machines.
    """
    root, rest = np.zeros_like(matrix), matrix.copy()
    for line in order:
        if rest[line, line] > 1e-10:
            root[:, line] = rest[:, line] / math.sqrt(rest[line, line])
            rest -= np.outer(root[:, line], root[:, line])
        rest[line] = rest[:, line] = 0.0
    return root / [[math.sqrt(math.fsum(row**2))] for row in root]


@kernel
def _mix(root: Floats, order: np.ndarray, normals: Floats) -> Floats:
    """root @ normals, added up in the order of the names whatever the size of the arrays."""
    mixed = np.zeros_like(normals)
    for line in range(len(root)):
        for other in order:
            weight = root[line, other]
            if weight:
                for i in range(normals.shape[1]):
                    mixed[line, i] += weight * normals[other, i]
    return mixed


def _lognormal(normal: Floats, cv: float) -> Floats:
    sigma = lognormal_sigma(cv)
    return np.exp(sigma * normal - sigma**2 / 2)


def _gamma(normal: Floats, cv: float) -> Floats:
    """The gamma variate of mean 1 at the same quantile."""
    place = (normal + _FURTHEST_NORMAL) * (_TABLE / 2 / _FURTHEST_NORMAL)
    return np.exp(_interpolate(_log_gamma_table(cv), place))


def _normal_of_student(student: Floats, freedom: float) -> Floats:
    """The normal variate at the same quantile."""
    table, per_unit = _student_table(freedom)
    return np.copysign(_interpolate(table, np.log(1 + np.abs(student)) * per_unit), student)


# SciPy takes up to a microsecond for each of these quantiles; the tables are good to 1e-8.


@lru_cache(maxsize=256)
def _log_gamma_table(cv: float) -> Floats:
    shape, normal = cv**-2, np.linspace(-_FURTHEST_NORMAL, _FURTHEST_NORMAL, _TABLE + 1)
    tail = special.ndtr(-np.abs(normal))
    gamma = np.where(
        normal < 0, special.gammaincinv(shape, tail), special.gammainccinv(shape, tail)
    )
    near_zero = (special.log_ndtr(normal) + special.gammaln(shape + 1)) / shape
    return np.where(
        gamma > 1e-30, np.log(np.maximum(gamma, 1e-30) / shape), near_zero - math.log(shape)
    )


@lru_cache(maxsize=16)
def _student_table(freedom: float) -> tuple[Floats, float]:
    """Over even steps of ln(1 + t); and the steps to a unit of that."""
    reach = math.log1p(-special.stdtrit(freedom, special.ndtr(-_FURTHEST_NORMAL)))
    student = np.expm1(np.linspace(0, reach, _TABLE + 1))
    return -special.ndtri(special.stdtr(freedom, -student)), _TABLE / reach


@kernel
def _interpolate(table: Floats, places: Floats) -> Floats:
    """The cubic through the four nearest entries; past an end of the table, that end."""
    values = np.empty_like(places)
    for i in range(places.size):
        place = min(max(places[i], 0.0), table.size - 1.0)
        k = min(max(int(place) - 1, 0), table.size - 4)
        x, a, b, c, d = place - k, table[k], table[k + 1], table[k + 2], table[k + 3]
        second, third = (c - 2 * b + a) * 0.5, (d - a + 3 * (b - c)) * (1 / 6)
        values[i] = a + x * (b - a + (x - 1) * (second + (x - 2) * third))
    return values
