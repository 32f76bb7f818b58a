"""A quoted premium is the price of one cover. At other terms its implied loading stands in."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ruinlab.errors import StudyError
from ruinlab.formatting import percent, rounded
from ruinlab.model import Programme, RiskModel, Treaty


@dataclass(frozen=True)
class Quotes:
    """Of a priced model."""

    model: RiskModel

    @cached_property
    def by_loading(self) -> Programme:
        """The programme at the same prices, each quote replaced by the loading that it implies."""
        return Programme(tuple(self._by_loading(k) for k in range(len(self.model.programme))))

    def restored(self, treaties: tuple[Treaty, ...]) -> tuple[Treaty, ...]:
        """Gives its quote back to each treaty that has its own terms and sees the same claims."""
        quotes = dict(zip(_in_context(self.by_loading), self.model.programme.treaties, strict=True))
        return tuple(quotes.get(seen, seen[1]) for seen in _in_context(Programme(treaties)))

    def notes(self) -> Iterator[str]:
        for place, treaty in enumerate(self.model.programme.treaties):
            if treaty.premium is not None:
                loading = percent(self.by_loading.treaties[place].loading)
                yield (
                    f"reinsurance.{place} has a quoted premium, which holds only for the cover as "
                    f"written. Any other is priced at the loading that the quote implies, {loading}"
                    ": ask for a new quote."
                )

    def _by_loading(self, place: int) -> Treaty:
        treaty, price = self.model.programme.treaties[place], self.model.prices[place]
        if treaty.premium is None:
            return treaty
        if price.expected_recoveries <= 0:
            raise StudyError(
                f"reinsurance.{place}.premium: no claim reaches this treaty, so its quote says "
                "nothing of the price at other terms. Give it a loading."
            )
        payments = treaty.premium + price.expected_reinstatement_premiums
        loading = rounded(payments / price.expected_recoveries - 1, 8)
        return treaty.model_copy(update={"premium": None, "loading": loading})


def _in_context(programme: Programme) -> Iterator[tuple[tuple[Treaty, ...], Treaty]]:
    """Each treaty, after those that have taken their part of a claim before it sees it."""
    for tower in programme.towers:
        for place in tower:
            yield programme.treaties[: tower[0]], programme.treaties[place]
