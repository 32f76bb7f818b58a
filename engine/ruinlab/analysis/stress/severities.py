"""Capital under other severities, for a model that theory cannot solve: each rival is simulated."""

from collections.abc import Iterator
from contextlib import suppress

from ruinlab.analysis.fit import assess_study
from ruinlab.analysis.ruin import Swept
from ruinlab.analysis.trials import Outcome, Trial, Trials
from ruinlab.errors import RuinlabError
from ruinlab.model import Model
from ruinlab.parallel import ParallelMap
from ruinlab.study import ResolvedStudy, parse_study, resolve, study_tables
from ruinlab.study.files import with_changes
from ruinlab.study.resolving import dimension

_MOST_LINES, _MOST_FITS = 3, 4


def rival_severities(
    resolved: ResolvedStudy, swept: Swept, paths: int | None, parallel_map: ParallelMap
) -> dict[tuple[str, str], Outcome]:
    """By line and severity, one line changed at a time; the study's own is under ("", "").

    The rivals are a claims file's best fits and its own amounts, for the lines with the most
    claims from a file. The company's premium is held, and treaties are priced anew.
    """
    base = Trial.of(resolved, swept)
    expected = {
        name: line.claims.expected_claims
        for name, line, read in zip(
            resolved.line_names, resolved.company.lines, resolved.sources, strict=True
        )
        if line.claims and read.claims and read.claims.data
    }
    trials = {("", ""): base}
    for name in sorted(expected, key=expected.__getitem__, reverse=True)[:_MOST_LINES]:
        trials |= {(name, rival): base.with_model(m) for rival, m in _rivals(resolved, swept, name)}
    every = [*trials.values()]
    outcomes = Trials.suiting(every, resolved, paths).run(every, parallel_map, with_capital=True)
    return dict(zip(trials, outcomes, strict=True))


def _rivals(resolved: ResolvedStudy, swept: Swept, line: str) -> Iterator[tuple[str, Model]]:
    study, place = resolved.written, resolved.line_place(line)
    table, own = study.losses[place].claims, resolved.study.losses[place].claims
    assert table and own
    reading = table.model_dump(mode="json", exclude={*table.parameters, "exponentials"})
    scenario = {key: swept[dimension(key)] for key in study.sweep if swept} | {"sweep": None}
    assessed = assess_study(resolved, line).leading(own.law, _MOST_FITS + 1)
    whole = [fit.name for fit in assessed if fit.threshold is None]
    for severity in (name for name in [*whole, "empirical"] if name != own.law):
        changes = scenario | {study.key(place, "claims"): reading | {"law": severity}}
        # A fit may have an infinite mean, and a surplus treaty takes only the file's own claims.
        with suppress(RuinlabError):
            yield severity, resolve(parse_study(with_changes(study_tables(study), changes))).model
