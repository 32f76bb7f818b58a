"""The report's second half: what the findings rest on, and how to get them again."""

import json
from collections.abc import Iterator
from pathlib import Path

from ruinlab.analysis.fit import assess_study
from ruinlab.exhibits import fit as fitted
from ruinlab.exhibits.blocks import Paragraph, Table
from ruinlab.exhibits.compare import input_text
from ruinlab.formatting import money, number, percent, scenario_text, treaty_text, years
from ruinlab.model import PROCESS_KEYS, RiskModel
from ruinlab.store.history import stamp
from ruinlab.study import study_toml
from ruinlab.study.files import with_files
from ruinlab_dashboard.plots import fits, severity
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.report.typesetting import Block, Figure, Quotation, small_print
from ruinlab_dashboard.viewpoint import Viewpoint

_OUTCOMES = {True: "✓ passed", False: "✕ FAILED", None: "does not apply"}


def assumptions(evidence: Evidence) -> Iterator[Block]:
    model, at = evidence.model, evidence.position
    investment = model.investment
    earning = f"force of interest {percent(investment.interest)}"
    earning += f", volatility {percent(investment.volatility)}" * bool(investment.volatility)
    spread = f"mean {money(model.claims.mean, at.unit)}, standard deviation "
    spread += money(model.claims.variance**0.5, at.unit)
    rows = {
        "Claim size": f"{_law(evidence)}; {spread}",
        "Claim rate": _arrivals(model),
        "Expected claims": f"{money(model.expected_claims, at.unit)} a year, before reinsurance",
        "Written premium": f"{money(model.written_premium(at.theta), at.unit)} a year, of which "
        f"{percent(model.expense_ratio)} goes on expenses; θ is {percent(at.theta)}",
        "Reinsurance": "\n".join(_treaties(model, at.theta, at.unit)) or "none",
        "Expected profit": f"{money(model.expected_profit(at.theta), at.unit)} a year, after "
        "reinsurance and before investment",
        "Investment": "the surplus earns nothing" if investment.earns_nothing else earning,
        "Capital": money(at.u, at.unit),
        "Target": f"a probability of ruin of at most {percent(at.target)} in {years(at.horizon)}",
    }
    caption = ", at ".join(filter(None, ["The model", scenario_text(evidence.swept)]))
    yield Table("assumptions", caption, ["Assumption", "Value"], [*rows.items()])
    yield small_print(
        "Premiums flow in evenly and claims are paid as they occur. The model is the same in every",
        "year: there is no growth, repricing, dividend, tax or new capital.",
    )
    of_the_file = evidence.resolved.data.notes if evidence.resolved.data else ()
    for note in json.loads(evidence.dataset.attrs["notes"]):
        if note not in of_the_file:
            yield Paragraph(note)


def fit(evidence: Evidence) -> Iterator[Block]:
    resolved, unit = evidence.resolved, evidence.record.unit
    data, law = resolved.data, resolved.study.claims.law
    if data is None:
        yield Paragraph("The study states the severity, so nothing was fitted to data.")
        yield Figure(severity.density_chart(evidence.model, unit))
        yield Figure(severity.tail_chart(evidence.model, unit))
        return
    yield Paragraph(f"The claims come from {evidence.record.claims_file}. {' '.join(data.notes)}")
    found = assess_study(resolved)
    if law == "empirical":
        yield Paragraph(
            "The run draws from these claims themselves, so it has none above the largest, "
            f"{money(data.amounts.max(), unit)}. Fitted severities are shown to judge that tail by."
        )
    elif used := found.named(law):
        yield from (fitted.parameters_table([used]), small_print(*fitted.fit_notes(used, {})))
        if not resolved.written.claims.needs_fit:
            yield Paragraph("The run uses the parameters that the study states, as in Assumptions.")
    if found.fits:
        yield from (fitted.severities_table(found, law), small_print(fitted.MEASURES))
        leading = found.leading(law, 3)
        yield Figure(fits.tail_plot(found.sample, leading, unit))
        yield Figure(fits.quantile_plot(leading[0], unit))
    yield small_print(*fitted.comparison_notes(found), *fitted.count_notes(found))


def checks(evidence: Evidence) -> Iterator[Block]:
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


def _law(evidence: Evidence) -> str:
    table, swept = evidence.resolved.study.claims, evidence.swept
    stated = {k: swept.get(f"claims_{k}", v) for k, v in table.parameters.items()}
    terms = [f"{key} {_parameter(value)}" for key, value in stated.items()]
    terms += [f"known from {number(table.known_from)}"] if table.known_from else []
    return f"{table.law} ({', '.join(terms)})" if terms else table.law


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


def _treaties(model: RiskModel, theta: float, unit: str) -> Iterator[str]:
    terms = model.programme.treaties, model.prices, model.treaty_premiums(theta)
    for treaty, price, cost in zip(*terms, strict=True):
        yield (
            f"{treaty_text(treaty)}; it costs {money(cost, unit)} a year, for expected "
            f"recoveries of {money(price.expected_recoveries, unit)}"
        )
