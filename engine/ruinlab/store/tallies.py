"""Tallies on disk, by the fingerprint of their study: checkpoints, and what more paths add to."""

import io
import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile
from zlib import error as BadCompression

import numpy as np

from ruinlab.simulation import Tally
from ruinlab.store.files import write_whole

logger = logging.getLogger(__name__)


class TallyFolder:
    def __init__(self, folder: Path, compressed: bool) -> None:
        self.folder = folder
        self._save = np.savez_compressed if compressed else np.savez

    def write(self, fingerprint: str, tallies: Sequence[Tally]) -> None:
        arrays = {
            f"{scenario}.{name}": array
            for scenario, tally in enumerate(tallies)
            for name, array in tally.to_arrays().items()
        }
        buffer = io.BytesIO()
        self._save(buffer, allow_pickle=False, **arrays)
        write_whole(self._path(fingerprint), buffer.getvalue())

    def read(self, fingerprint: str) -> tuple[Tally, ...]:
        """One for each scenario; none if the file is absent or fails its checksums."""
        scenarios: dict[str, dict[str, np.ndarray]] = {}
        try:
            with self._path(fingerprint).open("rb") as file, np.load(file) as arrays:
                for key, array in arrays.items():
                    scenario, name = key.split(".")
                    scenarios.setdefault(scenario, {})[name] = array
            return tuple(Tally.from_arrays(arrays) for arrays in scenarios.values())
        except FileNotFoundError:
            return ()
        except (OSError, ValueError, EOFError, KeyError, TypeError, BadZipFile, BadCompression):
            logger.warning("%s is damaged: its paths are simulated again.", self._path(fingerprint))
            return ()

    def remove(self, fingerprint: str) -> None:
        with suppress(OSError):
            self._path(fingerprint).unlink()

    def _path(self, fingerprint: str) -> Path:
        return self.folder / f"{fingerprint}.npz"
