"""What differs between two positions, and the positions in between: some changes made, some not.

Premium and treaty prices count as amounts, whatever θ and the treaties' loadings.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ruinlab.analysis.trials import Trial
from ruinlab.model import Company, Dependence, Line, Model, RiskModel

Holdings = Mapping[str, tuple[str, ...]]
"""The fields that each factor holds. Any other field is a factor of its own name."""

ONE_LINE: Holdings = {
    "claim size": ("claims", "listing"),
    "claim rate": ("arrivals",),
    "premium": ("expense_ratio",),
    "capital": (),
    "investment": ("investment",),
    "reinsurance": ("programme", "prices"),
    "horizon": (),
}
_LINE: Holdings = {
    "premium": ("premium", "expense_ratio"),
    "losses": ("attritional", "claims", "uncertainty"),
    "reserves": ("reserves", "reserve_shift"),
    "treaties": ("programme", "prices"),
    "": ("name", "segment"),
}
MOST_CAUSES = 24
"""Past so many, the changes of each of the smallest lines are made together."""


class Factor(NamedTuple):
    name: str
    line: str = ""


Cause = tuple[Factor, ...]
"""Factors that change together: one, unless the models between them do not exist."""


class Change:
    """From one trial to another. `causes` are what differs."""

    def __init__(self, before: Trial, after: Trial) -> None:
        self._before, self._after = before, after
        self._models: dict[object, Model] = {}
        self.causes: list[Cause] = []

    @staticmethod
    def between(before: Trial, after: Trial, names: tuple[str, str] = ("", "")) -> "Change":
        """`names` are those of each side's line, where its model is one line of claims."""
        if isinstance(before.model, Company) or isinstance(after.model, Company):
            return _OfCompany(before, after, names)
        return _OfOneLine(before, after)

    def mixture(self, made: int) -> Trial:
        """Bit k of `made` says that cause k has happened."""
        waiting = {f for k, cause in enumerate(self.causes) if not made >> k & 1 for f in cause}
        model, theta = self._mixed(frozenset(waiting - {Factor("capital"), Factor("horizon")}))
        holding, looking = (
            self._before if Factor(name) in waiting else self._after
            for name in ("capital", "horizon")
        )
        position = replace(self._after.position, theta=theta, u=holding.position.u)
        return Trial(model, position, looking.horizon)

    def _mixed(self, waiting: frozenset[Factor]) -> tuple[Model, float]:
        """The model and its θ."""
        raise NotImplementedError

    def _same_question(self) -> dict[str, bool]:
        old, new = self._before, self._after
        return {"capital": old.position.u == new.position.u, "horizon": old.horizon == new.horizon}


class _OfOneLine(Change):
    def __init__(self, before: Trial, after: Trial) -> None:
        super().__init__(before, after)
        old, new = self._old, self._new = _alike(before.model, after.model)
        same = _same_fields(old, new, ONE_LINE) | self._same_question()
        same["claim size"], same["reinsurance"] = _same_claims(old, new), _same_cover(old, new)
        same["premium"] &= _close(before.premium, after.premium)
        self.causes = [(Factor(name),) for name in same if not same[name]]
        if not (same["claim size"] or (_can_cover(old, new) and _can_cover(new, old))):
            joint = "claim size", "reinsurance"
            self.causes = _joined(self.causes, lambda factor: factor.name in joint)

    def _mixed(self, waiting: frozenset[Factor]) -> tuple[Model, float]:
        model = _undone(self._old, self._new, [factor.name for factor in waiting], ONE_LINE)
        if not _can_cover(model, model):
            # The same claims were read with their sums insured in the earlier run alone.
            model = replace(model, listing=self._old.listing)
        model = self._models.setdefault((waiting - {Factor("premium")}, model.expense_ratio), model)
        paying = self._before if Factor("premium") in waiting else self._after
        # Going through the amount would move θ in its last digit, even where nothing else moved.
        unmoved = model.expected_claims == paying.model.expected_claims
        return model, paying.position.theta if unmoved else model.loading(paying.premium)


class _OfCompany(Change):
    """Lines are matched by name, unless each side has only one."""

    def __init__(self, before: Trial, after: Trial, names: tuple[str, str]) -> None:
        super().__init__(before, after)
        old, new = _alike(*map(_as_written, (before, after), names))
        if len(old.lines) == len(new.lines) == 1:
            old = old.with_line(0, replace(old.lines[0], name=new.lines[0].name))
        self._old, self._new = old, new
        was, now = self._lines = [{line.name: line for line in side.lines} for side in (old, new)]
        for name in now | was:
            self.causes += _line_causes(name, was.get(name), now.get(name))
        same = _same_fields(old, new, {"": ("lines",)}) | self._same_question()
        kept = [name for name in now if name in was]
        same["dependence"] = _dependence(kept, old, new) == _dependence(kept, new, old)
        self.causes += [(Factor(name),) for name in same if not same[name]]
        if not any(was[name].expected_claims and now[name].expected_claims for name in kept):
            # Some companies in between would have no losses to expect, and so no θ.
            self.causes = _joined(self.causes, lambda f: f.name in ("added", "removed", "losses"))
        for name in sorted(kept, key=lambda name: now[name].premium):
            if len(self.causes) > MOST_CAUSES:
                self.causes = _joined(self.causes, partial(_is_of, name))

    def _mixed(self, waiting: frozenset[Factor]) -> tuple[Model, float]:
        every = {f for cause in self.causes for f in cause if f.name not in ("capital", "horizon")}
        if not waiting or waiting == every:
            end = self._before if waiting else self._after
            return end.model, end.position.theta
        if waiting not in self._models:
            (was, now), old, new = self._lines, self._old, self._new
            lines = []
            for name, line in (now | {n: x for n, x in was.items() if n not in now}).items():
                undone = [factor.name for factor in waiting if factor.line == name]
                if name in was and name in now:
                    lines.append(_line_between(*_alike(was[name], line), undone))
                elif bool(undone) == (name in was):
                    lines.append(line)
            sides = (old, new) if Factor("dependence") in waiting else (new, old)
            dependence = _dependence([line.name for line in lines], *sides)
            whole = _undone(old, new, [factor.name for factor in waiting if not factor.line], {})
            self._models[waiting] = replace(whole, lines=tuple(lines), dependence=dependence)
        company: Any = self._models[waiting]
        return company, company.theta


