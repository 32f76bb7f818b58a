"""What a report is made of. All words in these are plain text, which the template escapes."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import holoviews as hv
import pandas as pd

from ruinlab_dashboard.plots.chart import Chart


@dataclass(frozen=True)
class Paragraph:
    text: str
    look: Literal["plain", "small", "code"] = "plain"


@dataclass(frozen=True)
class Finding:
    """The boxed statement that heads the report."""

    headline: str
    text: str
    tone: Literal["good", "bad", "unsure"]


@dataclass(frozen=True)
class Remark:
    text: str
    source: str


@dataclass(frozen=True, eq=False)
class Table:
    """Of texts. The columns after the first `text_columns` are figures, and align right."""

    caption: str
    frame: pd.DataFrame
    text_columns: int = 1

    @classmethod
    def of(
        cls, caption: str, header: list[str], rows: Iterable[Iterable[str]], text_columns: int = 1
    ) -> "Table":
        return cls(caption, pd.DataFrame(map(list, rows), columns=header), text_columns)


@dataclass(frozen=True, eq=False)
class Figure:
    """Two that are not `wide` stand side by side."""

    title: str
    remark: str
    plot: hv.core.Dimensioned
    height: int = 230
    wide: bool = False

    @classmethod
    def of(cls, chart: Chart, height: int = 230, wide: bool = False) -> "Figure":
        return cls(chart.title, chart.remark, chart.holoviews(height, titled=False), height, wide)


Block = Paragraph | Finding | Remark | Table | Figure


def small_print(*sentences: str) -> Paragraph:
    return Paragraph(" ".join(sentences), "small")
