from ruinlab.store import Store
from small_runs import stored_run


def test_a_visitor_reads_the_capital_at_a_level_typed_in_per_cent(visit, server):
    visitor = visit(page="capital", run=stored_run(Store(server.store), name="capital").id)
    visitor.sees("One-year capital, VaR 99.5%")
    visitor.type("VaR level", 99)
    visitor.sees("exceeded in 1 year in 100")
    assert sum(visitor.layers(".capital-loss")[0]["data"]["top"]) > 0.9
