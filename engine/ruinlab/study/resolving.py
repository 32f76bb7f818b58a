"""From a study to the model that it describes: read, fit, price the treaties, fill the defaults."""

import hashlib
import itertools
import json
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path

from ruinlab.data import ClaimsFile
from ruinlab.errors import StudyError
from ruinlab.formatting import money, number, percent
from ruinlab.model import Arrivals, Grid, Position, Programme, RiskModel
from ruinlab.model.value import key_error
from ruinlab.model.warning import ModelWarning
from ruinlab.study import defaults
from ruinlab.study.axes import axis_values
from ruinlab.study.claims import ResolvedClaims, read_table_file, resolve_claims
from ruinlab.study.claims_table import ClaimsTable, check_mean
from ruinlab.study.files import load_study
from ruinlab.study.messages import as_study_error
from ruinlab.study.schema import Study, scenario_study
from ruinlab.study.size import check_work


@dataclass(frozen=True)
class Scenario:
    """One point of the sweep."""

    values: dict[str, float]
    """By the name of the dataset's dimension; empty without a sweep."""
    model: RiskModel


@dataclass(frozen=True, eq=False)
class ResolvedStudy:
    written: Study
    study: Study
    """With every fitted parameter and default written in. Resolving it changes nothing."""
    model: RiskModel
    """At the study's own values, whether or not the sweep has them."""
    grid: Grid
    position: Position
    paths: int
    scenarios: tuple[Scenario, ...]
    """In the order of the sweep's keys, the last varying fastest; one without a sweep."""
    data: ClaimsFile | None
    notes: tuple[str, ...]
    model_notes: tuple[str, ...]
    """Those of the notes that hold at any position."""
    warnings: tuple[ModelWarning, ...] = ()

    @property
    def sweep(self) -> dict[str, tuple[float, ...]]:
        """The values of each swept dimension."""
        return {dimension(key): axis_values(axis) for key, axis in self.study.sweep.items()}

    @property
    def data_sha256(self) -> str:
        return "" if self.data is None else self.data.sha256

    @property
    def fingerprint(self) -> str:
        """Equal for two studies that would give the same run under the same name."""
        apart = {"claims": {"file"}, "schedule": True, "growth": True}
        tables = self.study.model_dump(mode="json", exclude=apart)  # type: ignore[arg-type]
        facts = [tables, list(self.study.sweep), self.data_sha256, version("ruinlab")]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()

    def model_at(self, values: dict[str, float]) -> RiskModel:
        """The model of the scenario at these values of the swept dimensions."""
        if not (values and self.study.sweep):
            return self.model
        return next(scenario.model for scenario in self.scenarios if scenario.values == values)


def dimension(key: str) -> str:
    """The dataset's name for a swept key."""
    return key.replace(".", "_")


def resolve(study: Study, source: str = "") -> ResolvedStudy:
    """Raises a RuinlabError for all that is wrong with a study. `source` names it in messages."""
    if not isinstance(study, Study):
        raise StudyError(
            f"Expected a Study, not a {type(study).__name__}. Make one with "
            "ruinlab.load_study(path) or ruinlab.Study.model_validate(tables)."
        )
    with as_study_error(source, "claims"):
        claims = resolve_claims(study.claims, read_table_file(study.claims))
        check_mean(claims.law)
    with as_study_error(source):
        return _resolve(study, claims)


def resolve_file(path: str | Path) -> ResolvedStudy:
    return resolve(load_study(path), str(path))


def _resolve(written: Study, claims: ResolvedClaims) -> ResolvedStudy:
    model = _unpriced_model(written, claims)
    paths = written.simulation.paths or defaults.default_paths(model, written.grid.horizon)
    check_work(model, written.grid.horizon, paths, 1)
    position, axes = defaults.place(written, model)
    assert axes.theta is not None and axes.u is not None
    grid = Grid(axis_values(axes.theta), axis_values(axes.u), axes.horizon, axes.times)
    tables = written.model_dump(mode="json")
    tables["claims"] = claims.table.model_dump(mode="json")
    tables["arrivals"]["rate"] = model.arrivals.rate
    tables["position"] |= {"u": position.u, "theta": position.theta}
    tables["position"] |= {"premium": None, "loss_ratio": None}
    tables["grid"] = axes.model_dump(mode="json")
    tables["simulation"]["paths"] = paths
    study = Study.model_validate(tables)
    _check_swept_claims(written.claims, study)
    model = priced(model)
    scenarios = _scenarios(study, claims, paths) if study.sweep else (Scenario({}, model),)
    notes = (
        *claims.notes,
        *_share_notes(written),
        *defaults.position_notes(written, position),
        *programme_notes(model, position, study.unit),
    )
    model_notes = (*claims.notes, *_price_notes(model, study.unit))
    return ResolvedStudy(
        written, study, model, grid, position, paths, scenarios, claims.data, notes, model_notes
    )


