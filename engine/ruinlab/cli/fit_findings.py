"""What `ruinlab fit` works out: the fits, their intervals, and the ruin under each."""

from dataclasses import dataclass, field
from pathlib import Path

from ruinlab.analysis.fit import uncertainty as doubt
from ruinlab.errors import NoSolverError
from ruinlab.fitting import Assessment, ParameterIntervals, parameter_intervals
from ruinlab.parallel import ParallelMap
from ruinlab.study import ResolvedStudy


@dataclass
class Findings:
    """Filled in step by step, as far as the flags ask."""

    assessment: Assessment
    notes: list[str]
    intervals: dict[str, ParameterIntervals] = field(default_factory=dict)
    resolved: ResolvedStudy | None = None
    by_law: tuple[doubt.RuinUnderLaw, ...] = ()
    ruin_interval: doubt.RuinInterval | None = None
    study: Path | None = None

    def add_ruin(self, resolved: ResolvedStudy) -> None:
        try:
            self.by_law = doubt.ruin_by_law(resolved, self.assessment.threshold)
            self.resolved = resolved
        except NoSolverError as error:
            self.notes.append(f"Ruin is not compared by law. {error}")
        self.notes += resolved.notes

    def add_intervals(self, replicates: int, parallel_map: ParallelMap) -> None:
        for fit in (assessed.fit for assessed in self.assessment.fits if assessed.fit.at_maximum):
            self.intervals[fit.name] = parameter_intervals(
                fit, replicates, parallel_map=parallel_map
            )
            self.notes += self.intervals[fit.name].notes(fit.name)
        if self.resolved is not None:
            self.ruin_interval = doubt.ruin_interval(self.resolved, replicates, parallel_map)
            self.notes += self.ruin_interval.notes

    @property
    def all_notes(self) -> list[str]:
        found = self.assessment
        notes = [*found.data.notes, *(note for fit in found.fits for note in fit.notes)]
        notes += found.comparison_notes
        if found.data.rate is None and self.resolved is None and self.study is None:
            notes.append("There is no claim rate, as the file has no dates: give --duration.")
        if found.counts is None:
            notes += found.count_notes
        else:
            notes += [fit.note for fit in found.counts.fits if fit.note]
        return list(dict.fromkeys(notes + self.notes))
