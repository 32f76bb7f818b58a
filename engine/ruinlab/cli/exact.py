"""`ruinlab exact`: what theory says of a study, without simulation."""

from ruinlab.cli.options import AsJson, StudyFile
from ruinlab.cli.output import show


def exact(study: StudyFile, as_json: AsJson = False) -> None:
    """Solve for ultimate ruin, the adjustment coefficient and the capital, without simulation."""
    from ruinlab.analysis.ruin import solve_resolved
    from ruinlab.exhibits.theory import ExactResult
    from ruinlab.study import resolve_file

    resolved = resolve_file(study)
    show(ExactResult(solve_resolved(resolved), resolved), as_json)
