"""A form made from a pydantic model: a new field in the model is a new field on the page."""

import re
import types
import typing
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum
from typing import Any

import panel as pn
import param
from panel.viewable import Viewer
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from ruinlab.errors import StudyError
from ruinlab.store.uploads import shown_name
from ruinlab.study.messages import faults, field_label
from ruinlab.study.warnings import PERCENT_LIKE_RATIO
from ruinlab_dashboard.widgets.entries import read_entry, write_entry, write_share
from ruinlab_dashboard.widgets.layout import checkbox, select, text_input

_UNSET = "—"
_SHARES = {
    **dict.fromkeys(
        ("expense_ratio", "target", "max_ruin", "level", "tail_level", "zero_probability"), 1
    ),
    **dict.fromkeys(("ceded", "commission", "tax", "dividend", "growth", "inflation"), 1.001),
    **dict.fromkeys(("interest", "uncertainty.rate", "uncertainty.size"), 1.001),
    **dict.fromkeys(("theta", "loading", "loss_ratio", "cv", "volatility"), PERCENT_LIKE_RATIO),
    **{f"shocks.{name}": 1 for name in ("claim_size", "claim_rate", "premium", "interest")},
    **{f"shocks.{name}": 1 for name in ("reserves", "loss_ratio", "correlation")},
    "reinstatement_prices": PERCENT_LIKE_RATIO,
}
"""The fields that show per cent, each with the bare number from which per cent must be meant."""


class ModelForm(Viewer):
    """`value` holds the fields that are filled in, as typed. Watch it, or set it.

    A blank field is left out, so that its default applies. Keys of `value` that the form does not
    show are kept. A field's `title` is its label and its `description` is its tooltip.
    """

    value = param.Dict({})

    def __init__(
        self,
        model: type[BaseModel],
        value: Mapping[str, Any] | None = None,
        fields: Sequence[str] | None = None,
        exclude: Collection[str] = (),
        choices: Mapping[str, Collection[Any]] | None = None,
        labels: Mapping[str, str] | None = None,
        wide: Collection[str] | None = None,
        table: str = "",
    ) -> None:
        """`choices` makes a field a drop-down list, of values or of their labels by value.

        A `wide` field has a line to itself: by default, a list or a table. `table` is the study's
        name for the model, where that decides what a field is called.
        """
        super().__init__(value=dict(value or {}))
        self.model = model
        self._filling = False
        names = [n for n in (model.model_fields if fields is None else fields) if n not in exclude]
        self._fields = {
            name: _Field(
                (labels or {}).get(name)
                or model.model_fields[name].title
                or field_label(name, table),
                model.model_fields[name],
                (choices or {}).get(name),
                None if wide is None else name in wide,
                _SHARES.get(f"{table}.{name}") or _SHARES.get(name),
            )
            for name in names
        }
        self.widgets = {name: field.widget for name, field in self._fields.items()}
        self._fill()
        for name, widget in self.widgets.items():
            widget.param.watch(lambda _, name=name: self._typed(name), "value")
        self._view = pn.Column(
            *self.widgets.values(),
            sizing_mode="stretch_width",
            margin=0,
            visible=bool(names),
            styles={"display": "grid", "grid-template-columns": "1fr 1fr", "gap": "4px 8px"},
        )

    def validated(self) -> Any:
        """The model's instance. Otherwise marks the fields at fault, and raises a StudyError."""
        try:
            instance = self.model.model_validate(self.value)
        except ValidationError as error:
            found = faults(error)
            self.flag(found)
            raise StudyError("\n".join(map(self._complaint, found.items()))) from None
        self.flag({})
        return instance

    def flag(self, found: Mapping[str, str]) -> None:
        """Says beside these fields, and no others, what is wrong with them."""
        own = {key.partition(".")[0]: message for key, message in found.items()}
        for name, field in self._fields.items():
            field.say(fault=own.get(name, ""))

    def remark(self, name: str, text: str) -> None:
        """Says something beside a field, until it is typed in again."""
        self._fields[name].say(remark=text)

    def hint(self, values: Mapping[str, Any]) -> None:
        """Shows in grey what each blank field comes to, in place of the model's default."""
        for name, field in self._fields.items():
            field.hint(values.get(name))

    def _complaint(self, fault: tuple[str, str]) -> str:
        name, message = fault[0].partition(".")[0], fault[1]
        label = self.widgets[name].label if name in self.widgets else name
        return f"{label}: {message}" if label else message

    def _typed(self, name: str) -> None:
        if not self._filling:
            entered = {**self.value, name: self._fields[name].read()}
            self._fields[name].say(remark=self._fields[name].reading(name))
            self.value = {key: item for key, item in entered.items() if item is not None}
            self._fill()

    @param.depends("value", watch=True)
    def _fill(self) -> None:
        self._filling = True
        try:
            for name, field in self._fields.items():
                field.write(self.value.get(name))
        finally:
            self._filling = False

    def __panel__(self) -> pn.Column:
        return self._view


