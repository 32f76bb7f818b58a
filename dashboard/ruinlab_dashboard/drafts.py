"""A draft is a study as it is being typed: plain tables that need not be valid yet."""

from __future__ import annotations

import tomllib
from typing import TYPE_CHECKING, Any

from ruinlab_dashboard import services

if TYPE_CHECKING:
    from ruinlab.study import ResolvedStudy, Study

Draft = dict[str, Any]


def from_study(study: Study) -> Draft:
    """The tables of the study's file."""
    from ruinlab.study import study_toml

    return tomllib.loads(study_toml(study))


def to_study(draft: Draft) -> Study:
    """The checked study, whose claims file is one that a browser may name."""
    from ruinlab.study import parse_study

    return services.confine(parse_study(draft))


def resolved(draft: Draft) -> ResolvedStudy:
    from ruinlab.study import resolve

    return resolve(to_study(draft))
