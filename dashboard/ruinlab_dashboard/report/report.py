"""The report's sections, in their order."""

from ruinlab.parallel import ParallelMap, serial_map
from ruinlab_dashboard.report import basis, front_page, results
from ruinlab_dashboard.report.evidence import Evidence
from ruinlab_dashboard.report.typesetting import typeset

_SECTIONS = {
    "Conclusion": front_page.conclusion,
    "The surface": results.surface,
    "Behind the figure": results.drill_down,
    "One-year capital": results.one_year,
    "What moved, and why": results.comparison,
    "Stress": results.stress,
    "Assumptions": basis.assumptions,
    "Claims and their fit": basis.fit,
    "Self-checks": basis.checks,
    "Notes": basis.notes,
    "Repeating this run": basis.repetition,
}


class Report(Evidence):
    def run(self, parallel_map: ParallelMap = serial_map) -> str:
        """The report's HTML."""
        self.gather(parallel_map)
        return typeset(
            self.record, {title: list(write(self)) for title, write in _SECTIONS.items()}
        )
