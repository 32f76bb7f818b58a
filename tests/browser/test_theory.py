import numpy as np

from ruinlab.store import Store
from small_runs import stored_run


def test_the_theory_tab_draws_the_closed_form_and_shows_the_checks(visit, server):
    run = stored_run(Store(server.store), name="theory")
    user = visit(run=run.id, tab="Theory")
    user.sees("ψ(u) = 0.8·e^(−0.2·u)")
    exact = user.layers(".theory-curves")[0]["data"]
    np.testing.assert_allclose(exact["y"], 0.8 * np.exp(-0.2 * np.array(exact["x"])))
    assert len(user.layers(".adjustment-equation")) >= 3
    user.sees("On the exact finite-time value: passed")
