"""The report's second half: what the findings rest on, and how to get them again."""

import json
from collections.abc import Iterator
from pathlib import Path

from ruinlab.analysis.compare.inputs import input_text
from ruinlab.analysis.optimize.wording import treaty_text
from ruinlab.fitting import Assessment, assess
from ruinlab.formatting import money, number, percent, scenario_text, tenths, years
from ruinlab.model import PROCESS_KEYS, RiskModel
from ruinlab.store.history import stamp
from ruinlab.study import study_toml
from ruinlab.study.files import with_claims_file
from ruinlab_dashboard.plots import claim_law, fits
from ruinlab_dashboard.report.blocks import Block, Figure, Paragraph, Remark, Table, small_print
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.viewpoint import Viewpoint

_OUTCOMES = {True: "✓ passed", False: "✕ FAILED", None: "does not apply"}


def assumptions(evidence: Evidence) -> Iterator[Block]:
    model, at = evidence.model, evidence.standing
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
    yield Table.of(caption, ["Assumption", "Value"], rows.items(), text_columns=2)
    yield small_print(
        "Premiums flow in evenly and claims are paid as they occur. The model is the same in every",
        "year: there is no growth, repricing, dividend, tax or new capital.",
    )
    of_the_file = evidence.resolved.data.notes if evidence.resolved.data else ()
    for note in json.loads(evidence.dataset.attrs["notes"]):
        if note not in of_the_file:
            yield Paragraph(note)


def fit(evidence: Evidence) -> Iterator[Block]:
    data, table, unit = evidence.resolved.data, evidence.resolved.study.claims, evidence.run.unit
    if data is None:
        yield Paragraph("The study states the claims' law, so nothing was fitted to data.")
        yield Figure.of(claim_law.density_chart(evidence.model, unit))
        yield Figure.of(claim_law.tail_chart(evidence.model, unit))
        return
    yield Paragraph(f"The claims come from {evidence.run.claims_file}. {' '.join(data.notes)}")
    threshold = table.parameters.get("threshold") or None
    found = assess(data, table.known_from, threshold, table.exponentials)
    if table.law == "empirical":
        yield Paragraph(
            "The run draws from these claims themselves, so it has none above the largest, "
            f"{money(data.amounts.max(), unit)}. Fitted laws are shown to judge that tail by."
        )
    elif used := found.named(table.law):
        rows = [(n, number(x), number(error, 2)) for n, x, error, _ in used.parameter_rows()]
        header = ["Parameter", "Estimate", "Standard error"]
        yield Table.of(f"The {table.law} law, fitted by maximum likelihood", header, rows)
        if not evidence.resolved.written.claims.needs_fit:
            yield Paragraph("The run uses the parameters that the study states, as in Assumptions.")
        yield from map(Paragraph, used.notes)
    yield from _candidates(found, table.law, unit)


def checks(evidence: Evidence) -> Iterator[Block]:
    rows = [(check.name, _OUTCOMES[check.passed], check.detail) for check in evidence.checks]
    yield Table.of("The simulation against theory", ["Check", "Outcome", "Detail"], rows, 3)


def notes(evidence: Evidence) -> Iterator[Block]:
    if not evidence.notes:
        yield Paragraph("No note has been written on this run.")
    for note in evidence.notes:
        about = Viewpoint.from_json(note.selection).text(evidence.run.unit)
        yield Remark(note.text, f"{note.author}, {stamp(note.created)}, about {about}")


def repetition(evidence: Evidence) -> Iterator[Block]:
    run, study, facts = evidence.run, evidence.resolved.study, evidence.dataset.attrs
    versions = json.loads(facts["versions"])
    rows = {
        "Run": f"{run.id}, made {stamp(run.created)} by {run.author}",
        "Simulation": f"{run.paths:,} paths, {run.claims_simulated:,} claims, seed {run.seed}",
        "Software": ", ".join(f"{name} {version}" for name, version in versions.items()),
    }
    beside = ""
    if run.claims_file:
        rows |= {"Claims file": run.claims_file, "Its SHA-256": facts["data_sha256"]}
        study, beside = with_claims_file(study, Path(run.claims_file)), " beside the claims file"
    yield Table.of("The record", ["Item", "Value"], rows.items(), text_columns=2)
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
        prices = getattr(treaty, "reinstatements", None)
        limited = "" if prices is None else f", reinstatements: {len(prices)}"
        yield (
            f"{treaty_text(treaty)}{limited}; it costs {money(cost, unit)} a year, for expected "
            f"recoveries of {money(price.expected_recoveries, unit)}"
        )


def _candidates(found: Assessment, law: str, unit: str) -> Iterator[Block]:
    if found.fits:
        rows = [
            (
                each.fit.name,
                ", ".join(filter(None, ["used" * (each.fit.name == law), found.remark(each.fit)])),
                number(each.fit.claims.mean),
                tenths(each.fit.aic),
                *(number(distance, 3) for distance in each.distances[:2]),
            )
            for each in found.fits
        ]
        header = ["Law", "Remark", "Mean", "AIC", "Kolmogorov–Smirnov", "Anderson–Darling"]
        yield Table.of("The laws side by side; lower is better in the last three", header, rows, 2)
        leading = found.leading(law, 3)
        yield Figure(
            "The tail", "claims and fitted laws", fits.tail_plot(found.sample, leading, unit)
        )
        yield Figure("Quantiles", leading[0].name, fits.quantile_plot(leading[0], unit))
    yield small_print(*found.comparison_notes, *found.count_notes)
