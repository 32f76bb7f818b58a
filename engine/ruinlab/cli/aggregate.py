"""`ruinlab aggregate`: what a year's claims can cost, gross, ceded and net."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruinlab.cli.options import AsJson, StudyFile, number_list
from ruinlab.cli.output import print_json, print_notes, print_table

if TYPE_CHECKING:
    from ruinlab.compound import Estimate
    from ruinlab.compound.summary import Summary

_Typed = Mapping[str, Mapping[str, float]]
"""For each family of figures, the numbers asked for, under the text that asked for them."""

_SINGLE_FIGURES = ("mean", "sd", "variance", "skewness", "mass_at_zero")


class _Method(StrEnum):
    fft = "fft"
    panjer = "panjer"
    simulation = "simulation"
    all = "all"


def _numbers(text: str) -> Any:
    return typer.Option(metavar="LIST", help=f"{text}, separated by commas.")


def aggregate(
    study: StudyFile,
    levels: Annotated[str, _numbers("Levels of VaR and TVaR")] = "0.5,0.9,0.95,0.99,0.995",
    return_periods: Annotated[str, _numbers("Return periods in years")] = "10,25,50,100,200",
    retentions: Annotated[str, _numbers("Retentions to give stop-loss premiums for")] = "",
    method: Annotated[
        _Method, typer.Option(help="How to add up a year; all sets the three side by side.")
    ] = _Method.fft,
    years: Annotated[
        int | None,
        typer.Option(metavar="N", help="Years to simulate. Default: about 20 million claims."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """The distribution of a year's total claims: gross, ceded and net.

    The grid is chosen and refined for each figure, and each comes with its error.
    """
    from ruinlab.compound import METHOD_NAMES, aggregate_sides
    from ruinlab.compound.summary import Questions, error_note, summarise_sides, usual_retentions
    from ruinlab.study import resolve_file

    typed = {
        "value_at_risk": number_list(levels, "--levels"),
        "return_periods": number_list(return_periods, "--return-periods"),
        "stop_loss": number_list(retentions, "--retentions"),
    }
    questions = Questions(*(list(numbers.values()) for numbers in typed.values()))
    typed["tail_value_at_risk"] = typed["value_at_risk"]
    resolved = resolve_file(study)
    model, seed = resolved.model, resolved.study.simulation.seed
    names = [name for name in METHOD_NAMES if method in (name, _Method.all)]
    losses = {name: aggregate_sides(model, name, years, seed) for name in names}
    if not questions.retentions:
        questions = replace(questions, retentions=usual_retentions(losses[names[0]]["gross"]))
        typed["stop_loss"] = {f"{amount:.12g}": amount for amount in questions.retentions}
    found = {name: summarise_sides(sides, questions) for name, sides in losses.items()}
    shown = [
        summary
        for sides in found.values()
        for side, summary in sides.items()
        if as_json or model.programme or side == "gross"
    ]
    notes = [*resolved.model_notes, *(note for summary in shown for note in summary.notes)]
    notes = list(dict.fromkeys([*notes, error_note(shown)]))
    if as_json:
        print_json(_document(found, typed) | {"unit": resolved.study.unit, "notes": notes})
    else:
        _print_tables(found, bool(model.programme), resolved.study.unit)
    print_notes(notes)


def _document(found: Mapping[Any, Mapping[Any, "Summary"]], typed: _Typed) -> dict[str, Any]:
    methods = {
        name: {side: _side(summary, typed) for side, summary in sides.items()}
        for name, sides in found.items()
    }
    first = next(iter(methods.values()))
    return first if len(methods) == 1 else first | {"methods": methods}


def _side(summary: "Summary", typed: _Typed) -> dict[str, Any]:
    def figures(part: Callable[["Estimate"], float]) -> dict[str, Any]:
        families = {
            family: {text: part(getattr(summary, family)[key]) for text, key in asked.items()}
            for family, asked in typed.items()
        }
        return {name: part(getattr(summary, name)) for name in _SINGLE_FIGURES} | families

    values, errors = figures(lambda found: found.value), figures(lambda found: found.error)
    return values | {"method": summary.method, "errors": errors}


def _print_tables(found: Mapping[Any, Mapping[Any, "Summary"]], reinsured: bool, unit: str) -> None:
    """One table with a column for each side, or for each side a table with one for each method."""
    from ruinlab.compound import METHOD_NAMES
    from ruinlab.formatting import with_unit

    sides = ("gross", "ceded", "net") if reinsured else ("gross",)
    columns = [(side, by_side[side]) for side in sides for by_side in found.values()]
    tables = [columns] if len(found) == 1 else [[c for c in columns if c[0] == s] for s in sides]
    for table in tables:
        header = [f"{side.title()}, by {METHOD_NAMES[summary.method]}" for side, summary in table]
        lines = zip(*(summary.rows() for _, summary in table), strict=True)
        rows = [[line[0][0], *(figure.text() for _, figure in line)] for line in lines]
        print_table(with_unit("A year's claims", unit), ["", *header], rows)
