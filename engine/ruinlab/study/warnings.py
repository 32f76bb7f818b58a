"""Where a study's answer may be far off."""

from typing import TYPE_CHECKING

from ruinlab.model.warning import ModelWarning

if TYPE_CHECKING:
    from ruinlab.study.resolving import ResolvedStudy


def study_warnings(resolved: "ResolvedStudy") -> tuple[ModelWarning, ...]:
    return tuple(
        w
        for s in resolved.sources
        if s.claims and s.arrivals
        for w in s.claims.warnings(s.arrivals.rate)
    )
