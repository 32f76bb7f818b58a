"""From a study to the model that it describes: read, fit, price the treaties, fill the defaults."""

import hashlib
import itertools
import json
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path

from ruinlab.data import ClaimsFile
from ruinlab.errors import StudyError
from ruinlab.formatting import money
from ruinlab.model import Company, Grid, Model, Position, RiskModel, Support
from ruinlab.model.value import key_error, suggestion
from ruinlab.model.warning import ModelWarning
from ruinlab.study import defaults
from ruinlab.study.axes import axis_values
from ruinlab.study.files import file_tables, load_study
from ruinlab.study.messages import as_study_error
from ruinlab.study.prices import price_notes, priced, quote_notes, repriced
from ruinlab.study.schema import Study, scenario_study
from ruinlab.study.size import check_work
from ruinlab.study.sources import Sources, read_sources, unpriced_model
from ruinlab.study.warnings import study_warnings


@dataclass(frozen=True)
class Scenario:
    """One point of the sweep."""

    values: dict[str, float]
    """By the name of the dataset's dimension; empty without a sweep."""
    model: Model
    position: Position
    """Its θ differs from the study's where the sweep holds the premium."""


@dataclass(frozen=True, eq=False)
class ResolvedStudy:
    written: Study
    study: Study
    """With every fitted parameter and default written in. Resolving it changes nothing."""
    model: Model
    """At the study's own values, whether or not the sweep has them."""
    grid: Grid
    position: Position
    paths: int
    scenarios: tuple[Scenario, ...]
    """In the order of the sweep's keys, the last varying fastest; one without a sweep."""
    sources: tuple[Sources, ...]
    """What each line's files gave."""
    notes: tuple[str, ...]
    model_notes: tuple[str, ...]
    """Those of the notes that hold at any position."""

    @cached_property
    def warnings(self) -> tuple[ModelWarning, ...]:
        return study_warnings(self)

    @cached_property
    def company(self) -> Company:
        """The model as a company, also where it is one line of claims."""
        return Company.of(self.model, self.position.theta, self.line_names[0])

    @property
    def line_names(self) -> tuple[str, ...]:
        return self.study.line_names

    def line_place(self, name: str | None) -> int:
        """Where the line of this name stands. A study of one line needs no name."""
        names = self.line_names
        if name is None and len(names) > 1:
            raise StudyError(
                f"The study has several lines. Choose one (--line): {', '.join(names)}."
            )
        if name is not None and name not in names:
            raise StudyError(f'The study has no line "{name}". {suggestion(name, names)}')
        return 0 if name is None else names.index(name)

    def one_line(self, support: Support) -> RiskModel:
        """The model, for a method that takes no company; or the refusal that says why not."""
        support.check(self.model)
        assert isinstance(self.model, RiskModel), f"{support.method} declares a company's feature"
        return self.model

    @property
    def sweep(self) -> dict[str, tuple[float, ...]]:
        """The values of each swept dimension."""
        return {dimension(key): axis_values(axis) for key, axis in self.study.sweep.items()}

    @property
    def data(self) -> ClaimsFile | None:
        """The claims file of a study of one line."""
        claims = self.sources[0].claims if len(self.sources) == 1 else None
        return claims.data if claims else None

    @property
    def digests(self) -> dict[str, str]:
        """The SHA-256 of each file that was read, keyed as `Study.files` is."""
        return {
            self.study.key(place, f"{table}.file"): digest
            for place, sources in enumerate(self.sources)
            for table, digest in sources.digests.items()
        }

    @property
    def data_sha256(self) -> str:
        """Of the one file; of several, the SHA-256 of theirs."""
        joined = "".join(self.digests.values())
        return joined if len(self.digests) < 2 else hashlib.sha256(joined.encode()).hexdigest()

    @property
    def fingerprint(self) -> str:
        """Equal for two studies that would give the same run under the same name."""
        tables = self.study.model_dump(mode="json", exclude={"schedule", "growth"})
        for table in file_tables(tables).values():
            table.pop("file", None)
        facts = [tables, list(self.study.sweep), self.data_sha256, version("ruinlab")]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()

    def scenario_at(self, values: dict[str, float]) -> Scenario:
        """The scenario at these values of the swept dimensions; without any, the study's own."""
        if not (values and self.study.sweep):
            return Scenario({}, self.model, self.position)
        return next(scenario for scenario in self.scenarios if scenario.values == values)

    def model_at(self, values: dict[str, float]) -> Model:
        return self.scenario_at(values).model


def dimension(key: str) -> str:
    """The dataset's name for a swept key."""
    return key.replace(".", "_")


def resolve(
    study: Study, source: str = "", written: Study | None = None, data: ClaimsFile | None = None
) -> ResolvedStudy:
    """Raises a RuinlabError for all that is wrong with a study. `source` names it in messages.

    A study that was resolved before comes with the one that was `written`. `data` stands in for
    the claims file of a study of one line.
    """
    if not isinstance(study, Study):
        raise StudyError(
            f"Expected a Study, not a {type(study).__name__}. Make one with "
            "ruinlab.load_study(path) or ruinlab.Study.model_validate(tables)."
        )
    sources = read_sources(study, source, data=data)
    with as_study_error(source, names=study.line_names):
        return _resolve(study, sources, written or study)


