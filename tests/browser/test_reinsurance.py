import math
import re
from urllib.parse import parse_qsl

import pytest

from reinsured import LOMAX, layer, tables
from ruinlab.study import parse_study
from ruinlab_dashboard.links import query
from ruinlab_dashboard.session import Session


def open_draft(visit, page, draft):
    return visit(**dict(parse_qsl(query(Session(page=page, draft=draft)))))


def drawn(visitor, where, label):
    return next(layer["data"] for layer in visitor.layers(where) if layer["label"] == label)


def test_a_programme_is_built_drawn_and_compared(visit):
    v = open_draft(visit, "Reinsurance", tables(claims=LOMAX, rate=1))
    v.sees("heavy-tailed")
    v.press("Add treaty")
    v.type("Retention", 5)
    v.type("Limit", "")
    v.type("Price: loading", "40%")
    v.sees("0.1321")
    v.sees("the cover brings it back")
    v.until(lambda: "1: unlimited xs 5" in " ".join(v.layers(".tower")[0]["data"]["tips"]))

    v.press("Compare")
    v.sees("Capital saved at 5%")
    for surface in (".surface-before", ".surface-after", ".surface-difference"):
        assert v.layers(surface)
    v.tap(".surface-after", 0.2, 10)
    v.until(lambda: "θ = 20%, u = 10: ruin in 3 years went from" in v.text(".comparison-summary"))


def test_a_search_is_cancelled_then_finished_and_a_point_of_its_frontier_adopted(visit):
    v = open_draft(visit, "Reinsurance", tables(layer(6)))
    v.type("Paths", 20_000_000)
    v.press("Optimise")
    v.sees("Trying programmes")
    v.press("Cancel")
    v.sees("Cancelled.")

    v.choose("Objective", "Greatest adjustment coefficient")
    v.press("Optimise")
    v.sees(re.compile(r"greatest adjustment coefficient is 0\.2265"))
    (best,) = parse_study(v.download("Save the best as a study")[1]).reinsurance
    assert best.retention == pytest.approx(math.log(1.4) / 0.2265, rel=1e-3)

    frontier = drawn(v, ".frontier", "Frontier")
    place = len(frontier["tips"]) // 3
    v.tap(".frontier", frontier["x"][place], frontier["y"][place])
    name = frontier["tips"][place].splitlines()[0]
    v.sees(f"Adopted: {name}.")
    v.until(lambda: v.field("Retention").input_value() == name.split()[-1])


def test_the_portfolio_demo_fans_out_with_and_without_cover(visit):
    v = open_draft(visit, "Growth", tables(growth={"paths": 200}))
    v.sees("With a wealth of 5 ")
    v.press("Portfolio demo")
    v.sees("of wealth on each loss")
    v.until(lambda: "Year 30" in [layer["label"] for layer in v.layers(".policy")])
    medians = [drawn(v, f".fan-{name}", "Median")["y"] for name in ("programme", "best")]
    assert [(len(median), median[0]) for median in medians] == [(31, 100), (31, 100)]
    assert v.until(lambda: len(drawn(v, ".growth-rates", "Time")["x"]) == 3)
    assert drawn(v, ".retention", "Loading 20%")["y"][4] == pytest.approx(0.197, abs=1e-3)
    assert drawn(v, ".growth-ruin", "Uninsured")["y"][-1] > 0.01
