"""Which fields each table of the study shows, given what has been chosen in it."""

from ruinlab.data.options import ReadOptions
from ruinlab.model import PROCESS_KEYS, SEVERITIES, Investment
from ruinlab.study import Study
from ruinlab.study.claims_table import FILE_SEVERITIES, ClaimsTable, parametric_class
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


def title_fields(_: Table) -> list[Fields]:
    return [Fields(Study, ("name", "unit"))]


def claims_fields(table: Table, every_option: bool = False) -> list[Fields]:
    parts = [
        Fields(ClaimsTable, ("law", "known_from"), choices={"law": [*SEVERITIES, *FILE_SEVERITIES]})
    ]
    if law := parametric_class(str(table.get("law"))):
        parts.append(Fields(law))
    parts.append(Fields(ClaimsTable, ("file",), {"file": "Claims file"}, wide=("file",)))
    usual = ("column", "duration") if "file" in table else ()
    options = [k for k in ReadOptions.model_fields if every_option or k in usual or k in table]
    if "exponentials" in table or ("file" in table and table.get("law") == "hyperexponential"):
        options.append("exponentials")
    return [*parts, Fields(ClaimsTable, options)] if options else parts


def settle_claims(old: Table, new: Table) -> Table:
    if new.get("law") == old.get("law"):
        return new
    kept = {key: value for key, value in new.items() if key in ClaimsTable.model_fields}
    kept = without(kept, ["exponentials"])
    return {**kept, **_FIRST_MIXTURE} if new.get("law") == "mixture" else kept


def arrivals_fields(table: Table) -> list[Fields]:
    own = [
        key for name, key in PROCESS_KEYS.items() if name == table.get("process") or key in table
    ]
    common = Fields(ArrivalsTable, ("process", "rate"), {"rate": "Claims a year"})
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


def position_fields(_: Table) -> list[Fields]:
    return [Fields(PositionTable, labels={"u": "Capital u", "theta": "Loading θ"})]


def settle_position(old: Table, new: Table) -> Table:
    """The premium is given in one of three ways: the one typed last."""
    typed = [key for key in PREMIUM_KEYS if key in new and key not in old]
    return without(new, set(PREMIUM_KEYS) - set(typed)) if typed else new


def grid_fields(_: Table) -> list[Fields]:
    labels = {"theta": "θ axis", "u": "u axis", "horizon": "Horizon, years", "times": "Time steps"}
    return [Fields(GridTable, labels=labels, wide=())]


def simulation_fields(_: Table) -> list[Fields]:
    return [Fields(SimulationTable)]