class _Field:
    def __init__(
        self,
        label: str,
        field: FieldInfo,
        choices: Collection[Any] | None,
        wide: bool | None,
        percent_from: float | None,
    ) -> None:
        self._fault = self._remark = self._file = ""
        kinds = set(_kinds(field.annotation)) - {type(None)}
        self._default = None if field.is_required() or field.default_factory else field.default
        self._choices = _choices(kinds) if choices is None else list(choices)
        self._names = choices if isinstance(choices, Mapping) else {}
        self._words = kinds == {str}
        self._many = any(typing.get_origin(kind) in (list, tuple, Sequence) for kind in kinds)
        self._checked = kinds == {bool} and self._default is not None
        lone = kinds <= {int, float} or all(typing.get_origin(kind) is tuple for kind in kinds)
        self._percent_from = percent_from if lone else None
        self._written = write_share if self._percent_from else write_entry
        if wide is None:
            wide = not (self._choices or kinds <= {int, float, str})
        common = {
            "description": field.description,
            "styles": {
                "min-width": "0",
                "grid-column": "span 2" if wide or self._checked else "auto",
            },
        }
        if self._checked:
            self.widget = checkbox(label, **common)
        elif self._choices:
            self.widget = select(label, self._options(None), **common)
        else:
            self.widget = text_input(label, **common)
        self.hint(None)

    def hint(self, value: Any) -> None:
        if not (self._checked or self._choices):
            value = self._default if value is None else value
            value = float(f"{value:.6g}") if isinstance(value, float) else value
            self.widget.placeholder = self._written(value) if value != () else ""

    def read(self) -> Any:
        value = self.widget.value
        if self._checked or self._choices:
            return None if value == _UNSET else value
        if not value.strip():
            return None
        if self._words:
            return self._file if value.strip() == shown_name(self._file) else value.strip()
        entry = read_entry(value, self._many)
        if self._in_bare_percent(entry):
            return read_entry(re.sub(r"(?<=\d)(?=[,;]? |;|$)", "%", value.strip()), self._many)
        return entry

    def reading(self, name: str) -> str:
        """What to say of the entry, where it has two readings."""
        entry = self.read()
        if name in ("target", "max_ruin") and isinstance(entry, float) and 0.5 < entry < 1:
            return f"For that confidence, type {write_share(round(1 - entry, 12))}"
        if self._percent_from and self._in_bare_percent(read_entry(self.widget.value, self._many)):
            return f"Read as {write_share(entry)}"
        return ""

    def say(self, fault: str | None = None, remark: str | None = None) -> None:
        self._fault = self._fault if fault is None else fault[:1].upper() + fault[1:]
        self._remark = self._remark if remark is None else remark
        if "helper_text" in self.widget.param:
            said = {"helper_text": self._fault or self._remark, "error_state": bool(self._fault)}
            self.widget.param.update({k: v for k, v in said.items() if k in self.widget.param})

    def _in_bare_percent(self, entry: Any) -> bool:
        numbers = entry if isinstance(entry, list) else [entry]
        if self._percent_from is None or "%" in self.widget.value:
            return False
        return any(type(n) in (int, float) and abs(n) >= self._percent_from for n in numbers)

    def write(self, value: Any) -> None:
        shown = self._default if value is None else value
        if self._checked:
            self.widget.value = bool(shown)
        elif self._choices:
            shown = _UNSET if shown is None else shown
            self.widget.param.update(options=self._options(shown), value=shown)
        elif value != self.read():
            # An upload shows by its name, and still stands for that very copy.
            self._file = self._written(value) if self._words else ""
            self.widget.value = shown_name(self._written(value))
            self.say(remark="")
        elif self._percent_from:
            self.widget.value = self._written(value)

    def _options(self, shown: Any) -> dict[str, Any]:
        # A value that is not on offer still shows, for the check to refuse by name.
        values = [*([_UNSET] if self._default is None else []), *self._choices]
        values += [] if shown is None or shown in values else [shown]
        return {self._names.get(value) or _choice_label(value): value for value in values}


def _choice_label(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        value.replace("_", " ") if isinstance(value, str) and value.isidentifier() else str(value)
    )


def _kinds(annotation: Any) -> Iterator[Any]:
    origin = typing.get_origin(annotation)
    if origin is typing.Annotated:
        yield from _kinds(typing.get_args(annotation)[0])
    elif origin in (typing.Union, types.UnionType):
        for member in typing.get_args(annotation):
            yield from _kinds(member)
    else:
        yield annotation


def _choices(kinds: set[Any]) -> list[Any]:
    if len(kinds) != 1:
        return []
    (kind,) = kinds
    if typing.get_origin(kind) is typing.Literal:
        return list(typing.get_args(kind))
    if isinstance(kind, type) and issubclass(kind, Enum):
        return [member.value for member in kind]
    return [True, False] if kind is bool else []
