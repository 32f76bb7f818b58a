"""Treaties' prices. A quote is the price of one cover: at other terms its loading stands in."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, TypeVar

from ruinlab.formatting import money, percent, rounded
from ruinlab.model import Company, Line, Model, Programme, RiskModel, Treaty, TreatyPrice

Book = TypeVar("Book", bound=RiskModel | Line | Company)


def priced(model: Book, stationary: bool = False) -> Book:
    """The model with each treaty priced on its own claims, at their best estimate.

    Annual terms are priced on a run's first year, which starts just after a claim, or else on a
    `stationary` one.
    """
    book: Any = model
    if isinstance(model, Company):
        return replace(book, lines=tuple(priced(line, stationary) for line in model.lines))
    book = replace(book, prices=())
    if not book.programme:
        return book
    from ruinlab.compound import price_treaties
    from ruinlab.compound.line_prices import price_line

    price = price_line if isinstance(book, Line) else price_treaties
    return replace(book, prices=price(book, stationary))


def priced_for_year(model: Book, stationary: bool = True) -> Book:
    """A priced model, priced again only where the two kinds of year differ."""
    book: Any = model
    if isinstance(model, Company):
        return replace(book, lines=tuple(priced_for_year(one, stationary) for one in model.lines))
    claims = book.claims if isinstance(model, Line) else book
    differs = claims and claims.arrivals.wait and not book.programme.acts_claim_by_claim
    return priced(model, stationary) if differs else model


def repriced(before: Model | Line, after: Book) -> Book:
    """`after` priced, with a new quote for each quoted treaty that has moved since `before`.

    The new quote has the old one's loading, on the claims that the old one was given for.
    """
    book: Any = after
    earlier = (before,) if isinstance(before, Line) else Company.of(before).lines
    if isinstance(after, Company):
        named = {line.name: line for line in earlier}
        alone = earlier[0] if len(earlier) == len(after.lines) == 1 else None
        olds = (alone or named.get(line.name, line) for line in after.lines)
        return replace(book, lines=tuple(map(repriced, olds, after.lines)))
    old, treaties = earlier[0], list(book.programme.treaties)
    moved = {}
    for place in _moved(old.programme, book.programme):
        loading = implied_loading(old.prices[place])
        if loading is not None and treaties[place].premium == old.programme.treaties[place].premium:
            moved[place] = treaties[place].model_copy(update={"premium": None, "loading": loading})
    if moved:
        by_loading = Programme(tuple(moved.get(k, treaty) for k, treaty in enumerate(treaties)))
        prices = priced(replace(old, programme=by_loading)).prices
        for place in moved:
            treaties[place] = treaties[place].model_copy(update={"premium": prices[place].premium})
    return priced(replace(book, programme=replace(book.programme, treaties=tuple(treaties))))


def implied_loading(price: TreatyPrice) -> float | None:
    """Of a treaty with a fixed premium; None where no claim reaches it."""
    if price.premium is None or price.expected_recoveries <= 0:
        return None
    payments = price.premium + price.expected_reinstatement_premiums
    return rounded(payments / price.expected_recoveries - 1, 8)


def in_context(programme: Programme) -> Iterator[tuple[tuple[Treaty, ...], Treaty]]:
    """Each treaty, after those that have taken their part of a claim before it sees it."""
    for tower in programme.towers:
        for place in tower:
            yield programme.treaties[: tower[0]], programme.treaties[place]


def _moved(before: Programme, after: Programme) -> Iterator[int]:
    """The places of the quoted treaties that now have other terms, or see other claims."""

    def cover(earlier: tuple[Treaty, ...], treaty: Treaty) -> list[object]:
        return [one.model_dump(exclude=set(one.price_keys)) for one in (*earlier, treaty)]

    for place, (old, new) in enumerate(zip(in_context(before), in_context(after), strict=False)):
        if old[1].premium is not None and cover(*old) != cover(*new):
            yield place


def _named_lines(model: Model) -> Iterator[tuple[str, Line]]:
    lines = Company.of(model).lines
    return ((f" of {line.name}" if len(lines) > 1 else "", line) for line in lines)


def quote_notes(model: Model, scenarios: Iterable[Model]) -> list[str]:
    """On the quoted treaties whose terms a sweep moves."""
    varied, notes = [Company.of(scenario).lines for scenario in scenarios], []
    for k, (of, line) in enumerate(_named_lines(model)):
        moved = {place for lines in varied for place in _moved(line.programme, lines[k].programme)}
        for place in sorted(moved):
            loading = implied_loading(line.prices[place])
            otherwise = (
                "No claim reaches that cover, so the quote is kept at other terms too: give the "
                "treaty a loading."
                if loading is None
                else "Unless the sweep gives a premium too, other terms are repriced at the "
                f"loading that the quote implies, {percent(loading)}."
            )
            notes.append(
                f"The quoted premium of treaty {place + 1}{of} holds only for the cover as "
                f"written. {otherwise}"
            )
    return notes


def _first_year(line: Line, place: int) -> str:
    whole = line.attritional and line.programme.treaties[place].covers_attritional
    if whole or not (line.claims and line.claims.arrivals.wait):
        return ""
    return (
        " They are those of a run's first year, which starts just after a claim. Later years "
        "differ, and figures of one stationary year price the treaty on that year."
    )


def price_notes(model: Model, unit: str) -> list[str]:
    return [
        f"The expected recoveries of treaty {place}{of}, "
        f"{money(price.expected_recoveries, unit)} a year, come from simulation "
        f"(standard error {money(price.standard_error, unit, 2)}).{_first_year(line, place - 1)}"
        for of, line in _named_lines(model)
        for place, price in enumerate(line.prices, 1)
        if price.standard_error
    ]
