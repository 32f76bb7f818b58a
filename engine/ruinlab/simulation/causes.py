"""What ruins us: the losses up to ruin by line and source, over a cell's paths or along one."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ruinlab.model import Company, EventTable, Floats, Model, Transformed
from ruinlab.simulation.company_source import CompanySource, expected_losses
from ruinlab.simulation.moments import ACCOUNTS_A_LINE, ATTRITIONAL, LINE_TOTAL
from ruinlab.simulation.postings import ACCOUNT, AMOUNT, TIME
from ruinlab.simulation.replay import SurplusPath, horizon_and_seed, replay

if TYPE_CHECKING:
    import xarray as xr

_LARGEST_CLAIMS = 5


@dataclass(frozen=True, eq=False)
class Causes:
    """Means over the ruined paths, net and undiscounted; NaN where none was ruined.

    Several cells share their paths, so a mean over them has no standard error.
    """

    lines: tuple[str, ...]
    sources: tuple[str, ...]
    line_loss: Floats
    """Losses and reserve changes, less premium."""
    line_loss_se: Floats
    source_excess: Floats
    """By line and source: the losses above their expected amount; NaN for no such source."""
    source_excess_se: Floats


def causes(dataset: "xr.Dataset", position: bool = False) -> Causes | None:
    """Over all the cells of one scenario's dataset, each counting by its ruins, or at the position.

    None for a run that was stored without them.
    """
    prefix = "position_" if position else ""
    if prefix + "line_loss" not in dataset.variables:
        return None
    ruins = dataset.variables[prefix + "ruin_count"].values[..., -1].ravel()
    lines, sources = (tuple(map(str, dataset.variables[d].values)) for d in ("line", "source"))
    found = []
    for name, shape in (("line_loss", [len(lines)]), ("source_excess", [len(lines), len(sources)])):
        means, errors = (
            dataset.variables[prefix + name + end].values.reshape(-1, *shape) for end in ("", "_se")
        )
        unknown, weights = np.full(shape, math.nan), ruins[ruins > 0]
        found.append(np.average(means[ruins > 0], 0, weights) if weights.size else unknown)
        found.append(errors[0] if ruins.size == 1 else unknown)
    return Causes(lines, sources, *found)


class Claim(NamedTuple):
    time: float
    line: str
    gross: float
    net: float
    """With the reinstatement premiums that it set off."""
    event: str | None
    """Where the line has an event table."""


@dataclass(frozen=True, eq=False)
class Story:
    """One path's accounts up to its end, net and undiscounted. Years count from 0."""

    path: SurplusPath
    lines: tuple[str, ...]
    losses: Floats
    """By year, line and source."""
    expected: Floats
    """The same on average, over the part of each year that the path lived."""
    premiums: Floats
    """By year and line."""
    claims: tuple[Claim, ...]
    """The largest, gross, in the order of time."""

    @property
    def line_loss(self) -> Floats:
        return (self.losses.sum(axis=2) - self.premiums).sum(axis=0)


def story(
    model: Model,
    dataset: "xr.Dataset",
    theta: float,
    u: float,
    number: int,
    event_ids: Mapping[str, Any] | None = None,
) -> Story:
    """What happened to this path of the run that `model` gave, at (θ, u).

    `event_ids` holds, by line, the names of its table's events; without them they count from 1.
    """
    [path] = replay(model, dataset, theta, u, [number])
    company, end = Company.of(model, theta), float(path.time[-1])
    source = CompanySource(company, *horizon_and_seed(dataset))
    named = "line" in dataset.variables
    names = tuple(map(str, dataset["line"].values)) if named else (str(dataset.attrs["name"]),)
    years = np.arange(max(math.ceil(end), 1))
    earned = (np.minimum(end - years, 1.0) * (1 + company.plan.growth) ** years)[:, None]
    premiums = [line.net_premium(company.premium_factor(theta)) for line in company.lines]
    expected = np.array([expected_losses(line) for line in company.lines])
    claims = [
        claim
        for place, name in enumerate(names)
        for claim in _largest(source, place, number, end, name, (event_ids or {}).get(name))
    ]
    largest = sorted(claims, key=lambda claim: claim.gross)[-_LARGEST_CLAIMS:]
    accounts = _losses(source, number, end, years.size), earned[..., None] * expected
    return Story(
        path,
        names,
        *accounts,
        earned * premiums,
        tuple(sorted(largest, key=lambda claim: claim.time)),
    )


def _losses(source: CompanySource, number: int, end: float, years: int) -> Floats:
    losses, accruing = np.zeros((years, ACCOUNTS_A_LINE * len(source.lines))), []
    for postings in source.postings(range(number, number + 1)):
        own = postings[(postings[:, TIME] <= end) & (postings[:, ACCOUNT] >= 0)]
        accrues = own[:, ACCOUNT] % ACCOUNTS_A_LINE == ATTRITIONAL
        accruing += own[accrues].tolist()
        time, amount, account = own[~accrues].T
        np.add.at(
            losses, (np.maximum(np.ceil(time) - 1, 0).astype(int), account.astype(int)), amount
        )
        if postings[-1, TIME] > end:
            break
    until: dict[float, float] = {}
    for posting in reversed(accruing):
        since, account = posting[TIME], posting[ACCOUNT]
        if since < end:
            losses[int(since), int(account)] += posting[AMOUNT] * (until.get(account, end) - since)
        until[account] = since
    return losses.reshape(years, -1, ACCOUNTS_A_LINE)[..., :LINE_TOTAL]


def _largest(
    source: CompanySource, place: int, number: int, end: float, name: str, ids: Any
) -> list[Claim]:
    line, own, paths = source.company.lines[place], source.lines[place], range(number, number + 1)
    if own is None or line.claims is None:
        return []
    rate, size, attritional, _ = (drawn[place] for drawn in source.draws.draw(paths, source.years))
    severity, claims = line.claims.claims, []
    while isinstance(severity, Transformed):  # by a policy limit or a stress
        severity = severity.base
    for batch, _, settled in own.settlements(paths, rate, size, attritional):
        scale = (1 + source.company.plan.growth) ** np.floor(batch.time)
        gross, net = scale * settled.gross, scale * settled.cost(line.prices)
        gross[batch.horizons] = gross[batch.time > end] = 0.0
        for i in np.argsort(gross)[-_LARGEST_CLAIMS:]:
            event = None
            if isinstance(severity, EventTable):
                [row] = severity.events(batch.counters[i : i + 1])
                event = str(row + 1 if ids is None else ids[row])
            claims.append(Claim(float(batch.time[i]), name, float(gross[i]), float(net[i]), event))
        if batch.time[-1] > end:
            break
    return [claim for claim in claims if claim.gross > 0]
