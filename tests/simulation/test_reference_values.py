"""The simulator against figures that were computed without it."""

import json
from pathlib import Path

import numpy as np
import pytest

import ruinlab

PATHS = 100_000
STANDARD_ERRORS = 4

# Exponential claims of mean 1 at rate 1, by the integral formula for finite-time ruin at 60 digits.
THETA, U = [-0.1, 0.0, 0.1, 0.2, 0.5], [0.0, 5.0, 10.0, 20.0]
EXACT = {
    10.0: [
        [0.85859318573, 0.274884273277, 0.0555800045343, 0.000896460779321],
        [0.822713465932, 0.229340604514, 0.042177904606, 0.000602496922687],
        [0.785426843999, 0.190566840499, 0.0319030240905, 0.000404126992736],
        [0.747732746356, 0.157982756401, 0.0240873681816, 0.000270765248167],
        [0.639709717342, 0.0902405163913, 0.0104060933275, 8.16444846924e-05],
    ],
    100.0: [
        [0.979093041317, 0.841498105366, 0.672041424984, 0.338047193599],
        [0.943616336656, 0.675293514493, 0.447910412382, 0.156606232531],
        [0.889985736008, 0.494985437064, 0.260530654325, 0.0603995897762],
        [0.828292581253, 0.345243219189, 0.139896247943, 0.0206242948509],
        [0.666645756168, 0.12587734708, 0.0237573127694, 0.000843292105946],
    ],
}

# Gamma(0.5, scale 2) claims at rate 4 for 5 years, from u = 2 and 8, by a plain path-by-path
# simulation of `paths` paths. Means come with the standard deviation of one ruined path.
MODELS = {
    "classical": {
        "tables": {},
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 4.8,
        "psi": [0.529976, 0.16923],
        "mean_ruin_time": [(1.19984, 1.219), (2.22157, 1.357)],
        "mean_deficit": [(1.65259, 1.735), (1.68554, 1.758)],
    },
    "interest": {
        "tables": {"investment": {"interest": 0.05}},
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 4.8,
        "psi": [0.502363, 0.139613],
        "mean_ruin_time": [(1.13708, 1.176), (2.0918, 1.339)],
        "mean_deficit": [(1.65293, 1.735), (1.68926, 1.765)],
    },
    "random return": {
        "tables": {"investment": {"interest": 0.05, "volatility": 0.2}},
        "theta": 0.2,
        "paths": 500000,
        "net_premium": 4.8,
        "psi": [0.516662, 0.163938],
        "mean_ruin_time": [(1.17, 1.198), (2.1718, 1.35)],
        "mean_deficit": [(1.64761, 1.731), (1.68239, 1.757)],
    },
    "renewal": {
        "tables": {
            "arrivals": {
                "rate": 4.0,
                "process": "renewal",
                "waiting": {"law": "gamma", "shape": 2.0},
            }
        },
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 4.8,
        "psi": [0.47916, 0.130816],
        "mean_ruin_time": [(1.32172, 1.232), (2.35768, 1.339)],
        "mean_deficit": [(1.67834, 1.75), (1.71791, 1.785)],
    },
    "negative binomial": {
        "tables": {"arrivals": {"rate": 4.0, "process": "negative_binomial", "dispersion": 3.0}},
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 4.8,
        "psi": [0.535605, 0.23526],
        "mean_ruin_time": [(1.25004, 1.262), (2.10702, 1.367)],
        "mean_deficit": [(1.63084, 1.722), (1.64241, 1.734)],
    },
    "zero inflated": {
        "tables": {"arrivals": {"rate": 4.0, "process": "zero_inflated", "zero_probability": 0.2}},
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 4.8,
        "psi": [0.547672, 0.21032],
        "mean_ruin_time": [(1.20557, 1.225), (2.17839, 1.352)],
        "mean_deficit": [(1.63956, 1.726), (1.67217, 1.755)],
    },
    "limited layer": {
        "tables": {
            "reinsurance": [
                {"kind": "excess_of_loss", "retention": 1.5, "limit": 3.0, "loading": 0.3}
            ]
        },
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 3.284200827,
        "psi": [0.433896, 0.060747],
        "mean_ruin_time": [(1.50413, 1.287), (2.73671, 1.326)],
        "mean_deficit": [(0.953694, 1.335), (1.17623, 1.528)],
    },
    "quota share, then a layer": {
        "tables": {
            "reinsurance": [
                {"kind": "quota_share", "ceded": 0.3, "commission": 0.05},
                {"kind": "excess_of_loss", "retention": 1.5, "limit": 3.0, "loading": 0.3},
            ]
        },
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 2.64565447,
        "psi": [0.342701, 0.0162565],
        "mean_ruin_time": [(1.62444, 1.293), (3.13284, 1.207)],
        "mean_deficit": [(0.562405, 0.6979), (0.655061, 0.831)],
    },
    "stop loss": {
        "tables": {
            "reinsurance": [{"kind": "stop_loss", "retention": 5.0, "limit": 4.0, "loading": 0.35}]
        },
        "theta": 0.2,
        "paths": 2000000,
        "net_premium": 3.833074812,
        "psi": [0.538979, 0.076079],
        "mean_ruin_time": [(1.1151, 1.173), (2.59778, 1.331)],
        "mean_deficit": [(1.08023, 1.083), (1.40976, 1.561)],
    },
    "negative net premium": {
        "tables": {
            "reinsurance": [{"kind": "excess_of_loss", "retention": 0.125, "loading": 0.42}]
        },
        "theta": 0.0,
        "paths": 2000000,
        "net_premium": -1.101877905,
        "psi": [1.0, 0.176606],
        "mean_ruin_time": [(1.33608, 0.1666), (4.81574, 0.1559)],
        "mean_deficit": [(0.0161217, 0.03251), (0.0171355, 0.03266)],
    },
}


