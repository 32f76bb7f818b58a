"""The simulator's plain twin: it follows the surplus forward, one path and one cell at a time.

It takes the simulator's gross draws, and does the treaties and all the rest in its own way.
"""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pytest

from ruinlab.model import Company
from ruinlab.model.draws import Stream, stream_key
from ruinlab.simulation import cell
from ruinlab.simulation.company_draws import CompanyDraws
from ruinlab.simulation.returns import year_of_motion
from ruinlab.simulation.source import PathSource


class Moment(NamedTuple):
    time: float
    losses: np.ndarray
    """By line and source: the net losses since the moment before."""
    forces: list
    """The spans since then, each as its length and its force of interest."""
    year_end: bool


class End(NamedTuple):
    time: float
    deficit: float
    losses: np.ndarray
    earned: float


def net_of(line, used, amounts, insured=None, attritional=False):
    """Of one occurrence's claims, or of attritional losses. `used` holds each treaty's year."""
    left = seen = np.array(amounts, float)
    extra, below = 0.0, None
    for place, (treaty, price) in enumerate(zip(line.programme.treaties, line.prices, strict=True)):
        layer = treaty.kind == "excess_of_loss"
        if not (layer and below == treaty.per):
            seen = left
        below, start, width = treaty.per if layer else None, 0.0, math.inf
        if treaty.kind == "quota_share":
            part = treaty.ceded * seen
        elif treaty.kind == "stop_loss":
            part, start, width = seen, treaty.retention, treaty.limit or math.inf
        elif attritional:
            continue
        elif treaty.kind == "surplus":
            part = seen * np.clip(insured - treaty.line, 0, treaty.lines * treaty.line) / insured
        else:
            whole = seen.sum() if treaty.per == "event" else seen
            part = seen * np.clip(whole - treaty.retention, 0, treaty.limit) / (whole + 1e-300)
            start = treaty.aggregate_deductible or 0.0
            if treaty.reinstatements is not None:
                width = treaty.limit * (len(treaty.reinstatements) + 1)
        before = min(max(used[place] - start, 0), width)
        used[place] += part.sum()
        after = min(max(used[place] - start, 0), width)
        left = left - part * (after - before) / (part.sum() + 1e-300)
        for k, share in enumerate(treaty.reinstatements or () if layer else ()):
            first, last = np.clip(np.array([before, after]) / treaty.limit - k, 0, 1)
            extra += share * price.premium * (last - first)
    return left.sum() + extra


def forces_of(investment, seed, number, since, until):
    steps, spans = investment.steps_per_year, []
    if not investment.volatility:
        return [(until - since, investment.interest)]
    inner = np.arange(math.floor(since * steps) + 1, math.ceil(until * steps)) / steps
    for start, stop in pairwise([since, *inner, until]):
        motion, step = np.empty(steps + 1), int(start % 1 * steps)
        year_of_motion(stream_key(seed, Stream.RETURNS), number, int(start), motion)
        noise = investment.volatility * (motion[step + 1] - motion[step]) * steps
        spans.append((stop - start, investment.interest - investment.volatility**2 / 2 + noise))
    return spans


def moments_of(company, horizon, seed, number, monthly):
    """A path's moments, and its number of claims."""
    path, events, count = range(number, number + 1), [], 0
    drawn = CompanyDraws(company, seed).draw(path, math.ceil(horizon))
    for place, line in enumerate(company.lines):
        source = line.claims and PathSource(line.claims, horizon, seed, line.name)
        for batch in source.batches(path, drawn.rate[place]) if source else ():
            for i in np.flatnonzero(batch.time < horizon):
                claims = line.claims.draw(batch.counters[i : i + 1])
                events.append((batch.time[i], place, claims.scaled(drawn.size[place, 0])))
                count += claims.amounts.size
    checks = np.arange(int(12 * horizon) + 1) / 12 if monthly else [horizon]
    events = sorted([*events, *((time, None, None) for time in checks)], key=lambda e: e[0])
    moments, now, used = [], 0.0, defaultdict(lambda: defaultdict(float))
    for time, place, claims in events:
        losses, year = np.zeros((len(company.lines), 3)), max(math.ceil(time) - 1, 0)
        year_end = monthly and claims is None and time == year + 1
        for k, line in enumerate(company.lines):
            small = [drawn.attritional[k, 0, year] * (time - now)]
            losses[k, 0] = net_of(line, used[k, year], small, attritional=True)
            if k == place:
                losses[k, 1] = net_of(line, used[k, year], claims.amounts, claims.sums_insured)
            losses[k, 2] = drawn.reserves[k, 0, year] * year_end
        forces = forces_of(company.investment, seed, number, now, time)
        moments.append(Moment(time, losses * (1 + company.plan.growth) ** year, forces, year_end))
        now = time
    return moments, count


