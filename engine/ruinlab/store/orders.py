"""The jobs that a server has taken on, kept on disk until they end, for its next start."""

import json
import logging
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from ruinlab.store.files import write_whole

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Order:
    job_id: str
    author: str
    visitor_key: str
    study: str
    fresh: bool = False
    run_id: str = ""
    half_width: float = 0.0
    """With `run_id`, asks for more paths."""
    origin: str = ""


class Orders:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def add(self, order: Order) -> None:
        write_whole(self._path(order.job_id), json.dumps(asdict(order)).encode())

    def has(self, job_id: str) -> bool:
        return self._path(job_id).exists()

    def remove(self, job_id: str) -> None:
        with suppress(OSError):
            self._path(job_id).unlink()

    def all(self) -> list[Order]:
        orders = []
        for path in sorted(self._folder.glob("*.json")):
            try:
                orders.append(Order(**json.loads(path.read_bytes())))
            except (OSError, ValueError, TypeError):
                logger.warning("The job in %s cannot be read, and is not resumed.", path)
        return orders

    def _path(self, job_id: str) -> Path:
        return self._folder / f"{job_id}.json"
