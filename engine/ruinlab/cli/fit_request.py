"""What `ruinlab fit` was asked: its flags, laid over a study where it was given one."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from ruinlab.errors import StudyError
from ruinlab.fitting import TAIL_SEVERITIES, Assessment
from ruinlab.study import ResolvedStudy, load_study, parse_study, resolve, study_tables
from ruinlab.study.fit_options import FitOptions
from ruinlab.study.tables import PREMIUM_KEYS

_POSITION_FLAGS = {"capital": "u", "expense_ratio": "expense_ratio"} | {k: k for k in PREMIUM_KEYS}
# With these, every law is still fitted and shown.
_NOT_ONE_FIT = (None, "best", "empirical")


@dataclass(frozen=True)
class FitRequest:
    file: Path
    options: FitOptions
    law: str | None
    tables: dict[str, Any]
    """The study so far. It has a [claims] table only if it came from a study file."""

    @classmethod
    def of(cls, given: Path, flags: Mapping[str, Any]) -> Self:
        flags = {key: value for key, value in flags.items() if value is not None}
        tables: dict[str, Any] = {}
        file = given
        if given.suffix.lower() == ".toml":
            study = load_study(given)
            if study.claims.file is None:
                raise StudyError(f"{given}: claims.file is required, as there is nothing to fit.")
            tables, file = study_tables(study), Path(study.claims.file)
        if position := {key: flags[flag] for flag, key in _POSITION_FLAGS.items() if flag in flags}:
            replaced = PREMIUM_KEYS if position.keys() & set(PREMIUM_KEYS) else ()
            kept = {k: v for k, v in tables.get("position", {}).items() if k not in replaced}
            tables["position"] = kept | position
        if "rate" in flags:
            tables["arrivals"] = tables.get("arrivals", {}) | {"rate": flags["rate"]}
        options = FitOptions.among(tables.get("claims", {}) | flags)
        law = flags["law"].lower() if "law" in flags else None
        return cls(file, options, law, tables)

    @property
    def asks_for_ruin(self) -> bool:
        return "position" in self.tables or "claims" in self.tables

    @property
    def notes(self) -> list[str]:
        """Of the flags that change nothing."""
        notes, options = [], self.options
        if options.threshold is not None and self.law not in (*_NOT_ONE_FIT, *TAIL_SEVERITIES):
            notes.append(
                f"--threshold is only where a GPD starts, so the {self.law} fit does not use it. "
                "To fit only the claims from an amount up, give --known-from."
            )
        if options.money_year is not None and options.inflation is None:
            notes.append("--money-year changes no amount without --inflation.")
        return notes

    def assess(self) -> Assessment:
        return self.options.assess(self.file, None if self.law in _NOT_ONE_FIT else self.law)

    def study(self, assessment: Assessment) -> ResolvedStudy:
        """With the law asked for; else the given study's; else the best."""
        written = self.tables.get("claims", {})
        law = self.law or written.get("law", "best")
        if law == "best" and assessment.best is not None:
            law = assessment.best.name
        claims = self.options.claims_table(str(self.file.absolute()), law)
        if law == written.get("law"):
            claims = written | claims
        if assessment.data.duration is None and "rate" not in self.tables.get("arrivals", {}):
            raise StudyError(
                f"{self.file.name} has no dates, and a study needs a claim rate. Give --duration "
                "in years, or --rate."
            )
        return resolve(parse_study(self.tables | {"claims": claims}))


def study_remark(resolved: ResolvedStudy) -> str:
    """The comment at the head of a written study, whose parameters are left to the file."""
    found = {**resolved.study.claims.parameters, "rate": resolved.model.arrivals.rate}
    figures = ", ".join(f"{key} = {value}" for key, value in found.items())
    return f"When this was written: {figures}."
