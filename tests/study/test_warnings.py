"""A study that cannot be what its author means says so, and one click mends it."""

import json
import math

import pytest

import ruinlab
from ruinlab.cluster.running import run_study
from ruinlab.demos import demo_files
from ruinlab.store import Store
from ruinlab.study import parse_study, resolve, resolve_file, with_changes
from ruinlab.study.warnings import yearly_cv

SOUND = {
    "claims": {"law": "exponential", "mean": 1},
    "arrivals": {"rate": 65},
    "position": {"u": 80, "premium": 70},
}
# 2,000 lognormal claims a year, of which 27.1 are from 50,000.
LARGE_CLAIMS_ALONE = {
    "claims": {"law": "lognormal", "mu": 7.10059, "sigma": 1.68322, "known_from": 50_000},
    "arrivals": {"rate": 27.1},
    "position": {"u": 1.5e6, "premium": 15e6, "expense_ratio": 0.3},
}
MANY_SMALL_CLAIMS = {
    "claims": {"law": "lognormal", "mu": 6.855075, "sigma": 1.517427},
    "arrivals": {"rate": 50_000},
    "position": {"u": 5e6, "loss_ratio": 0.68, "expense_ratio": 0.28},
}


def as_lines(tables):
    position = dict(tables["position"])
    own = {key: tables[key] for key in ("claims", "arrivals")}
    return {"position": {"u": position.pop("u")}, "lines": [{"name": "Motor", **own, **position}]}


def warnings(tables):
    return resolve(parse_study(tables)).warnings


RATIO = with_changes(SOUND, {"position.premium": None, "position.loss_ratio": 65})
CASES = [
    ("target_above_half", with_changes(SOUND, {"position.target": 0.995}), "target = 0.005"),
    ("ratio_as_percent", RATIO, "position.loss_ratio = 0.65"),
    ("ratio_as_percent", as_lines(RATIO), "lines.0.loss_ratio = 0.65"),
    ("ratio_as_percent", {**SOUND, "position": {"u": 80, "theta": 15}}, "position.theta = 0.15"),
    ("ratio_as_percent", {**SOUND, "reserves": {"amount": 90, "cv": 7}}, "reserves.cv = 0.07"),
    ("small_claims_missing", LARGE_CLAIMS_ALONE, "start at 50,000"),
    ("small_claims_missing", as_lines(LARGE_CLAIMS_ALONE), "Motor: "),
    ("too_calm", MANY_SMALL_CLAIMS, "only 1.4%"),
    ("too_calm", as_lines(MANY_SMALL_CLAIMS), "lines.0.uncertainty"),
    ("premium_follows_sweep", {**SOUND, "sweep": {"arrivals.rate": [65, 78]}}, "from 70 to 84"),
    ("premium_follows_sweep", {**SOUND, "sweep": {"position.expense_ratio": [0, 0.3]}}, "to 100"),
]


@pytest.mark.parametrize(("code", "tables", "words"), CASES)
def test_a_warning_names_its_fix_and_its_changes_remove_it(code, tables, words):
    [warning] = warnings(tables)
    assert warning.code == code and words in warning.text and warning.action
    assert not warnings(with_changes(tables, warning.changes))


def test_the_missing_small_claims_that_are_offered_are_near_the_books_own():
    [warning] = warnings(LARGE_CLAIMS_ALONE)
    listed = resolve(parse_study(LARGE_CLAIMS_ALONE)).model.expected_claims
    assert warning.changes["attritional"]["mean"] == pytest.approx(10e6 - listed, rel=0.01)


@pytest.mark.parametrize("key", ["u", "premium"])
def test_a_position_that_nobody_gave_is_a_guess(key):
    [warning] = warnings(with_changes(SOUND, {f"position.{key}": None}))
    assert warning.code == "assumed_position" and f"position.{key}" in warning.text


@pytest.mark.parametrize(
    "tables",
    [
        SOUND,
        as_lines(SOUND),
        with_changes(LARGE_CLAIMS_ALONE, {"position.premium": 5e6}),
        {**SOUND, "sweep": {"investment.interest": [0, 0.05]}},
        {**SOUND, "position": {"u": 80, "theta": 0.1}, "sweep": {"arrivals.rate": [65, 78]}},
    ],
)
def test_a_sound_study_has_none(tables):
    assert not warnings(tables)


@pytest.mark.parametrize("name", demo_files())
def test_the_demos_are_sound(name):
    assert not resolve_file(demo_files()[name]).warnings


def test_a_years_variation_is_that_of_the_mixed_compound_sum():
    tables = {**SOUND, "attritional": {"mean": 35, "cv": 0.2}, "uncertainty": {"size": 0.1}}
    [line] = resolve(parse_study(tables)).model.lines
    assert yearly_cv(line) == pytest.approx(math.sqrt(1.01 * (130 + 49) + 100) / 100)


def test_a_run_on_a_guess_is_not_reused_when_the_same_number_is_typed(tmp_path):
    guessed = with_changes(SOUND, {"position.u": None, "simulation.paths": 50, "grid.horizon": 1})
    store = Store(tmp_path)
    first = run_study(resolve(parse_study(guessed)), store).run
    typed = resolve(parse_study(with_changes(guessed, {"position.u": first.u})))
    second = run_study(typed, store)
    assert typed.fingerprint == first.fingerprint and not second.reused
    stored = ruinlab.open_store(tmp_path)
    assert list(stored.runs().run) == [second.run.id, first.id]
    assert json.loads(stored.load(first.id).warnings)[0]["code"] == "assumed_position"
    assert stored.load(second.run.id).warnings == "[]"
