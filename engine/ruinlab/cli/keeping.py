"""`ruinlab audit`, `backup`, `restore` and `verify`: looking after a store."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ruinlab.cli.options import AsJson, StoreFolder
from ruinlab.cli.output import print_json

if TYPE_CHECKING:
    from ruinlab.store.backup import Inventory

Backup = Annotated[Path, typer.Argument(metavar="DIR", help="The backup's folder.")]


def audit(store: StoreFolder = None, as_json: AsJson = False) -> None:
    """List who ran, noted, pinned, deleted and signed in, oldest first."""
    from ruinlab.exhibits.result import as_text
    from ruinlab.store import Store
    from ruinlab.store.history import audit_table

    events = Store(store).audit.events()
    if as_json:
        keys = ("time", "user", "action", "run")
        print_json({"events": [{k: getattr(e, k) for k in keys} for e in events], "notes": []})
    else:
        print(as_text(audit_table(events)) if events else "Nothing is recorded yet.")


def backup(folder: Backup, store: StoreFolder = None, as_json: AsJson = False) -> None:
    """Copy the store, also while it is in use, and check the copy."""
    from ruinlab.store.backup import back_up

    _tell("Backed up", back_up(store, folder), as_json)


def restore(
    folder: Backup,
    force: Annotated[bool, typer.Option("--force", help="Set the present store aside.")] = False,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Put a backup in the store's place. It overwrites no store unless told to."""
    from ruinlab.store import backup

    _tell("Restored", backup.restore(folder, store, force), as_json)


def verify(
    rebuild: Annotated[
        bool, typer.Option("--rebuild", help="First make the catalogue anew from the runs' files.")
    ] = False,
    store: StoreFolder = None,
    as_json: AsJson = False,
) -> None:
    """Check the catalogue, and every run against its checksum. Exits with 1 on any problem."""
    from ruinlab.store import backup

    _tell("Checked", (backup.rebuild if rebuild else backup.verify)(store), as_json)


def _tell(done: str, found: "Inventory", as_json: bool) -> None:
    from ruinlab.formatting import counted

    if as_json:
        print_json(vars(found))
    else:
        held = f"{counted(found.runs, 'run')} and {counted(found.notes, 'note')}"
        faults = counted(len(found.problems), "problem") if found.problems else "no problem"
        print(f"{done} {held} in {found.folder}: {faults}.", *found.problems, sep="\n")
    if found.problems:
        raise typer.Exit(1)