def simulate(claims, grid, **tables):
    tables = {"arrivals": {"rate": 1.0}, "simulation": {"paths": PATHS}, **tables}
    return ruinlab.simulate(
        ruinlab.Study.model_validate({"claims": claims, "grid": grid, **tables})
    )


def assert_probabilities_agree(found, expected, reference_paths=np.inf):
    expected = np.asarray(expected)
    error = np.sqrt(expected * (1 - expected) * (1 / PATHS + 1 / reference_paths))
    assert np.all(np.abs(found - expected) <= STANDARD_ERRORS * error)


def test_finite_time_ruin_lands_on_the_exact_values():
    grid = {"theta": THETA, "u": U, "horizon": 100, "times": 10}
    run = simulate({"law": "exponential", "mean": 1}, grid)
    for time, expected in EXACT.items():
        assert_probabilities_agree(run.psi.sel(time=time).values, expected)


def test_published_finite_time_value():
    """The README of the R package pruin: u = 10, t = 2, c = 1.1."""
    run = simulate({"law": "exponential", "mean": 1}, {"theta": 0.1, "u": 10, "horizon": 2})
    assert_probabilities_agree(run.psi.values[0, 0, -1], 0.001349988)


@pytest.mark.parametrize("name", MODELS)
def test_each_model_agrees_with_a_plain_simulation(name):
    case = MODELS[name]
    grid = {"theta": [case["theta"]], "u": [2, 8], "horizon": 5}
    tables = {"arrivals": {"rate": 4.0}, **case["tables"]}
    run = simulate({"law": "gamma", "shape": 0.5, "scale": 2}, grid, **tables).isel(theta=0)
    assert float(run.net_premium) == pytest.approx(case["net_premium"], abs=1e-8)
    assert_probabilities_agree(run.psi.values[:, -1], case["psi"], case["paths"])
    ruined, theirs = run.ruin_count.values[:, -1], np.array(case["psi"]) * case["paths"]
    for mean in ("mean_ruin_time", "mean_deficit"):
        expected, deviation = np.array(case[mean]).T
        error = deviation * np.sqrt(1 / ruined + 1 / theirs)
        assert np.all(np.abs(run[mean].values - expected) <= STANDARD_ERRORS * error)


