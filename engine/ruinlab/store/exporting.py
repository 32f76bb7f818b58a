"""A stored run as a file to take away."""

from pathlib import Path

from ruinlab.errors import RuinlabError, StoreError
from ruinlab.exhibits.export import csv_bytes, workbook_bytes
from ruinlab.store import Store, datasets
from ruinlab.store.files import write_whole

FORMATS = {"nc": "NetCDF", "csv": "CSV", "xlsx": "Excel"}


def exported(store: Store, run_id: str, kind: str, table: str = "ruin") -> bytes:
    """`kind` is one of `FORMATS`; `table` is the one that a CSV file holds."""
    dataset = store.dataset(run_id)
    if kind == "csv":
        return csv_bytes(dataset, table)
    return workbook_bytes(dataset) if kind == "xlsx" else datasets.encode(dataset)


def check_destination(path: Path) -> None:
    """Refuses, before any work, a place that cannot take a file."""
    if path.is_dir():
        raise RuinlabError(f"{path} is a folder. Give the name of the file to write.")
    if not path.parent.is_dir():
        raise RuinlabError(f"There is no folder {path.parent}. Make it, or choose another.")


def write_output(path: Path, content: bytes) -> None:
    """Whole or not at all, so that a failure leaves an earlier file of this name as it was."""
    try:
        write_whole(path, content)
    except StoreError as error:
        cause = getattr(error.__cause__, "strerror", error)
        raise RuinlabError(f"Cannot write {path}: {cause}. Choose another place.") from error
