"""`ruinlab password`: the users who may sign in."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def password(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file for `serve --passwords`.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="Signs the user's runs and notes.")],
    remove: Annotated[bool, typer.Option("--remove", help="Remove the user.")] = False,
) -> None:
    """Add a user of the dashboard, or change one's password.

    The password is asked for, or read from standard input when that is not a terminal.
    """
    from ruinlab_dashboard.access.passwords import remove_user, set_password

    if remove:
        remove_user(file, name)
        print(f"Removed {name} from {file}.")
        return
    if sys.stdin.isatty():
        secret = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        secret = sys.stdin.readline().rstrip("\r\n")
    set_password(file, name, secret)
    print(f"Set the password of {name} in {file}.")
