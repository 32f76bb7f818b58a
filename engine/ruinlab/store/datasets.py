"""A run's dataset as the bytes of a NetCDF file, and back.

HDF5 only ever works in memory: it copes badly with a full disk or a damaged file.
"""

import hashlib
import io
from pathlib import Path

import xarray as xr

from ruinlab.errors import StoreError


def encode(dataset: xr.Dataset) -> bytes:
    packed = {"zlib": True, "complevel": 1, "shuffle": True}
    encoding = {name: packed for name, variable in dataset.data_vars.items() if variable.ndim > 1}
    buffer = io.BytesIO()
    dataset.to_netcdf(buffer, engine="h5netcdf", encoding=encoding)
    return buffer.getvalue()


def decode(content: bytes) -> xr.Dataset:
    return xr.load_dataset(io.BytesIO(content), engine="h5netcdf")


def read_checked(path: Path, sha256: str, run_id: str) -> bytes:
    """`sha256` is the file's, or the start of it."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StoreError(damage(run_id, path, f"cannot be read ({error.strerror})")) from error
    if not hashlib.sha256(content).hexdigest().startswith(sha256):
        raise StoreError(damage(run_id, path, "has changed since it was written"))
    return content


def damage(run_id: str, path: Path, cause: str) -> str:
    return (
        f"Run {run_id} is damaged: {path} {cause}. Restore the file from a backup, or run "
        "the study again and delete this run."
    )
