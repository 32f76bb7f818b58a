"""`ruinlab stress`: the position under standard shocks."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from ruinlab.cli.options import AsJson, Scheduler, StoreFolder, Workers
from ruinlab.cli.output import print_json, print_notes, print_table
from ruinlab.cli.review_options import RUN_HELP, At, TrialPaths, swept_values

if TYPE_CHECKING:
    from ruinlab.analysis.stress.shocks import Outcome, Tornado


def _size(what: str) -> Any:
    return typer.Option(metavar="X", help=f"{what} 0 leaves the shock out.")


def stress(
    run: Annotated[str, typer.Argument(metavar="RUN", help=f"{RUN_HELP} Or a .toml study file.")],
    claim_size: Annotated[float | None, _size("Every claim ± this share. Default: 0.1.")] = None,
    claim_rate: Annotated[float | None, _size("Claims a year ± this share. Default: 0.1.")] = None,
    premium: Annotated[float | None, _size("The premium ± this share. Default: 0.05.")] = None,
    interest: Annotated[float | None, _size("Interest ± this much. Default: 0.01.")] = None,
    at: At = None,
    paths: TrialPaths = None,
    store: StoreFolder = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
) -> None:
    """Shock claim size, claim rate, premium and interest: ruin and capital under each."""
    from ruinlab.analysis.ruin.scenarios import choose_scenario
    from ruinlab.analysis.stress.shocks import METHOD, Shocks, StressTest
    from ruinlab.cli.progress import cluster_map
    from ruinlab.errors import RuinlabError
    from ruinlab.exhibits.review import tornado_table
    from ruinlab.store import Store
    from ruinlab.study import resolve_file
    from ruinlab.study.messages import as_study_error

    sizes = dict(zip(Shocks.model_fields, (claim_size, claim_rate, premium, interest), strict=True))
    with as_study_error("The shocks"):
        shocks = Shocks(**{name: size for name, size in sizes.items() if size is not None})
    if run.lower().endswith(".toml"):
        if at:
            raise RuinlabError("--at chooses a scenario of a stored run. Run the study first.")
        run_id, resolved, swept = None, resolve_file(run), {}
    else:
        stored = Store(store)
        run_id = stored.find(run).id
        dataset, resolved = stored.dataset(run_id), stored.resolved(run_id)
        swept = choose_scenario(dataset, swept_values(at, dataset))
    with cluster_map("Stressing", workers, scheduler) as parallel_map:
        tornado = StressTest(resolved, swept, shocks, paths).run(parallel_map)
    if as_json:
        unstored = [] if run_id else ["There is no run, as a study file was stressed."]
        facts = {"run": run_id, "swept": swept, **_document(tornado), "method": METHOD}
        print_json({**facts, "notes": [*tornado.notes, *unstored]})
    else:
        table = tornado_table(tornado)
        print(tornado.summary)
        print_table("", list(table.columns), table.values.tolist(), text_columns=2)
        print(METHOD)
    print_notes(tornado.notes)


def _document(tornado: "Tornado") -> dict[str, Any]:
    shocks = [
        {"input": swing.input, "shock": sign * swing.size, **_outcome(outcome)}
        for swing in tornado.swings
        for sign, outcome in ((-1, swing.down), (1, swing.up))
    ]
    facts = {key: getattr(tornado, key) for key in ("u", "horizon", "target", "paths")}
    return {**facts, "base": _outcome(tornado.base), "shocks": shocks}


def _outcome(outcome: "Outcome") -> dict[str, Any]:
    psi, capital = outcome.psi._asdict(), outcome.capital._asdict()
    return {"psi": psi, "capital": capital, "verdict": outcome.verdict}
