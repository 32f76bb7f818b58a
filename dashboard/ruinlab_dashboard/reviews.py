"""The slow parts of a review, kept so that the report repeats none that a page has just shown."""

import threading
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar
from weakref import WeakValueDictionary

from ruinlab.analysis.compare import Attribution, Comparison, Waterfall
from ruinlab.analysis.stress import Shocks, Stresses, StressTest
from ruinlab.parallel import ParallelMap
from ruinlab.store import Store

Answer = TypeVar("Answer")

_MOST_KEPT = 24
_kept: dict[str, Any] = {}
_turns: WeakValueDictionary[str, threading.Lock] = WeakValueDictionary()
_keeping = threading.Lock()


class Kept(Generic[Answer]):
    """Work whose answer depends only on `key`. A stored run never changes, so its id will do."""

    def __init__(self, key: object, claims: float, work: Callable[[ParallelMap], Answer]) -> None:
        self._key, self._claims, self._work = repr(key), claims, work

    @property
    def claims(self) -> float:
        return 0.0 if self._key in _kept else self._claims

    def run(self, parallel_map: ParallelMap) -> Answer:
        """Waits for the same work where it is under way."""
        with _keeping:
            turn = _turns.setdefault(self._key, threading.Lock())
        with turn:
            answer = _kept.get(self._key) or self._work(parallel_map)
            with _keeping:
                _kept.pop(self._key, None)
                _kept[self._key] = answer
                if len(_kept) > _MOST_KEPT:
                    del _kept[next(iter(_kept))]
        return answer


def attribution(
    store: Store, run_ids: tuple[str, str], comparison: Comparison, paths: int | None = None
) -> Kept[Waterfall]:
    before, after = map(store.resolved, run_ids)
    work = Attribution(comparison, before, after, paths)
    return Kept((store.folder, run_ids, comparison.swept, paths), work.claims, work.run)


def stress_test(
    store: Store, run_id: str, swept: Mapping[str, float], shocks: Shocks, paths: int | None = None
) -> tuple[Kept[Stresses], Kept[Stresses]]:
    """The shocks alone, which come first, and the same with their reverse or the remedies."""
    test = StressTest(store.resolved(run_id), swept, shocks, paths)
    key = store.folder, run_id, dict(swept), shocks, paths
    alone = Kept((key, "alone"), test.shock_claims, test.shocks_alone)

    def whole(parallel_map: ParallelMap) -> Stresses:
        return test.followed_up(alone.run(parallel_map), parallel_map)

    return alone, Kept(key, test.search_claims, whole)