def resolve_file(path: str | Path) -> ResolvedStudy:
    return resolve(load_study(path), str(path))


def _resolve(given: Study, sources: tuple[Sources, ...], written: Study) -> ResolvedStudy:
    model, theta = unpriced_model(given, sources)
    paths = given.simulation.paths or defaults.default_paths(model, given.grid.horizon)
    check_work(model, given.grid.horizon, paths, 1)
    position, axes = defaults.place(given, model, theta)
    assert axes.theta is not None and axes.u is not None
    grid = Grid(axis_values(axes.theta), axis_values(axes.u), axes.horizon, axes.times)
    tables = given.model_dump(mode="json")
    lines = Company.of(model, theta).lines
    for place, table in enumerate(tables.get("lines") or [tables]):
        sources[place].write_into(table)
        if given.lines and f"lines.{place}.loss_ratio" not in given.sweep:
            own = given.lines[place].premium
            as_company = isinstance(model, Company) or own is None
            table |= {"premium": lines[place].premium if as_company else own, "loss_ratio": None}
    tables["position"] |= {"u": position.u, "theta": position.theta}
    tables["position"] |= {"premium": None, "loss_ratio": None}
    tables["grid"] = axes.model_dump(mode="json")
    tables["simulation"]["paths"] = paths
    study = Study.model_validate(tables)
    _check_swept_files(given, study)
    own_scenario = Scenario({}, model := priced(model), position)
    scenarios = _scenarios(study, sources, own_scenario, paths) if study.sweep else (own_scenario,)
    read = [study.about(k, note) for k, line in enumerate(sources) for note in line.notes]
    read += defaults.dependence_notes(model)
    notes = (
        *read,
        *defaults.share_notes(written),
        *defaults.position_notes(written, position),
        *programme_notes(model, position, study.unit),
        *quote_notes(model, [scenario.model for scenario in scenarios]),
    )
    model_notes = (*read, *price_notes(model, study.unit))
    return ResolvedStudy(
        written, study, model, grid, position, paths, scenarios, sources, notes, model_notes
    )


def _check_swept_files(written: Study, study: Study) -> None:
    """Scenarios share one reading and one fit of a file, which these keys would change."""
    for place, (line, fitted) in enumerate(zip(written.losses, study.losses, strict=True)):
        allowed = {}
        if line.claims and line.claims.file and fitted.claims:
            resampled = line.claims.law == "empirical" and not line.claims.large_from
            parameters = fitted.claims.parameters.keys() - {"threshold"}
            allowed["claims"] = {"limit", *(["inflation"] if resampled else parameters)}
        if line.reserves and line.reserves.file:
            allowed["reserves"] = {"amount", "cv"}
        for key, (table, names) in itertools.product(study.sweep, allowed.items()):
            start = study.key(place, f"{table}.")
            if key.startswith(start) and key.removeprefix(start).split(".")[0] not in names:
                message = "changes how the file is read or fitted; make a study for each value"
                raise key_error(("sweep", key), message)


def _scenarios(
    study: Study, sources: tuple[Sources, ...], own: Scenario, paths: int
) -> tuple[Scenario, ...]:
    points = list(itertools.product(*(axis_values(axis) for axis in study.sweep.values())))
    scenarios = []
    for point in points:
        values = dict(zip(study.sweep, point, strict=True))
        varied = scenario_study(study, values)
        sources = read_sources(varied, earlier=sources)
        model, _ = unpriced_model(varied, sources)
        check_work(model, study.grid.horizon, paths, len(points))
        position = own.position
        if study.holds_premium:
            position = replace(position, theta=_theta_at_held_premium(study, varied, own, model))
        named = {dimension(key): value for key, value in values.items()}
        scenarios.append(Scenario(named, repriced(own.model, model), position))
    if any(isinstance(scenario.model, Company) for scenario in scenarios):
        # So that they share their claims, where only some have a plan or parameter uncertainty.
        name = study.line_names[0]
        return tuple(
            replace(s, model=Company.of(s.model, s.position.theta, name)) for s in scenarios
        )
    return tuple(scenarios)


def _theta_at_held_premium(study: Study, varied: Study, own: Scenario, model: Model) -> float:
    """The loading at which the scenario writes the position's premiums, or the swept ones."""
    theta = own.position.theta
    if isinstance(model, Company) and isinstance(own.model, Company) and study.lines:
        return own.model.premium_factor(theta) * (1 + model.theta) - 1
    written = own.model.written_premium(theta)
    if not study.lines:
        return model.loading(written * (1 - varied.position.expense_ratio))
    before, after = (
        one.expected_claims / line.loss_ratio if line.loss_ratio else line.premium or 0.0
        for line, one in ((study.lines[0], own.model), (varied.lines[0], model))
    )
    written = written * after / before if before else after
    return model.loading(written * (1 - varied.lines[0].expense_ratio))


def programme_notes(model: Model, position: Position, unit: str) -> list[str]:
    notes = []
    if (net := model.net_premium(position.theta)) < 0:
        notes.append(
            f"At the position the reinsurance costs more than the premium, by {money(-net, unit)} "
            "a year: the surplus falls even between claims."
        )
    return notes + price_notes(model, unit)
