"""The question as a whole: a file or a study, with options laid over it, and what is found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from ruinlab.analysis.fit import uncertainty
from ruinlab.analysis.fit.assessment import Assessment, assess
from ruinlab.data import ClaimsFile, Source, read_claims
from ruinlab.errors import NoSolverError, StudyError
from ruinlab.fitting import TAIL_SEVERITIES, ParameterIntervals, parameter_intervals
from ruinlab.model.warning import ModelWarning
from ruinlab.parallel import ParallelMap
from ruinlab.study import ResolvedStudy, Study, load_study, parse_study, resolve, study_tables
from ruinlab.study.claims_table import EVENT_TABLE, FitOptions
from ruinlab.study.tables import PREMIUM_KEYS

_POSITION_KEYS = {"capital": "u", "expense_ratio": "expense_ratio"} | {k: k for k in PREMIUM_KEYS}
# With these, every severity is still fitted and shown.
_NOT_ONE_FIT = ("best", "empirical")


@dataclass(frozen=True)
class Findings:
    assessment: Assessment
    notes: tuple[str, ...] = ()
    warnings: tuple[ModelWarning, ...] = ()
    resolved: ResolvedStudy | None = None
    comparison: uncertainty.SeverityComparison | None = None
    intervals: Mapping[str, ParameterIntervals] = field(default_factory=dict)
    ruin_interval: uncertainty.RuinInterval | None = None

    def bootstrapped(self, replicates: int, parallel_map: ParallelMap) -> Self:
        fits = (each.fit for each in self.assessment.fits if each.fit.at_maximum)
        intervals = {f.name: parameter_intervals(f, replicates, 1, parallel_map) for f in fits}
        ruin = None
        if self.comparison:
            ruin = uncertainty.ruin_interval(self.comparison.resolved, replicates, parallel_map)
        return replace(self, intervals=intervals, ruin_interval=ruin)


@dataclass(frozen=True)
class FitRequest:
    data: ClaimsFile
    file: Path | None
    """None for claims that came as a DataFrame or an array."""
    options: FitOptions
    law: str | None
    tables: dict[str, Any]
    """The study so far. It has a [claims] table only if it came from a study."""

    @classmethod
    def of(cls, source: Source | Study, keys: Mapping[str, Any]) -> Self:
        """`keys` are the command's flags; those that are None were not given."""
        keys = {key: value for key, value in keys.items() if value is not None}
        tables: dict[str, Any] = {}
        if isinstance(source, str | Path) and Path(source).suffix.lower() == ".toml":
            source = load_study(source)
        if isinstance(source, Study):
            tables = _tables_of(source, keys.get("line"))
            claims = tables.get("claims", {})
            if "file" not in claims or claims["law"] == EVENT_TABLE:
                raise StudyError("claims.file is required, and must list claims, for a fit.")
            source = str(claims["file"])
        elif "line" in keys:
            raise StudyError("--line names a line of a study. To pick a file's rows, give --where.")
        if position := {key: keys[flag] for flag, key in _POSITION_KEYS.items() if flag in keys}:
            replaced = PREMIUM_KEYS if position.keys() & set(PREMIUM_KEYS) else ()
            kept = {k: v for k, v in tables.get("position", {}).items() if k not in replaced}
            tables["position"] = kept | position
        if "rate" in keys:
            tables["arrivals"] = tables.get("arrivals", {}) | {"rate": keys["rate"]}
        options = FitOptions.among(tables.get("claims", {}) | keys)
        file = Path(source).absolute() if isinstance(source, str | Path) else None
        severity = str(keys["law"]).lower() if "law" in keys else None
        return cls(read_claims(source, options), file, options, severity, tables)

    def answer(self, needs_study: bool = False) -> Findings:
        only = None if self.law in _NOT_ONE_FIT else self.law
        assessment, notes = assess(self.data, self.options, only), self._idle_options(only)
        asks_for_ruin = "position" in self.tables
        resolved = self._study(assessment) if asks_for_ruin or needs_study else None
        comparison = None
        if resolved and asks_for_ruin:
            try:
                comparison = uncertainty.compare_severities(resolved, self.options.threshold)
            except NoSolverError as error:
                notes.append(f"Ruin is not compared by severity. {error}")
            notes += resolved.notes
            warnings = resolved.warnings
        else:
            warnings = assessment.warnings(self._chosen(assessment), self.tables.get("arrivals"))
        return Findings(assessment, tuple(notes), warnings, resolved, comparison)

    def _idle_options(self, only: str | None) -> list[str]:
        notes, options = [], self.options
        if options.threshold is not None and only not in (None, *TAIL_SEVERITIES):
            notes.append(
                f"--threshold is only where a GPD starts, so the {only} fit does not use it. "
                "To fit only the claims from an amount up, give --known-from."
            )
        if options.money_year is not None and options.inflation is None:
            notes.append("--money-year changes no amount without --inflation.")
        return notes

    def _chosen(self, assessment: Assessment) -> str:
        """The severity asked for; else the given study's; else the best."""
        severity = self.law or self.tables.get("claims", {}).get("law", "best")
        return assessment.best.name if severity == "best" and assessment.best else severity

    def _study(self, assessment: Assessment) -> ResolvedStudy:
        written, severity = self.tables.get("claims", {}), self._chosen(assessment)
        file = str(self.file or self.data.name)
        if severity == written.get("law"):
            claims = written | self.options.claims_table(file, severity)
        else:
            claims = assessment.options.claims_table(file, severity)
        if self.data.duration is None and "rate" not in self.tables.get("arrivals", {}):
            raise StudyError(
                f"{self.data.name} has no dates, and a study needs a claim rate. Give --duration "
                "in years, or --rate."
            )
        return resolve(parse_study(self.tables | {"claims": claims}), data=self.data)


def _tables_of(study: Study, line: str | None) -> dict[str, Any]:
    """A study of one line whole; of a company, only the line's claims and their arrivals."""
    tables, names = study_tables(study), study.line_names
    if (line is None and len(names) > 1) or line not in (None, *names):
        raise StudyError(f"Choose one of the study's lines with --line: {', '.join(names)}.")
    if not study.lines:
        return {"position": {}} | tables
    own = tables["lines"][names.index(line) if line else 0]
    kept = {key: own[key] for key in ("name", "claims", "arrivals") if key in own}
    return kept | {"unit": study.unit}