def priced(model: RiskModel) -> RiskModel:
    """The model with each treaty of its programme priced on its own claims."""
    if not model.programme:
        return replace(model, prices=())
    from ruinlab.compound import price_treaties

    return replace(model, prices=price_treaties(replace(model, prices=())))


def _unpriced_model(study: Study, claims: ResolvedClaims) -> RiskModel:
    rate = study.arrivals.rate or claims.rate
    if rate is None:
        raise key_error(
            ("arrivals", "rate"),
            "is required, as the claims file has no dates; give it, or claims.duration in years",
        )
    return RiskModel(
        claims=claims.law,
        arrivals=Arrivals(**{**dict(study.arrivals), "rate": rate}),
        investment=study.investment,
        programme=Programme(study.reinsurance),
        expense_ratio=study.position.expense_ratio,
        listing=claims.listing,
    )


def _check_swept_claims(written: ClaimsTable, study: Study) -> None:
    """Scenarios share one reading and one fit of the file, which these keys would change."""
    if written.file is None:
        return
    allowed = {"inflation"} if written.law == "empirical" else study.claims.parameters.keys()
    for key in study.sweep:
        table, name, *_ = key.split(".")
        if table == "claims" and (name not in allowed or name == "threshold"):
            message = "changes how the file is read or fitted; make a study for each value"
            raise key_error(("sweep", key), message)


def _scenarios(study: Study, claims: ResolvedClaims, paths: int) -> tuple[Scenario, ...]:
    points = list(itertools.product(*(axis_values(axis) for axis in study.sweep.values())))
    scenarios = []
    for point in points:
        values = dict(zip(study.sweep, point, strict=True))
        varied = scenario_study(study, values)
        if varied.claims != claims.table:
            same_reading = varied.claims.read_options == claims.table.read_options
            data = claims.data if same_reading else read_table_file(varied.claims)
            claims = resolve_claims(varied.claims, data)
        model = _unpriced_model(varied, claims)
        check_work(model, study.grid.horizon, paths, len(points))
        scenarios.append(Scenario({dimension(k): v for k, v in values.items()}, priced(model)))
    return tuple(scenarios)


def _share_notes(study: Study) -> list[str]:
    """On shares that are legal, but so large that a percentage was probably meant."""
    position, investment = study.position, study.investment
    shares = (
        ("position.theta", position.theta, 2),
        ("position.loss_ratio", position.loss_ratio, 5),
        ("investment.interest", investment.interest, 0.5),
        ("investment.volatility", investment.volatility, 2),
    )
    return [
        f"{key} = {number(share)} means {percent(share)}. For {number(share)}%, write "
        f"{number(share / 100)}."
        for key, share, suspect in shares
        if share is not None and share >= suspect
    ]


def programme_notes(model: RiskModel, position: Position, unit: str) -> list[str]:
    if not model.programme:
        return []
    notes = []
    if (net := model.net_premium(position.theta)) < 0:
        notes.append(
            f"At the position the reinsurance costs more than the premium, by {money(-net, unit)} "
            "a year: the surplus falls even between claims."
        )
    return notes + _price_notes(model, unit)


def _price_notes(model: RiskModel, unit: str) -> list[str]:
    return [
        f"The expected recoveries of reinsurance.{place}, "
        f"{money(price.expected_recoveries, unit)} a year, come from simulation "
        f"(standard error {money(price.standard_error, unit, 2)})."
        for place, price in enumerate(model.prices)
        if price.standard_error
    ]
