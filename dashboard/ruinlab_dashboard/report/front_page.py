"""The report's first page, which must be enough to decide on."""

import textwrap
from collections.abc import Iterator

from ruinlab.analysis.capital import CapitalSide
from ruinlab.analysis.ruin import causes
from ruinlab.exhibits import capital, compare, ruin, severity_comparison, stress
from ruinlab.exhibits.blocks import Paragraph, Table, Tile
from ruinlab.exhibits.causes import chief_cause
from ruinlab.exhibits.company import company_tiles
from ruinlab.formatting import counted, money, percent, programme_text, scenario_text
from ruinlab.store.history import stamp
from ruinlab.study import ResolvedStudy
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.report.typesetting import Block, Quotation, small_print

_LONGEST_NOTE, _MOST_NAMED = 500, 4


def conclusion(evidence: Evidence) -> Iterator[Block]:
    position, swept = evidence.position, evidence.swept
    verdict, tone = ruin.verdict_text(position)
    at = f", at {scenario_text(swept)}" if swept else ""
    yield Tile("Verdict", verdict + at, ruin.conclusion(position), tone)
    yield from (Tile("Warning", "", warning.text, "unsure") for warning in position.warnings)
    if evidence.notes:
        note, others = max(evidence.notes, key=lambda note: note.created), len(evidence.notes) - 1
        more = f"; {counted(others, 'earlier note')} under Notes" * bool(others)
        text = textwrap.shorten(note.text, _LONGEST_NOTE, placeholder=" … (all under Notes)")
        yield Quotation(text, f"{note.author}, {stamp(note.created)}{more}")
    rows = [(tile.label, tile.value, tile.remark) for tile in _figures(evidence)]
    yield Table("figures", "", [], rows)
    if evidence.comparison and evidence.earlier:
        since = f"This run is compared with that of {stamp(evidence.earlier.created)}."
        why = compare.waterfall_summary(evidence.waterfall) if evidence.waterfall else ""
        yield Paragraph(f"{since} {compare.position_summary(evidence.comparison)} {why}")
    if found := evidence.stresses:
        yield Paragraph(f"{stress.summary(found)} {stress.nearest_breach(found)}")
        if found.remedies:
            yield stress.remedies_table(found)
    level = evidence.scenario.company.ruin_level
    yield small_print(
        f"Ruin is the surplus falling below {money(level, position.unit) if level else 'zero'}.",
        "Figures in brackets are 95% intervals for the simulation's sampling error.",
        "They take the model as given: a wrong severity or claim rate usually matters more.",
    )


def _figures(evidence: Evidence) -> Iterator[Tile]:
    yield from company_tiles(evidence.scenario)
    yield _reinsurance(evidence.scenario)
    if isinstance(year := evidence.capital, capital.CapitalResult):
        yield from year.tiles(year.found.net)[:2]
    else:
        yield capital.one_year_tile(year)
    yield ruin.position_tiles(evidence.position)[0 if evidence.position.assumed else 1]
    if evidence.rivals:
        yield stress.rivals_tile(evidence.rivals)
    elif evidence.severities:
        yield severity_comparison.capital_range(evidence.severities)
    if isinstance(year, capital.CapitalResult):
        yield _main_sources(year.found.net)
        found = causes(evidence.dataset.sel(evidence.swept), position=True)
        if found and evidence.position.psi.value and not evidence.position.assumed:
            cause = chief_cause(found.lines, found.source_excess, evidence.position.unit)
            name, _, amount = cause.rpartition(", ")
            yield Tile("What ruins us", name, f"{amount}, on average over the ruined paths")
    else:
        yield Tile("Main sources of risk", "Claims", "the model has no other source of loss")
    checks = ruin.checks_tile(evidence.checks)
    if checks.tone != "plain":
        yield Tile(checks.label, checks.value, checks.remark.replace("Theory", "Self-checks"))


def _reinsurance(resolved: ResolvedStudy) -> Tile:
    lines = resolved.company.lines
    covered = [line for line in lines if line.programme]
    if not covered:
        return Tile("Reinsurance", "No treaty")
    texts = [
        f"{line.name}: " * (len(lines) > 1) + programme_text(line.programme.treaties)
        for line in covered[:_MOST_NAMED]
    ]
    texts += ["more under Assumptions"] * (len(covered) > _MOST_NAMED)
    factor = resolved.company.premium_factor(resolved.position.theta)
    cost = sum(sum(x.programme.costs(x.prices, factor * x.premium)) for x in covered)
    return Tile("Reinsurance's cost a year", money(cost, resolved.study.unit, 3), "; ".join(texts))


def _main_sources(year: CapitalSide) -> Tile:
    """By how far each stands above its expected amount in the years that make up the TVaR."""
    excess = {
        f"{line.name} {source.name}": source.contribution.value - source.expected
        for line in year.lines
        for source in line.sources
    }
    if not (total := sum(excess.values())) > 0:
        return Tile("Main sources of risk", "No risk", "every year is the same")
    ranked = sorted(excess, key=excess.__getitem__, reverse=True)[:_MOST_NAMED]
    first, *others = (f"{name} {percent(excess[name] / total, 2)}" for name in ranked)
    basis = "of what the worst years cost above an average one"
    return Tile(
        "Main sources of risk", first, "; then ".join(filter(None, [basis, ", ".join(others)]))
    )
