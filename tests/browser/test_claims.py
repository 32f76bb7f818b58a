import numpy as np
import pytest

from ruinlab.store import Store

AMOUNTS = np.round(np.random.default_rng(9).lognormal(7.5, 0.9, 120), 2)


def german_listing():
    """Semicolons, decimal commas, grouped thousands, a title, an ID column and a total."""

    def written(amount):
        return f"{amount:,.2f} €".translate(str.maketrans(",.", ".,"))

    rows = [
        f"{1000 + n};{1 + n % 28:02}.{1 + n % 12:02}.{2014 + n // 12};{written(amount)}"
        for n, amount in enumerate(AMOUNTS)
    ]
    lines = ["Schäden;;", "Nr;Datum;Betrag", *rows, f"Summe;;{written(AMOUNTS.sum())}"]
    return "\r\n".join(lines).encode("cp1252")


def test_a_semicolon_decimal_comma_upload_becomes_a_brushed_surface(visit, server, tmp_path):
    (tmp_path / "schaeden.csv").write_bytes(german_listing())
    v = visit(page="claims")
    v.upload("Upload a claims file", tmp_path / "schaeden.csv")
    v.sees('amounts from "Betrag"')

    def plotted_claims():
        points = [layer for layer in v.layers(".fit-qq") if layer["glyph"] == "Scatter"]
        return len(points[0]["data"]["y"]) == len(AMOUNTS) and list(points[0]["data"]["y"])

    assert v.until(plotted_claims) == pytest.approx(sorted(AMOUNTS))
    for plot in ("tail", "density", "mean-excess", "hill"):
        assert "claims" in [layer["label"] for layer in v.layers(f".fit-{plot}")]

    v.type("Loss ratio", "60%")
    v.type("Expense ratio", "25%")
    v.type("Capital u", 40_000)
    v.press("Use this fit")
    store = Store(server.store)
    (run,) = v.until(lambda: store.runs(name="schaeden"))
    # The premium is set on the file's own claims, and the loading on the lognormal's mean.
    fitted_mean = np.exp(np.log(AMOUNTS).mean() + np.log(AMOUNTS).var() / 2)
    theta = 1.25 * AMOUNTS.mean() / fitted_mean - 1
    assert (run.u, run.theta) == pytest.approx((40_000, theta), rel=1e-5)
    claims = store.resolved(run.id).study.claims
    assert claims.law == "lognormal"
    assert claims.parameters["mu"] == pytest.approx(np.log(AMOUNTS).mean())

    v.until(lambda: run.id in v.page.url)
    v.drag(".ruin-surface", (0.1, 10_000), (0.2, 30_000))
    v.until(lambda: "cells" in v.text(".selection-summary"))
    assert "10%" in v.text(".selection-summary") and "20%" in v.text(".selection-summary")
