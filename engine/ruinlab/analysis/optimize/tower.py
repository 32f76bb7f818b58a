"""A programme as brokers draw it: amounts upward, and across, who pays each slice of them."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ruinlab.model import ExcessOfLoss, Programme, RiskModel, StopLoss, Treaty, make_treaty

_HEADROOM = 1.3
_RETURN_PERIODS = (1, 10, 100)


@dataclass(frozen=True)
class Block:
    """From `bottom` to `top`, one party pays the share from `left` to `right`."""

    treaty: int | None
    """None for what is kept."""
    left: float
    right: float
    bottom: float
    top: float


def claim_blocks(model: RiskModel) -> list[Block]:
    """For a claim that is alone in its event and its year. A surplus shows its average share."""
    treaties, seen = [], model.expected_claims
    for treaty, price in zip(model.programme.treaties, model.prices, strict=True):
        treaties.append(_on_one_claim(treaty, price.expected_recoveries / seen if seen else 0.0))
        seen -= price.expected_recoveries
    large = float(model.claims.isf(min(0.1 / model.arrivals.rate, 0.1)))
    return _blocks(dict(enumerate(treaties)), large)


def year_blocks(model: RiskModel) -> list[Block]:
    """The stop losses alone, on the year's total that reaches them; empty if there is none."""
    steps: dict[float, Treaty] = {}
    for place, treaty in enumerate(model.programme.treaties):
        if isinstance(treaty, StopLoss):
            steps[place] = make_treaty(treaty.model_dump() | {"kind": "excess_of_loss"})
            # Each stop loss takes what the last left, where consecutive layers would stack.
            steps[place + 0.5] = _share(0.0)
    return _blocks(steps, model.expected_claims) if steps else []


def return_levels(model: RiskModel) -> dict[int, float]:
    """The claim that is exceeded once in so many years."""
    rate = model.arrivals.rate
    return {n: float(model.claims.isf(1 / (n * rate))) for n in _RETURN_PERIODS if n * rate > 1}


def _on_one_claim(treaty: Treaty, share: float) -> Treaty:
    if isinstance(treaty, ExcessOfLoss):
        return treaty.model_copy(update={"reinstatements": None})
    if treaty.per_claim is None:
        return _share(min(max(share, 0.0), 1.0))
    return _share(0.0) if isinstance(treaty, StopLoss) else treaty


def _share(ceded: float) -> Treaty:
    return make_treaty({"kind": "quota_share", "ceded": ceded, "loading": 0})


def _blocks(treaties: dict[int, Treaty] | dict[float, Treaty], usual: float) -> list[Block]:
    functions = Programme(tuple(treaties.values())).claim_functions()
    assert functions is not None
    recoveries, net = functions
    parties = [*zip(map(int, treaties), recoveries, strict=True), (None, net)]
    knots = np.unique(np.concatenate([function.knots for _, function in parties])).tolist()
    blocks: list[Block] = []
    for bottom, top in pairwise([*knots, _HEADROOM * max(knots[-1], usual)]):
        right = 1.0
        for party, function in parties:
            if share := float(function.slope_at((bottom + top) / 2)):
                _stack(blocks, Block(party, max(right - share, 0.0), right, bottom, top))
                right -= share
    return blocks


def _stack(blocks: list[Block], new: Block) -> None:
    """Adds a block, as part of the one below it where that is the same party's same share."""
    for place, old in enumerate(blocks):
        same_share = math.isclose(old.right, new.right) and abs(old.left - new.left) < 1e-12
        if old.treaty == new.treaty and old.top == new.bottom and same_share:
            blocks[place] = Block(old.treaty, old.left, old.right, old.bottom, new.top)
            return
    blocks.append(new)
