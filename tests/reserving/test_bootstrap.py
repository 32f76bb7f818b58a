from dataclasses import replace
from math import sqrt

import numpy as np
import pytest

from ruinlab.data import Triangle, read_triangle
from ruinlab.demos import FOLDER
from ruinlab.reserving import Basis, value_reserves

TRIANGLE = read_triangle(FOLDER / "liability-paid.csv")


def poisson_regression(increments):
    """The quasi-Poisson model by Newton's method: φ, the reserve, and its delta-method error."""
    origins, ages = np.indices(increments.shape).reshape(2, -1)
    design = np.hstack([np.eye(len(increments))[origins], np.eye(increments.shape[1])[ages, 1:]])
    seen = ~np.isnan(increments.ravel())
    x, y = design[seen], increments.ravel()[seen]
    beta = np.linalg.lstsq(x, np.log(y))[0]
    for _ in range(20):
        means = np.exp(x @ beta)
        information = x.T @ (means[:, None] * x)
        beta += np.linalg.solve(information, x.T @ (y - means))
    dispersion = ((y - means) ** 2 / means).sum() / (len(y) - len(beta))
    future = np.exp(design[~seen] @ beta)
    gradient = future @ design[~seen]
    estimation = gradient @ np.linalg.solve(information, gradient)
    return dispersion, future.sum(), sqrt(dispersion * (future.sum() + estimation))


def test_the_bootstrap_agrees_with_the_analytic_error_of_its_model():
    dispersion, reserve, error = poisson_regression(TRIANGLE.increments)
    valuation = value_reserves(TRIANGLE)
    bootstrap, count = valuation.bootstrap, len(valuation.bootstrap.totals)
    assert valuation.chosen.reserve == pytest.approx(reserve)
    assert bootstrap.dispersion == pytest.approx(dispersion)
    assert bootstrap.mean == pytest.approx(reserve, abs=4 * error / sqrt(count))
    assert bootstrap.standard_error == pytest.approx(error, rel=4 / sqrt(2 * count))


@pytest.mark.parametrize(
    "choices",
    [
        {"method": "bornhuetter_ferguson", "loss_ratio": 0.9},
        {"method": "cape_cod", "last": 3},
        {"select": {"12": 3}, "tail": 1.1},
        {"tail": 0.9},
    ],
)
def test_the_bootstrap_centres_on_the_chosen_basis(choices):
    valuation = value_reserves(TRIANGLE, Basis(replicates=2_000, **choices))
    margin = 4 * valuation.bootstrap.standard_error / sqrt(2_000)
    assert valuation.bootstrap.mean == pytest.approx(valuation.chosen.reserve, abs=margin)


def test_the_seed_fixes_the_replicates():
    first, again, other = (
        value_reserves(TRIANGLE, Basis(replicates=200, seed=seed)).bootstrap.totals.tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_highest_loss_ratio_gives_the_lowest_theta():
    valuation = value_reserves(TRIANGLE, Basis(expense_ratio=0.25))
    ratio, theta = valuation.loss_ratio.ultimate, valuation.loss_ratio.theta
    worst = TRIANGLE.latest.sum() + valuation.bootstrap.quantile(0.975)[0]
    assert ratio.high == pytest.approx(worst / TRIANGLE.premiums.sum())
    assert theta.low == pytest.approx(0.75 / ratio.high - 1)
    assert theta.low < theta.value < theta.high


def test_negative_increments_and_missing_cells_are_resampled_too():
    cells = TRIANGLE.cumulative.copy()
    cells[0, -1], cells[1, 0] = cells[0, -2] - 0.2, np.nan
    bootstrap = value_reserves(replace(TRIANGLE, cumulative=cells)).bootstrap
    assert np.isfinite(bootstrap.totals).all()
    assert bootstrap.reserves[:, 1].mean() < 0


def test_a_triangle_with_no_spare_cell_has_no_bootstrap_and_says_why():
    valuation = value_reserves(Triangle(("a", "b"), ("1", "2"), np.array([[1, 2], [3, np.nan]])))
    assert valuation.bootstrap is None
    assert "no more increments than the model has parameters" in " ".join(valuation.notes)
