"""The report's second half: what the findings rest on, and how to get them again."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from ruinlab.analysis.fit import assess_study
from ruinlab.exhibits import fit as fitted
from ruinlab.exhibits import severity_comparison
from ruinlab.exhibits.blocks import Paragraph, Table
from ruinlab.exhibits.company import lines_table
from ruinlab.exhibits.compare import input_text
from ruinlab.exhibits.stress import rivals_table
from ruinlab.formatting import money, number, percent, scenario_text, treaty_text, years
from ruinlab.model import PROCESS_KEYS, Company, Line, RiskModel
from ruinlab.store.history import stamp
from ruinlab.study import ResolvedStudy, study_toml
from ruinlab.study.files import with_files
from ruinlab_dashboard.plots import fits, severity
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.report.typesetting import Block, Figure, Quotation, small_print
from ruinlab_dashboard.viewpoint import Viewpoint

_OUTCOMES = {True: "✓ passed", False: "✕ FAILED", None: "does not apply"}


def assumptions(evidence: Evidence) -> Iterator[Block]:
    resolved, at = evidence.scenario, evidence.position
    company, several = resolved.company, len(resolved.line_names) > 1
    if isinstance(resolved.model, Company):
        yield lines_table(resolved)
    factor, rows = company.premium_factor(at.theta), []
    for place, line in enumerate(company.lines):
        terms = _line_terms(evidence, place, replace(line, premium=factor * line.premium))
        rows += [(f"{line.name}: {key.lower()}" if several else key, text) for key, text in terms]
    investment, plan = company.investment, company.plan
    earning = f"force of interest {percent(investment.interest)}"
    earning += f", volatility {percent(investment.volatility)}" * bool(investment.volatility)
    planned = ", ".join(f"{key} {percent(share)}" for key, share in plan if share)
    rows += [("Dependence", _dependence(company))] * bool(several or company.lines[0].reserves)
    rows += [
        ("Investment", "the surplus earns nothing" if investment.earns_nothing else earning),
        ("Plan", planned or "no growth, tax or dividend"),
        ("Capital", money(at.u, at.unit) + ", assumed" * at.assumed),
        ("Target", f"a probability of ruin of at most {percent(at.target)} in {years(at.horizon)}"),
    ]
    caption = ", at ".join(filter(None, ["The model", scenario_text(evidence.swept)]))
    yield Table("assumptions", caption, ["Assumption", "Value"], rows)
    yield small_print(
        "Premiums flow in evenly and claims are paid as they occur. Nobody reacts to a bad year:",
        "there is no repricing and no new capital.",
    )
    of_files = [note for *_, data in _claims_files(resolved) for note in data.notes]
    for note in json.loads(evidence.dataset.attrs["notes"]):
        if not any(note.endswith(other) for other in of_files):
            yield small_print(note)


def fit(evidence: Evidence) -> Iterator[Block]:
    resolved, unit = evidence.resolved, evidence.record.unit
    if not (files := list(_claims_files(resolved))):
        yield Paragraph("The study states its losses, so no severity was fitted to data.")
        if isinstance(model := evidence.scenario.model, RiskModel):
            yield Figure(severity.density_chart(model, unit))
            yield Figure(severity.tail_chart(model, unit))
    for name, chosen, data in files:
        whose = f"{name}'s" if len(resolved.line_names) > 1 else "The"
        yield Paragraph(f"{whose} claims come from {Path(data.name).name}. {' '.join(data.notes)}")
        found = assess_study(resolved, name)
        if chosen == "empirical":
            yield Paragraph(
                "The run draws from these claims themselves, so it has none above the largest, "
                f"{money(data.amounts.max(), unit)}. The fits are shown to judge that tail by."
            )
        elif used := found.named(chosen):
            yield from (fitted.parameters_table([used]), small_print(*fitted.fit_notes(used, {})))
            written = resolved.written.losses[resolved.line_place(name)].claims
            if written and not written.needs_fit:
                yield Paragraph("The run uses the parameters that the study states.")
        if found.fits:
            yield from (fitted.severities_table(found, chosen), small_print(fitted.MEASURES))
            leading = found.leading(chosen, 3)
            yield Figure(fits.tail_plot(found.sample, leading, unit))
            yield Figure(fits.quantile_plot(leading[0], unit))
        yield small_print(*fitted.comparison_notes(found), *fitted.count_notes(found))
    if evidence.rivals:
        yield rivals_table(evidence.rivals)
    if compared := evidence.severities:
        yield from (
            severity_comparison.ruin_table(compared),
            small_print(severity_comparison.held_premium(compared)),
        )


def checks(evidence: Evidence) -> Iterator[Block]:
    if all(check.passed is None for check in evidence.checks):
        yield Paragraph(
            "No theory applies to this model, so the simulation was checked against none."
        )
        return
    rows = [(check.name, _OUTCOMES[check.passed], check.detail) for check in evidence.checks]
    yield Table("checks", "The simulation against theory", ["Check", "Outcome", "Detail"], rows)


def notes(evidence: Evidence) -> Iterator[Block]:
    if not evidence.notes:
        yield Paragraph("No note has been written on this run.")
    for note in evidence.notes:
        about = Viewpoint.from_json(note.selection).text(evidence.record.unit)
        yield Quotation(note.text, f"{note.author}, {stamp(note.created)}, about {about}")


def repetition(evidence: Evidence) -> Iterator[Block]:
    run, study, facts = evidence.record, evidence.resolved.study, evidence.dataset.attrs
    versions = json.loads(facts["versions"])
    rows = {
        "Run": f"{run.id}, made {stamp(run.created)} by {run.author}",
        "Simulation": f"{run.paths:,} paths, {run.claims_simulated:,} claims, seed {run.seed}",
        "Software": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }
    names = {key: Path(file).name for key, file in study.files.items()}
    rows |= {f"SHA-256 of {names[key]}": x for key, x in evidence.resolved.digests.items()}
    study, beside = with_files(study, names), " beside its files" * bool(names)
    yield Table("record", "The record", ["Item", "Value"], [*rows.items()])
    yield Paragraph(
        f"Where the run is stored, “ruinlab runs repeat {run.id}” simulates it again and says "
        f"whether every count agrees. Elsewhere, save the study below as study.toml{beside}, and "
        "give “ruinlab run study.toml”. The same software gives the same counts on any cluster."
    )
    yield Paragraph(study_toml(study.model_copy(update={"schedule": None})), "code")


def _claims_files(resolved: ResolvedStudy) -> Iterator[tuple[str, str, Any]]:
    """The name, severity and file of each line that has a claims file."""
    for name, line in zip(resolved.line_names, resolved.sources, strict=True):
        if line.claims and line.claims.data:
            yield name, line.claims.table.law, line.claims.data


def _line_terms(evidence: Evidence, place: int, line: Line) -> Iterator[tuple[str, str]]:
    study, unit = evidence.resolved.study, evidence.record.unit
    if line.claims and (table := study.losses[place].claims):
        prefix = study.key(place, "claims.").replace(".", "_")
        stated = {k: evidence.swept.get(prefix + k, v) for k, v in table.parameters.items()}
        terms = [f"{key} {_parameter(value)}" for key, value in stated.items()]
        terms += [f"known from {number(table.known_from)}"] if table.known_from else []
        terms += [f"limited to {number(table.limit)}"] if table.limit else []
        severity, sizes = table.law.replace("_", " "), line.claims.claims
        spread = f"mean {money(sizes.mean, unit)}, standard deviation {number(sizes.variance**0.5)}"
        yield "Severity", severity + f" ({', '.join(terms)})" * bool(terms) + f"; {spread}"
        yield "Frequency", _arrivals(line.claims)
    expenses = f"of which {percent(line.expense_ratio)} goes on expenses"
    yield "Premium", f"{money(line.premium, unit)} a year, {expenses}"
    costs = line.programme.costs(line.prices, line.premium)
    for treaty, price, cost in zip(line.programme.treaties, line.prices, costs, strict=True):
        again = " with its reinstatement premiums" * bool(price.expected_reinstatement_premiums)
        back = f"for expected recoveries of {money(price.expected_recoveries, unit)}"
        yield "Treaty", f"{treaty_text(treaty)}; it costs {money(cost, unit)} a year{again}, {back}"


def _dependence(company: Company) -> str:
    joined, names = company.dependence, [line.name for line in company.lines]
    freedom, matrix = joined.degrees_of_freedom, joined.matrix(len(names))
    pairs = {f"{a} and {b}": matrix[i, j] for (i, a), (j, b) in combinations(enumerate(names), 2)}
    if len(set(pairs.values())) == 1:
        pairs = {"lines": matrix[0, 1]}
    pairs["a line's year and its reserves"] = joined.reserves
    copula = (
        f"Student's copula, {number(freedom)} degrees of freedom" if freedom else "Gaussian copula"
    )
    return "; ".join([copula, *(f"{number(x)} between {pair}" for pair, x in pairs.items() if x)])


def _parameter(value: object) -> str:
    return number(value, 5) if isinstance(value, float) else input_text(value)


def _arrivals(model: RiskModel) -> str:
    arrivals = model.arrivals
    text = f"{number(arrivals.rate)} claims a year, "
    if arrivals.process not in PROCESS_KEYS:
        return text + "Poisson"
    key = PROCESS_KEYS[arrivals.process]
    detail = arrivals.model_dump(mode="json")[key]
    return f"{text}{arrivals.process} ({key} {input_text(detail)})".replace("_", " ")