def follow(company, moments, u, premium, monthly):
    """How the path is ruined, or None; and the surplus after each moment that it survives."""
    surplus = high = u
    now, earned, so_far, course = 0.0, 0.0, 0.0, []
    for time, losses, forces, year_end in moments:
        scale = (1 + company.plan.growth) ** math.floor(now)
        flow = premium * scale - (losses[:, 0].sum() / (time - now) if time > now else 0.0)
        for span, force in forces:
            annuity = math.expm1(force * span) / force if force else span
            grown = surplus * math.exp(force * span) + flow * annuity
            if grown < 0 and not monthly:
                wait = (
                    math.log(flow / (flow + force * surplus)) / force if force else -surplus / flow
                )
                return End(now + wait, 0.0, so_far + 0 * losses, now + wait), course
            surplus, now, earned = grown, now + span, earned + scale * span
        surplus, now, so_far = surplus - losses[:, 1:].sum(), time, so_far + losses
        if surplus < company.ruin_level:
            return End(time, company.ruin_level - surplus, so_far, earned), course
        if year_end and surplus > high:
            profit = surplus - high
            tax = company.plan.tax * profit
            surplus = high = surplus - tax - company.plan.dividend * (profit - tax)
        course.append(surplus)
    return None, course


def paths_of(resolved, monthly):
    company, seed = Company.of(resolved.model), resolved.study.simulation.seed
    horizon, numbers = resolved.grid.horizon, range(resolved.paths)
    drawn = [moments_of(company, horizon, seed, number, monthly) for number in numbers]
    return [moments for moments, _ in drawn], sum(count for _, count in drawn)


def assert_matches_twin(resolved, dataset, monthly=False):
    company, (paths, claims) = Company.of(resolved.model), paths_of(resolved, monthly)
    assert dataset.attrs["claims_simulated"] == claims
    for row, theta in enumerate(resolved.grid.theta):
        premiums = np.array([x.net_premium(company.premium_factor(theta)) for x in company.lines])
        for column, u in enumerate(resolved.grid.u):
            ends = [follow(company, path, u, premiums.sum(), monthly)[0] for path in paths]
            numbers, ends = np.flatnonzero([bool(end) for end in ends]), list(filter(None, ends))
            times, deficits = np.array([end[:2] for end in ends]).reshape(-1, 2).T
            found = cell(dataset, theta, u)
            assert found.ruin_count.tolist() == [np.sum(times <= t + 1e-12) for t in found.times]
            edges = np.append(found.deficit_edges, np.inf)
            assert found.deficit_count.tolist() == np.histogram(deficits, edges)[0].tolist()
            assert found.convergence_count.tolist() == [
                np.sum(numbers < n) for n in found.paths_seen
            ]
            assert list(found.ruined_paths) == numbers[:8].tolist()
            losses = [end.losses.sum(axis=1) - premiums * end.earned for end in ends]
            for name, sample in (
                ("mean_ruin_time", times),
                ("mean_deficit", deficits),
                ("line_loss", np.array(losses)),
            ):
                mean, error = (dataset[name + end].values[row, column] for end in ("", "_se"))
                assert np.isnan(mean).all() == (not ends)
                if len(ends) > 1:
                    assert mean == pytest.approx(sample.mean(axis=0), rel=1e-10, abs=1e-10)
                    spread = sample.std(axis=0, ddof=1) / math.sqrt(len(ends))
                    assert error == pytest.approx(spread, abs=1e-6)
