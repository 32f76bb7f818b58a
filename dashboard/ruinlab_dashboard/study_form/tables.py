"""Which fields each table of the study shows, given what has been chosen in it."""

from ruinlab.model import (
    PROCESS_KEYS,
    SEVERITIES,
    Attritional,
    BusinessPlan,
    Investment,
    Uncertainty,
)
from ruinlab.model.line import SEGMENTS
from ruinlab.study import Study
from ruinlab.study.claims_table import EVENT_TABLE, FILE_SEVERITIES, ClaimsTable, parametric_class
from ruinlab.study.lines import LineTable, ReservesTable
from ruinlab.study.tables import (
    PREMIUM_KEYS,
    ArrivalsTable,
    GridTable,
    PositionTable,
    SimulationTable,
)
from ruinlab_dashboard.study_form.section import Fields, Table, without

# These two are tables within a table, so the form starts them off in the right notation.
_FIRST_WAITS = {"law": "gamma", "shape": 2}
_FIRST_MIXTURE = {
    "weights": [0.9, 0.1],
    "components": [{"law": "exponential", "mean": 1}, {"law": "exponential", "mean": 10}],
}
PLAN_FIELDS = Fields(BusinessPlan)


def title_fields(_: Table) -> list[Fields]:
    return [Fields(Study, ("name", "unit"))]


def claims_fields(table: Table, every_option: bool = False) -> list[Fields]:
    events = table.get("law") == EVENT_TABLE
    choices = {"law": [*SEVERITIES, *FILE_SEVERITIES]}
    first = ("law", "limit" if events else "known_from")
    parts = [Fields(ClaimsTable, first, choices=choices, table="claims")]
    if severity := parametric_class(str(table.get("law"))):
        parts.append(Fields(severity))
    name = "Event loss table" if events else "Claims file"
    parts.append(Fields(ClaimsTable, ("file",), {"file": name}, wide=("file",)))
    usual: tuple[str, ...] = (
        ("where", "years") if events else ("column", "duration") if "file" in table else ()
    )
    if "file" in table and table.get("law") == "hyperexponential":
        usual += ("exponentials",)
    others = [key for key in ClaimsTable.model_fields if key not in (*first, "file")]
    options = [key for key in others if every_option or key in usual or key in table]
    return [*parts, Fields(ClaimsTable, options, table="claims")] if options else parts


def settle_claims(old: Table, new: Table) -> Table:
    if new.get("law") == old.get("law"):
        return new
    kept = {key: value for key, value in new.items() if key in ClaimsTable.model_fields}
    kept = without(kept, ["exponentials"])
    return {**kept, **_FIRST_MIXTURE} if new.get("law") == "mixture" else kept


def arrivals_fields(table: Table) -> list[Fields]:
    process = table.get("process")
    own = [key for name, key in PROCESS_KEYS.items() if name == process or key in table]
    if process == "negative_binomial" and "zero_probability" not in own:
        own.append("zero_probability")
    common = Fields(ArrivalsTable, ("process", "rate"), table="arrivals")
    return [common, Fields(ArrivalsTable, own)] if own else [common]


def settle_arrivals(old: Table, new: Table) -> Table:
    if new.get("process") == old.get("process"):
        return new
    kept = without(new, list(PROCESS_KEYS.values()))
    return {**kept, "waiting": _FIRST_WAITS} if new.get("process") == "renewal" else kept


def investment_fields(table: Table) -> list[Fields]:
    common = Fields(Investment, ("interest", "volatility"))
    stepped = table.get("volatility") or "steps_per_year" in table
    return [common, Fields(Investment, ("steps_per_year",))] if stepped else [common]


def attritional_fields(_: Table) -> list[Fields]:
    labels = {"mean": "Mean, a year", "cv": "Variation, cv"}
    return [Fields(Attritional, labels=labels, table="attritional")]


def reserves_fields(table: Table) -> list[Fields]:
    options = [key for key in ReservesTable.model_fields if key in table]
    names = tuple(dict.fromkeys(("amount", "cv", "file", *options)))
    labels = {"cv": "One-year error, cv", "file": "Paid triangle"}
    return [Fields(ReservesTable, names, labels, wide=("file",))]


def uncertainty_fields(_: Table) -> list[Fields]:
    return [Fields(Uncertainty, table="uncertainty")]


def line_fields(has_lines: bool) -> list[Fields]:
    names = ("name",) * has_lines + ("premium", "loss_ratio", "expense_ratio", "segment")
    labels, choices = {"segment": "Solvency II segment"}, {"segment": SEGMENTS}
    return [Fields(LineTable, names, labels, choices, wide=("name",))]


def position_fields(table: Table, has_lines: bool = False) -> list[Fields]:
    price = ("theta",) if has_lines else (*PREMIUM_KEYS, "expense_ratio")
    level = ("ruin_level",) if has_lines or "ruin_level" in table else ()
    return [Fields(PositionTable, ("u", *price, "target", *level))]


def settle_position(old: Table, new: Table) -> Table:
    """The premium is given in one of three ways: the one typed last."""
    typed = [key for key in PREMIUM_KEYS if key in new and key not in old]
    return without(new, set(PREMIUM_KEYS) - set(typed)) if typed else new


def grid_fields(_: Table) -> list[Fields]:
    labels = {"theta": "θ axis", "u": "u axis", "horizon": "Horizon, years", "times": "Time steps"}
    return [Fields(GridTable, labels=labels, wide=())]


def simulation_fields(_: Table) -> list[Fields]:
    return [Fields(SimulationTable)]
