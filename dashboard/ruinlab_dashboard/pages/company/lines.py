"""Adding, copying and removing a draft's lines, with their correlations and swept keys."""

import re
from copy import deepcopy
from itertools import count
from typing import Any

from ruinlab_dashboard import drafts
from ruinlab_dashboard.drafts import Draft

_NEW_LINE = {"premium": 100, "expense_ratio": 0.3, "attritional": {"mean": 60, "cv": 0.1}}


def as_company(draft: Draft) -> Draft:
    """A study of one line as a company of that line, at the same price."""
    if "lines" in draft:
        return draft
    line: Draft = {"name": re.sub(r" \(.*", "", str(draft.get("name", ""))) or "Line 1"}
    line |= drafts.line_tables(draft, None)
    position = {k: v for k, v in draft.get("position", {}).items() if k not in line}
    theta, expenses = position.pop("theta", None), line.get("expense_ratio", 0)
    if isinstance(theta, int | float) and isinstance(expenses, int | float) and theta > -1:
        line["loss_ratio"] = (1 - expenses) / (1 + theta)
    sweep = {
        f"lines.0.{own}"
        if (own := key.removeprefix("position.")).split(".")[0] in line
        else key: axis
        for key, axis in draft.get("sweep", {}).items()
    }
    kept = {key: table for key, table in draft.items() if key == "name" or key not in line}
    return _pruned(kept | {"lines": [line], "position": position, "sweep": sweep})


def with_line(draft: Draft, like: int | None = None) -> Draft:
    """With a last line that is new, or a copy of the one at that place."""
    draft = as_company(draft)
    lines, names = draft["lines"], drafts.line_names(draft)
    stem = "Line" if like is None else re.sub(r" \d\d?$", "", names[like])
    start = len(lines) + 1 if like is None else 2
    name = next(name for k in count(start) if (name := f"{stem} {k}") not in names)
    line = deepcopy(_NEW_LINE if like is None else lines[like]) | {"name": name}
    if not any("premium" in one or "loss_ratio" in one for one in lines):
        line.pop("premium", None)  # Either every line has a price, or none has.
    draft = draft | {"lines": [*lines, line]}
    if isinstance(matrix := _correlation(draft), list):
        # A copy that moves as its original does with the others must move with it too.
        row = [0.0] * len(lines) if like is None else list(matrix[like])
        grown = [[*old, new] for old, new in zip(matrix, row, strict=False)]
        draft = with_correlation(draft, [*grown, [*row, 1.0]])
    return draft


def without_line(draft: Draft, place: int) -> Draft:
    def others(items: list[Any]) -> list[Any]:
        return items[:place] + items[place + 1 :]

    def renumbered(found: re.Match[str]) -> str:
        return f"lines.{int(found[1]) - (int(found[1]) > place)}."

    sweep = {
        re.sub(r"^lines\.(\d+)\.", renumbered, key): axis
        for key, axis in draft.get("sweep", {}).items()
        if not key.startswith(f"lines.{place}.")
    }
    if isinstance(matrix := _correlation(draft), list):
        draft = with_correlation(draft, [others(row) for row in others(matrix)])
    return _pruned(draft | {"lines": others(draft["lines"]), "sweep": sweep})


def matrix_of(draft: Draft) -> list[list[Any]]:
    """The correlations as a full matrix, however they are written."""
    given, size = _correlation(draft), len(draft.get("lines", ()))
    if isinstance(given, list):
        square = [len(row) if isinstance(row, list) else 0 for row in given] == [size] * size
        given = deepcopy(given) if square else 0
    if isinstance(given, list):
        return given
    return [[1 if i == j else given for j in range(size)] for i in range(size)]


def with_correlation(draft: Draft, matrix: list[list[Any]]) -> Draft:
    """One number stands for a matrix that holds no other."""
    pairs = [value for i, row in enumerate(matrix) for j, value in enumerate(row) if i != j]
    written = matrix if any(value != pairs[0] for value in pairs) else next(iter(pairs), 0)
    return draft | {"dependence": draft.get("dependence", {}) | {"correlation": written}}


def _correlation(draft: Draft) -> Any:
    return draft.get("dependence", {}).get("correlation", 0)


def _pruned(draft: Draft) -> Draft:
    return {key: table for key, table in draft.items() if table != {}}
