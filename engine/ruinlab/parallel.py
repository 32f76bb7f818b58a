"""The parallel map that layers below the cluster are handed."""

from collections.abc import Callable, Iterator, Sequence
from typing import Protocol, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class ParallelMap(Protocol):
    """Applies a picklable function to each item, and yields the results in the items' order.

    Progress and cancellation belong to the map: it may raise `Cancelled` between two results.
    """

    def __call__(
        self, function: Callable[[Item], Result], items: Sequence[Item], /
    ) -> Iterator[Result]: ...


def serial_map(function: Callable[[Item], Result], items: Sequence[Item], /) -> Iterator[Result]:
    """The map that stays in this thread."""
    return map(function, items)