def _as_written(trial: Trial, name: str) -> Company:
    """The company whose lines write their premiums at the position."""
    company = Company.of(trial.model, trial.position.theta, name)
    factor = company.premium_factor(trial.position.theta)
    lines = tuple(replace(line, premium=factor * line.premium) for line in company.lines)
    return replace(company, lines=lines)


def _line_causes(name: str, old: Line | None, new: Line | None) -> list[Cause]:
    if old is None or new is None:
        return [(Factor("removed" if old else "added", name),)]
    same = _same_fields(*_alike(old, new), _LINE)
    same["premium"] = _close(old.premium, new.premium) and old.expense_ratio == new.expense_ratio
    same["treaties"] = _same_cover(old, new)
    if old.claims and new.claims:
        rest = replace(new.claims, claims=old.claims.claims, listing=old.claims.listing)
        same["losses"] = (
            (old.attritional, old.uncertainty) == (new.attritional, new.uncertainty)
            and _same_claims(old.claims, new.claims)
            and rest == old.claims
        )
    causes: list[Cause] = [(Factor(part, name),) for part in same if not same[part]]
    if same["losses"] or (_can_cover(old, new.claims) and _can_cover(new, old.claims)):
        return causes
    return _joined(causes, lambda factor: factor.name in ("losses", "treaties"))


def _line_between(old: Line, new: Line, waiting: Collection[str]) -> Line:
    line = _undone(old, new, waiting, _LINE)
    return line if _can_cover(line, line.claims) else replace(line, claims=old.claims)


def _dependence(names: list[str], first: Company, second: Company) -> Dependence:
    """The first company's, among these lines. For a pair that it lacks, the second's or none."""
    matrix = np.eye(len(names))
    for company in (second, first):
        own = [line.name for line in company.lines]
        here = [place for place, name in enumerate(names) if name in own]
        there = [own.index(names[place]) for place in here]
        matrix[np.ix_(here, here)] = company.dependence.matrix(len(own))[np.ix_(there, there)]
    # Pieces of two correlation matrices need not make one. Then all are shrunk until they do.
    if (least := np.linalg.eigvalsh(matrix).min(initial=0)) < -1e-12:
        matrix = (matrix - least * np.eye(len(names))) / (1 - least)
    return first.dependence.model_copy(update={"correlation": tuple(map(tuple, matrix.tolist()))})


def _is_of(line: str, factor: Factor) -> bool:
    return factor.line == line


def _joined(causes: list[Cause], belongs: Callable[[Factor], bool]) -> list[Cause]:
    """The causes that have such a factor become one, in the place of the first."""
    members = [cause for cause in causes if any(map(belongs, cause))]
    kept = [cause for cause in causes if cause not in members[1:]]
    return [sum(members, ()) if cause in members else cause for cause in kept]


def _alike(old: Any, new: Any) -> tuple[Any, Any]:
    """Both values in the wider of their two classes, so that neither loses a field."""
    wider = type(new) if isinstance(new, type(old)) else type(old)
    one, other = (wider(**{f.name: getattr(v, f.name) for f in fields(v)}) for v in (old, new))
    return one, other


def _same_fields(old: Any, new: Any, holdings: Holdings) -> dict[str, bool]:
    """By factor. The fields under the name "" are passed over."""
    return {
        factor: all(getattr(old, name) == getattr(new, name) for name in names)
        for factor, names in _factors(new, holdings)
        if factor
    }


def _factors(value: Any, holdings: Holdings) -> Iterator[tuple[str, tuple[str, ...]]]:
    held = {name for names in holdings.values() for name in names}
    yield from holdings.items()
    yield from ((f.name.replace("_", " "), (f.name,)) for f in fields(value) if f.name not in held)


def _undone(old: Any, new: Any, factors: Collection[str], holdings: Holdings) -> Any:
    names = (name for factor, own in _factors(new, holdings) if factor in factors for name in own)
    return replace(new, **{name: getattr(old, name) for name in names})


def _can_cover(cover: RiskModel | Line, claims: RiskModel | None) -> bool:
    insured = claims and claims.listing is not None and claims.listing.sums_insured is not None
    return insured or all(treaty.per_claim is not None for treaty in cover.programme.treaties)


def _same_claims(old: RiskModel, new: RiskModel) -> bool:
    events: Any
    insured: Any
    events, insured = (
        [getattr(model.listing, name, None) for model in (old, new)]
        for name in ("starts", "sums_insured")
    )
    same_risks = any(sums is None for sums in insured) or np.array_equal(*insured)
    same_events = np.array_equal(*events) and old.occurrence_severity() == new.occurrence_severity()
    return old.claims == new.claims and same_events and same_risks


def _same_cover(old: RiskModel | Line, new: RiskModel | Line) -> bool:
    return old.programme == new.programme and all(
        _close(a.share, b.share) if a.premium is None else _close(a.premium, b.premium or 0.0)
        for a, b in zip(old.prices, new.prices, strict=True)
    )


def _close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-12)
