"""A user's file with what was used and left out marked, and the choices that it leaves open."""

from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path
from typing import Any

import panel as pn
from panel.viewable import Viewer

from ruinlab.analysis.files import Reading, ReadOptions, TriangleOptions, look_at
from ruinlab.errors import ChoiceError
from ruinlab.exhibits.files import MarkedFile, control_totals, marked_file
from ruinlab.study.messages import field_label
from ruinlab_dashboard.session import Session
from ruinlab_dashboard.widgets.layout import card, column, select
from ruinlab_dashboard.widgets.table import Table
from ruinlab_dashboard.widgets.text import Heading
from ruinlab_dashboard.widgets.work import Work

_MOST_PICKERS = 3
_STYLE = (
    Path(__file__).with_name("table.css").read_text(encoding="utf-8")
    + """
[role=region] { max-height: 420px; overflow: auto; scrollbar-width: thin; }
td { white-space: nowrap; }
th small { display: block; font-weight: 400; }
th.used, th.used small { color: var(--mui-palette-text-primary); font-weight: 700; }
tr.in td.used { background: color-mix(in srgb, #009e73 12%, transparent); }
tr.out { background: color-mix(in srgb, #c29200 12%, transparent); }
tr.out td.used { text-decoration: line-through; }
"""
)
_WORDS = {
    ".": "Point, as in 1,234.56",
    ",": "Comma",
    "dmy": "Day first",
    "mdy": "Month first",
    "ymd": "Year first",
    "sum": "Payments: add them up",
    "last": "Valuations: take the last",
    "each": "Each row is one claim",
    "cumulative": "Cumulative: totals to date",
    "incremental": "Incremental: each period's own",
    "drop": "Drop the last diagonal",
    "keep": "Keep it as a full period",
}


class FileView(Viewer):
    """The control totals and the marked rows. `choices` goes beside the file's upload.

    A choice calls `answer(option, value)`. The page sets that option, and calls `open` again.
    """

    def __init__(self, session: Session, answer: Callable[[str, Any], object]) -> None:
        super().__init__()
        self._answer = answer
        self.work = Work(session)
        self.totals, self._heading = Table("control-totals.csv"), Heading()
        self.rows = pn.pane.HTML(
            stylesheets=[_STYLE], disable_math=True, sizing_mode="stretch_width", margin=0
        )
        self.selects: dict[str, Any] = {}
        self._selects = column()
        self.choices = self.work.showing(self._selects)
        self._totals_card = card("Control totals", self.totals)
        self._rows_card = card("", self._heading, self.rows)
        self._view = self.work.showing(self._totals_card, self._rows_card)

    def open(
        self,
        file: Path | bytes | None,
        options: ReadOptions | TriangleOptions,
        name: str | None = None,
    ) -> None:
        """Says nothing of a refusal but the choices in it: the page's own work reports that."""
        if file is None:
            self.work.clear()
        else:
            self.work.start("", partial(look_at, file, options, name), self._show)

    def _show(self, reading: Reading) -> None:
        self._totals_card.visible = reading.data is not None
        self._rows_card.visible = reading.preview is not None
        if reading.data is not None:
            self.totals.render(control_totals(reading.data))
        if reading.preview is not None:
            marked = marked_file(reading.preview)
            self._heading.show("As read" if reading.data else "As written", marked.remark)
            self.rows.object = _as_html(marked)
        self.selects = {}
        self._offer(reading)
        self._selects.objects = list(self.selects.values())

    def _offer(self, reading: Reading) -> None:
        where = reading.options.where or {}
        known = dict(reading.preview.groups) if reading.preview else {}
        groups = dict(list(known.items())[:_MOST_PICKERS])
        groups |= {name: known.get(name, ()) for name in where}
        asked = reading.refusal if isinstance(reading.refusal, ChoiceError) else None
        if asked and asked.column:
            groups[asked.column] = asked.choices
        elif asked:
            words = {} if asked.option in ("sheet", "column") else _WORDS
            answers = {words.get(choice, choice): choice for choice in asked.choices}
            settle = partial(self._answer, asked.option)
            self._add(f"Choose: {field_label(asked.option)}", {"—": ""} | answers, "", settle)

        def pick(name: str, value: str) -> None:
            self._answer("where", {k: v for k, v in (where | {name: value}).items() if v} or None)

        for name, values in groups.items():
            now = where.get(name, "")
            offered = {value: value for value in (*values, now) if value}
            self._add(f"Only rows with {name}", {"(any)": ""} | offered, now, partial(pick, name))

    def _add(
        self, label: str, options: dict[str, str], now: str, act: Callable[[str], Any]
    ) -> None:
        self.selects[label] = select(label, options, value=now)
        self.selects[label].param.watch(lambda event: act(event.new), "value")

    def __panel__(self) -> pn.Column:
        return self._view


def _as_html(file: MarkedFile) -> str:
    was_read = any(file.uses)
    looks = [' class="used"' if use else "" for use in file.uses]
    head = "".join(
        f'<th scope="col"{look}>{escape(name)}<small>{use or "not used" * was_read}</small></th>'
        for name, use, look in zip(file.columns, file.uses, looks, strict=True)
    )
    body = ""
    for row in file.rows:
        cells = "".join(f"<td{k}>{escape(c)}</td>" for k, c in zip(looks, row.cells, strict=True))
        body += f'<tr><td colspan="{len(looks) + 1 + was_read}">⋮</td></tr>' * row.follows_gap
        mark = f"<td>{escape(row.mark)}</td>" * was_read
        body += f'<tr class="{"in" if row.used else "out"}"><td>{row.number}</td>{mark}{cells}</tr>'
    first = '<th scope="col">Row</th>' + '<th scope="col">Use</th>' * was_read
    return (
        '<div role="region" tabindex="0" aria-label="The rows of the file"><table>'
        f"<thead><tr>{first}{head}</tr></thead><tbody>{body}</tbody></table></div>"
    )
