from ruinlab.theory import finite_time_ruin
from small_runs import small_study


def exponential_ruin(u=8.0, premium=5.0, mean=1.0, rate=4.0):
    """Ruin in the small study's five years, by the closed form, which Seal's solver never uses."""
    model = small_study(claims={"mean": mean}, arrivals={"rate": rate}).model
    return finite_time_ruin(model, model.loading(premium), u, 5.0).item()
