"""The [claims] table: a severity with its parameters, a file, or both."""

import math
import os
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from ruinlab.data import ClaimsFile, ReadOptions
from ruinlab.fitting import MOST_EXPONENTIALS, SPLICED, TAIL_SEVERITIES, Experience
from ruinlab.model import (
    SEVERITIES,
    Empirical,
    EventTable,
    GeneralisedPareto,
    Hyperexponential,
    Pareto,
    Severity,
)
from ruinlab.model.value import (
    NonNegative,
    Positive,
    Whole,
    key_error,
    optional,
    refuse_unknown_keys,
    suggestion,
)
from ruinlab.study import limits
from ruinlab.study.messages import as_study_error

EVENT_TABLE = EventTable.name
FILE_SEVERITIES = (Empirical.name, SPLICED, "best", EVENT_TABLE)
"""The values of `law` that only a claims file can give meaning to."""
_OF_LISTINGS = (
    "known_from",
    "large_from",
    "inflation",
    "duration",
    "date_column",
    "censored_column",
    "rows",
)

FileName = Annotated[
    str, BeforeValidator(lambda file: os.fspath(file) if isinstance(file, os.PathLike) else file)
]


def parametric_class(name: str) -> type[Severity] | None:
    """The class whose fields are this severity's parameters; for `spliced`, that of its tail."""
    return GeneralisedPareto if name == SPLICED else SEVERITIES.get(name)


class ClaimsTable(ReadOptions):
    """The severity's parameters stand beside these keys, as extra fields."""

    model_config = ConfigDict(extra="allow")

    law: str = Field(description="The severity: the distribution of a claim's amount")
    file: FileName | None = Field(None, description="A claims file, relative to the study file")
    known_from: NonNegative | None = Field(
        None, description="Claims exist for us only from this amount up"
    )
    exponentials: Whole | None = Field(
        None,
        ge=1,
        le=MOST_EXPONENTIALS,
        description="How many exponentials a fitted hyperexponential mixes; 3 if empty",
    )

    large_from: Positive | None = optional(
        "Claims from this amount up are modelled one by one, and the rest as attritional losses"
    )
    limit: Positive | None = optional("A gross policy limit: each claim is at most this", le=1e30)
    years: Positive | None = optional("The simulated years of an event table that has no rates")

    @model_validator(mode="before")
    @classmethod
    def _knows_the_severity_and_its_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        table = {key: value for key, value in table.items() if value is not None}
        name = table.setdefault("law", "empirical") if "file" in table else table.get("law")
        names = [*SEVERITIES, *FILE_SEVERITIES]
        if name is None:
            keys = {key for known in SEVERITIES.values() for key in known.model_fields}
            refuse_unknown_keys(table, [*cls.model_fields, *sorted(keys)])
            raise key_error("law", f"is required. {suggestion('', names)}")
        if name not in names:
            raise key_error("law", f'there is no severity "{name}". {suggestion(name, names)}')
        parametric = parametric_class(name)
        parameters = [] if parametric is None else list(parametric.model_fields)
        for key in table.keys() - {*parameters, *cls.model_fields}:
            if any(key in other.model_fields for other in SEVERITIES.values()):
                takes = ", ".join(parameters) or "no parameters"
                raise key_error(key, f'is no parameter of "{name}", which takes {takes}')
        refuse_unknown_keys(table, [*parameters, *cls.model_fields])
        return table

    @model_validator(mode="after")
    def _describes_a_severity(self) -> Self:
        if self.file is None:
            if self.law in FILE_SEVERITIES:
                raise key_error("file", f'is required with law = "{self.law}"')
            for key in self.read_options.model_dump(exclude_none=True):
                raise key_error(key, "says how to read a claims file; give `file`, or remove it")
            if self.large_from:
                raise key_error("large_from", "splits a file of all claims; give `file`")
        if self.years and self.law != EVENT_TABLE:
            raise key_error("years", f'needs law = "{EVENT_TABLE}"; a claims file has `duration`')
        for key in _OF_LISTINGS if self.law == EVENT_TABLE else ():
            if getattr(self, key) is not None:
                raise key_error(key, "is for a file of claims, not an event table; remove it")
        if self.exponentials and not (self.file and self.law in ("hyperexponential", "best")):
            raise key_error("exponentials", 'needs a file, and law = "hyperexponential" or "best"')
        if self.law == SPLICED and not self.needs_fit and "threshold" not in self.parameters:
            raise key_error("threshold", "is required with a shape and scale: where the GPD starts")
        if (severity := self.given_severity) is not None:
            check_mean(severity, self.start, self.limit)
        elif "threshold" in self.parameters:
            GeneralisedPareto(shape=0, scale=1, threshold=self.parameters["threshold"])
        return self

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def start(self) -> float:
        """Where the claims that are simulated one by one begin."""
        return max(self.known_from or 0.0, self.large_from or 0.0)

    def experience(self, file: ClaimsFile) -> Experience:
        return Experience(file, self.known_from, self.inflation, self.large_from, self.limit)

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**{key: getattr(self, key) for key in ReadOptions.model_fields})

    @property
    def needs_fit(self) -> bool:
        """Whether the parameters are left to the file. A threshold is chosen, never fitted."""
        from_file = self.file is not None and self.law not in (Empirical.name, EVENT_TABLE)
        return from_file and not self.parameters.keys() - {"threshold"}

    @property
    def given_severity(self) -> Severity | None:
        """What the parameters describe, before `known_from`; for `spliced`, its tail."""
        parametric = parametric_class(self.law)
        if parametric is None or self.needs_fit:
            return None
        if parametric is Pareto and self.start:
            return Pareto.model_validate({"minimum": self.start, **self.parameters})
        return parametric.model_validate(self.parameters)