@pytest.mark.parametrize(
    ("claims", "tables", "expected"),
    [
        (
            {"law": "lognormal", "mu": -0.5, "sigma": 1.0},
            {"investment": {"interest": 0.05}},
            [0.1271625, 0.0263155],
        ),
        (
            {"law": "lomax", "shape": 2.5, "scale": 1.5},
            {"reinsurance": [{"kind": "excess_of_loss", "retention": 5.0, "loading": 0.4}]},
            [0.17368475, 0.02918425],
        ),
    ],
)
def test_heavy_tails_agree_with_four_million_plain_paths(claims, tables, expected):
    run = simulate(claims, {"theta": 0.2, "u": [5, 10], "horizon": 10}, **tables)
    assert_probabilities_agree(run.psi.values[0, :, -1], expected, 4_000_000)


def test_interest_accrues_with_time_and_not_per_claim():
    """Ultimate ruin by the incomplete gamma formula; compounding per claim would give 0.154."""
    grid = {"theta": 0.1, "u": 5, "horizon": 150}
    run = simulate({"law": "exponential", "mean": 1}, grid, investment={"interest": 0.05})
    assert_probabilities_agree(run.psi.values[0, 0, -1], 0.177611102356)


def test_deficit_is_exponential_when_claims_are():
    run = simulate({"law": "exponential", "mean": 3}, {"theta": 0.1, "u": 6}).isel(theta=0, u=0)
    ruined = int(run.ruin_count[-1])
    expected = -np.diff(np.exp(-run.deficit.values / 3), append=0) * ruined
    assert np.all(np.abs(run.deficit_count - expected) <= STANDARD_ERRORS * np.sqrt(expected) + 1)
    assert abs(run.mean_deficit - 3) <= STANDARD_ERRORS * run.mean_deficit_se


def test_a_surplus_of_exactly_zero_is_no_ruin(tmp_path):
    """Without premium, a capital of 0.3 bears three claims of 0.1, whatever their sum rounds to."""
    (tmp_path / "claims.csv").write_text("loss\n0.1\n0.1\n")
    grid = {"theta": -1, "u": 0.3, "horizon": 3}
    run = simulate({"file": tmp_path / "claims.csv"}, grid)
    assert_probabilities_agree(run.psi.values[0, 0, -1], 1 - 13 * np.exp(-3))


COMPANIES = json.loads(Path(__file__).with_name("companies_computed_elsewhere.json").read_text())


@pytest.mark.parametrize("case", COMPANIES["cases"], ids=lambda case: case["name"])
def test_a_company_agrees_with_a_plain_simulation(case, tmp_path, monkeypatch):
    """The probability, time and deficit of ruin, and then each line's loss."""
    monkeypatch.chdir(tmp_path)
    rows = [
        f"{k},{r},{m},{0.4 * m},{0.2 * m},{12 * m}" for k, (r, m) in enumerate(COMPANIES["events"])
    ]
    header = "EVENTID,RATE,PERSPVALUE,STDDEVI,STDDEVC,EXPVALUE"
    Path("events.csv").write_text("\n".join([header, *rows]))
    paths = 60_000
    study = ruinlab.Study.model_validate({**case["study"], "simulation": {"paths": paths}})
    run = ruinlab.simulate(study).isel(theta=0, u=0, time=-1)
    assert run.attrs["position_theta"] == pytest.approx(case["theta"], abs=1e-8)
    for prefix, figures in (("position_", case["position"]), ("", case["cell"])):
        names = ("psi", "mean_ruin_time", "mean_deficit", "line_loss")
        found = np.hstack([run[prefix + name] for name in names])
        expected, deviation = np.array(figures).T
        error = deviation * np.sqrt(1 / paths + 1 / case["paths"])
        error[1:] /= np.sqrt(expected[0])
        assert np.all(np.abs(found - expected) <= STANDARD_ERRORS * error + 1e-12)
