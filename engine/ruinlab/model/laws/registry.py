"""From a table such as {law = "gamma", shape = 2, scale = 1} to a law, and back."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator

from ruinlab.model.laws.base import ClaimLaw
from ruinlab.model.value import key_error, suggestion

LAWS: dict[str, type[ClaimLaw]] = {}
"""The laws that parameters describe, by name. The package's `__init__` lists them."""


def law_class(name: object) -> type[ClaimLaw]:
    if not isinstance(name, str) or name not in LAWS:
        problem = "is required." if name is None else f'there is no law "{name}" here.'
        raise key_error("law", f"{problem} {suggestion(name, LAWS)}")
    return LAWS[name]


def make_law(table: Mapping[str, Any] | ClaimLaw) -> ClaimLaw:
    if isinstance(table, ClaimLaw):
        return table
    if not isinstance(table, Mapping):
        raise ValueError('must be a table such as { law = "gamma", shape = 2, scale = 1 }')
    parameters = dict(table)
    return law_class(parameters.pop("law", None)).model_validate(parameters)


def law_table(law: ClaimLaw) -> dict[str, Any]:
    return {"law": law.name, **law.parameters}


LawField = Annotated[ClaimLaw, PlainValidator(make_law), PlainSerializer(law_table)]