class FitOptions(ReadOptions):
    """The keys of a [claims] table that do not depend on its severity."""

    known_from: NonNegative | None = Field(
        None, description="The file holds claims only from this amount up; fits allow for that."
    )
    large_from: Positive | None = Field(
        None, description="Fit the claims from this amount up; the rest are attritional losses."
    )
    limit: Positive | None = Field(
        None, description="A gross policy limit. Claims of exactly this amount are censored."
    )
    threshold: NonNegative | None = Field(
        None, description="Where the GPD starts, alone and as the spliced severity's tail."
    )
    exponentials: Whole | None = Field(
        None,
        ge=1,
        le=MOST_EXPONENTIALS,
        description="How many exponentials the hyperexponential mixes. Default: 3.",
    )

    @classmethod
    def among(cls, keys: Mapping[str, Any]) -> Self:
        """Those of these keys that are options. Raises a StudyError for a wrong value."""
        with as_study_error():
            return cls.model_validate({key: keys.get(key) for key in cls.model_fields})

    def experience(self, file: ClaimsFile) -> Experience:
        return Experience(file, self.known_from, self.inflation, self.large_from, self.limit)

    def claims_table(self, file: str, severity: str) -> dict[str, Any]:
        """Without parameters, so that the severity follows the file as the file grows."""
        takes = {
            "threshold": severity in TAIL_SEVERITIES,
            "exponentials": severity == Hyperexponential.name,
        }
        options = self.model_dump(exclude_none=True)
        kept = {key: value for key, value in options.items() if takes.get(key, True)}
        return {"law": severity, "file": file, **kept}


def check_mean(
    severity: Severity, known_from: float | None = None, limit: float | None = None
) -> None:
    """A loading is a share of the mean claim, so there must be one."""
    if known_from and not severity.sf(known_from) > 1e-200:
        raise key_error("known_from", "lies beyond all of this severity's claims; lower it")
    known = severity.known_from(known_from) if known_from else severity
    mean = known.mean if limit is None else float(known.limited_mean(limit))
    if not math.isfinite(mean):
        raise key_error(
            severity.tail_parameter,
            "gives an infinite mean claim, so no premium or loading exists; choose a lighter tail",
        )
    if not limits.MEAN_CLAIM[0] <= mean <= limits.MEAN_CLAIM[1]:
        raise key_error(
            "law", f"has a mean claim of {mean:.3g}, outside 1e-30 to 1e30; check its parameters"
        )
