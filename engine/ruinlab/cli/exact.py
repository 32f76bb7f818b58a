"""`ruinlab exact`: what theory says of a study, without simulation."""

from ruinlab.cli.options import AsJson, StudyFile
from ruinlab.cli.output import print_json, print_notes


def exact(study: StudyFile, as_json: AsJson = False) -> None:
    """Solve for ultimate ruin, the adjustment coefficient and the capital, without simulation."""
    from ruinlab.analysis.ruin.solving import solve_resolved, theory_notes
    from ruinlab.cli import exact_result
    from ruinlab.study import resolve_file

    resolved = resolve_file(study)
    solved = solve_resolved(resolved)
    notes = [*resolved.notes, *theory_notes(solved)]
    print_notes(notes)
    if as_json:
        print_json({**exact_result.document(solved, resolved), "notes": notes})
    else:
        exact_result.print_solution(solved, resolved)
