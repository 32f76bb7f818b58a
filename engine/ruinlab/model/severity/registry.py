"""From a table such as {law = "gamma", shape = 2, scale = 1} to a severity, and back."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from ruinlab.model.severity.base import Severity
from ruinlab.model.value import key_error, suggestion

SEVERITIES: dict[str, type[Severity]] = {}
"""The severities that parameters describe, by name. The package's `__init__` lists them."""


def severity_class(name: object) -> type[Severity]:
    if not isinstance(name, str) or name not in SEVERITIES:
        problem = "is required." if name is None else f'there is no distribution "{name}" here.'
        raise key_error("law", f"{problem} {suggestion(name, SEVERITIES)}")
    return SEVERITIES[name]


def make_severity(table: Mapping[str, Any] | Severity) -> Severity:
    if isinstance(table, Severity):
        return table
    if not isinstance(table, Mapping):
        raise ValueError('must be a table such as { law = "gamma", shape = 2, scale = 1 }')
    parameters = dict(table)
    return severity_class(parameters.pop("law", None)).model_validate(parameters)


def severity_table(severity: Severity) -> dict[str, Any]:
    return {"law": severity.name, **severity.parameters}


SeverityField = Annotated[Severity, PlainValidator(make_severity), PlainSerializer(severity_table)]
