"""`ruinlab.open_store`: the stored runs, to read."""

from pathlib import Path

import pandas as pd
import xarray as xr

from ruinlab.api.arguments import PathLike
from ruinlab.errors import StoreError
from ruinlab.store import Store
from ruinlab.store.run import LISTED_KEYS


class StoredRuns:
    """What `open_store` gives."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def runs(self) -> pd.DataFrame:
        """A row for each run, newest first, with the columns of `ruinlab runs --json`."""
        rows = [run.listed for run in self._store.runs()]
        return pd.DataFrame(rows, columns=["run", *LISTED_KEYS])

    def load(self, run: str) -> xr.Dataset:
        """A run's dataset: by its id, the start of its id, or its study's name for the latest."""
        found = self._store.find(str(run))
        dataset = self._store.dataset(found.id).copy(deep=True)
        dataset.encoding["source"] = str(found.path)
        return dataset

    def _repr_html_(self) -> str:
        shown = ["run", "name", "created", "author", "psi", "capital", "verdict"]
        return self.runs()[shown].to_html(index=False, max_rows=20)

    def __repr__(self) -> str:
        return f"<ruinlab store {self._store.folder}: {len(self._store.runs())} runs>"


def open_store(path: PathLike | None = None) -> StoredRuns:
    """The runs that `ruinlab run`, the dashboard and the schedule have stored.

    Parameters
    ----------
    path
        The store's folder. By default `RUINLAB_STORE`, or else your data folder.

    Returns
    -------
    An object whose `runs()` is a DataFrame of the runs, and whose `load(run)` is one run's dataset,
    which `compare` and `stress` take.

    Examples
    --------
    >>> import ruinlab
    >>> store = ruinlab.open_store()
    >>> runs = store.runs()
    >>> breached = [store.load(run) for run in runs.query("verdict == 'breached'").run]
    """
    if path is not None and not Path(path).expanduser().is_dir():
        raise StoreError(f"There is no store {path}. Give the folder that holds catalogue.sqlite.")
    return StoredRuns(Store(None if path is None else Path(path)))
