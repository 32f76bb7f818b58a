import io

import pandas as pd
import pytest

from ruinlab.store import Store
from small_runs import stored_run


def test_a_visitor_drags_a_layer_and_marks_a_premium_on_the_surface(visit, server):
    run = stored_run(Store(server.store), name="losses")
    visitor = visit(page="losses", run=run.id)
    visitor.sees("TVaR 99.5%")
    for plot in (".loss-density", ".loss-exceedance", ".limit-factors", ".exposure-curve"):
        if plot == ".limit-factors":
            visitor.page.get_by_role("tab", name="A layer").click()
        assert any(len(layer["data"].get("y", ())) > 100 for layer in visitor.layers(plot))

    severity = max(visitor.layers(".severity-curve"), key=lambda layer: len(layer["data"]["x"]))
    amounts = severity["data"]["x"]
    visitor.drag(".severity-curve", (amounts[30], 0.1), (amounts[70], 0.01))
    visitor.sees("Chance of exhaustion in a year")
    retention, limit = (float(visitor.field(name).input_value()) for name in ("Retention", "Limit"))
    assert (retention, retention + limit) == pytest.approx((amounts[30], amounts[70]), rel=0.05)

    visitor.page.get_by_role("tab", name="Premiums").click()
    visitor.sees("Ultimate ruin")
    name, content = visitor.download("Download CSV")
    premiums = pd.read_csv(io.BytesIO(content), index_col=0)
    assert name == "premiums.csv"
    assert premiums.loc["Expected value, θ = 0.2", "θ"] == pytest.approx(0.2)

    visitor.page.get_by_text("Expected value, θ = 0.2").click()
    visitor.sees("θ = 20% is marked")
    visitor.go("Surface")
    visitor.until(
        lambda: any(
            "Expected value" in "".join(layer["data"].get("text", ()))
            for layer in visitor.layers(".ruin-surface")
        )
    )
