"""Gathers the commands, and turns a user's mistake into a message and exit code 2."""

import atexit
import gc
import sys
from collections.abc import Callable
from importlib import import_module
from importlib.metadata import entry_points, version
from typing import Annotated, get_args

import typer

from ruinlab.errors import RuinlabError
from ruinlab.formatting import read_number

# Each is the function of that name in the module `ruinlab.cli.<name>`, or its Typer group `app`.
COMMANDS = (
    "run",
    "runs",
    "exact",
    "fit",
    "capital",
    "aggregate",
    "price",
    "optimize",
    "growth",
    "reserve",
    "compare",
    "stress",
    "export",
    "schedule",
)
_KEEPING = ("audit", "backup", "restore", "verify")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"ruinlab {version('ruinlab')}")
        raise typer.Exit


def _top(
    _: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """How likely is ruin at this price and this capital, and what would fix it?"""


def _number(text: object) -> float:
    try:
        return float(read_number(str(text).strip()))
    except ValueError:
        message = f"{text!r} is not a number. Write it as 1234.5 or 12%, with no thousands mark."
        raise typer.BadParameter(message) from None


def _read_numbers_as_forms_do(command: Callable[..., object]) -> None:
    """Lets each flag that takes a float take 99.5% and 0,65 too."""
    for hint in command.__annotations__.values():
        kind, *rest = get_args(hint) or (hint,)
        if kind in (float, float | None) and rest and rest[0].min is None and rest[0].max is None:
            rest[0].parser = _number


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    commands = {point.name: point.load() for point in entry_points(group="ruinlab.commands")}
    for name in COMMANDS:
        module = import_module(f"ruinlab.cli.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name, short_help=module.app.info.help)
        else:
            commands[name] = getattr(module, name)
    commands |= {name: getattr(import_module("ruinlab.cli.keeping"), name) for name in _KEEPING}
    for name, command in commands.items():
        _read_numbers_as_forms_do(command)
        # Named as such, the summary is wrapped and not cut short.
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    atexit.register(gc.freeze)  # The last collection takes half a second, and frees nothing of use.
    try:
        build_app()(arguments, prog_name="ruinlab")
    except RuinlabError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
