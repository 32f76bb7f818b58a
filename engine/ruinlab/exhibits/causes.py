"""What ruins us, in words: over the selected cells, and along one ruined path."""

import math
from collections.abc import Iterator

import numpy as np

from ruinlab.exhibits.blocks import Block, Cell, Paragraph, Table
from ruinlab.formatting import MISSING, money, number, rounded, with_interval, with_unit, years
from ruinlab.model.line import SOURCES
from ruinlab.simulation import Causes, Interval, Story
from ruinlab.simulation.intervals import Z

SOURCE_NAMES = {"attritional": "attritional losses", "claims": "claims", "reserves": "reserves"}


def mean_cell(mean: float, error: float) -> Cell:
    """With its 95% interval, where it has one."""
    if math.isnan(mean + error):
        return Cell(mean, MISSING if math.isnan(mean) else number(mean, 3))
    interval = Interval.around(mean, Z * error)
    return Cell(interval, with_interval(*interval))


def chief_cause(lines: tuple[str, ...], excess: np.ndarray, unit: str) -> str:
    """The source that stood furthest above its expected amount, of an array by line and source."""
    if not np.nanmax(excess, initial=0) > 0:
        return "no source above its expected amount"
    line, source = np.unravel_index(np.nanargmax(excess), excess.shape)
    amount = money(excess[line, source], unit, 3)
    return f"{lines[line]}'s {SOURCE_NAMES[SOURCES[source]]}, {amount} above expected"


def causes_table(found: Causes, unit: str) -> Table:
    header = ["line", "net loss", *(f"{name} above expected" for name in found.sources)]
    means = np.column_stack([found.line_loss, found.source_excess])
    errors = np.column_stack([found.line_loss_se, found.source_excess_se])
    rows: list[list[str | Cell]] = [
        [name, *map(mean_cell, *figures)]
        for name, *figures in zip(found.lines, means, errors, strict=True)
    ]
    return Table("causes", with_unit("Mean up to ruin", unit), header, rows)


def story_blocks(story: Story, unit: str) -> Iterator[Block]:
    path, losses = story.path, story.losses.sum(axis=2) - story.premiums
    end, worst = float(path.time[-1]), int(losses.sum(axis=1).argmax())
    yield Paragraph(
        f"Path {path.number:,} is ruined in year {len(losses)}, after {years(rounded(end, 3))}, "
        f"{money(path.deficit, unit, 3)} below the ruin level. The chief cause is "
        f"{chief_cause(story.lines, (story.losses - story.expected).sum(axis=0), unit)}. "
        f"Its worst year is year {worst + 1}, with a net loss of "
        f"{money(losses[worst].sum(), unit, 3)}."
    )
    by_year: list[list[str | Cell]] = [
        [str(year), *map(_amount, [*row, row.sum()])] for year, row in enumerate(losses, 1)
    ]
    caption = with_unit("Net loss up to ruin", unit) + "; a profit is negative"
    yield Table("story_years", caption, ["year", *story.lines, "all lines"], by_year)
    claims: list[list[str | Cell]] = [
        [one.line, one.event or "", *map(_amount, (one.time, one.gross, one.net))]
        for one in story.claims
    ]
    if claims:
        header = ["line", "event", "after years", "gross", "net"]
        yield Table("story_claims", with_unit("Its largest claims", unit), header, claims)


def _amount(value: float) -> Cell:
    return Cell(float(value), number(value, 3))
