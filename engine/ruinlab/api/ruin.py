"""`ruinlab.simulate` and `ruinlab.solve`."""

from typing import TYPE_CHECKING

import xarray as xr

from ruinlab.analysis.ruin import solve_resolved
from ruinlab.api.arguments import StudyLike, resolved_study
from ruinlab.cluster.running import simulate_on

if TYPE_CHECKING:
    from distributed import Client


def simulate(study: StudyLike, client: "Client | None" = None) -> xr.Dataset:
    """The probability, time and depth of ruin over the study's grid, by Monte Carlo.

    Args:
        study: A `Study`, or the path of a study file.
        client: A `distributed.Client`, whose workers need the same version of ruinlab but none
            of the study's files. Without it the work is done in this thread, to the same bits.

    Returns:
        A dataset with any swept dimensions first. `psi` (theta, u, time) is the probability of
        ruin by that time, between `psi_low` and `psi_high` with 95% confidence. `capital` (theta)
        and `loading` (u) meet the target by the horizon; `mean_ruin_time` and `mean_deficit`
        (theta, u) are given ruin. Each is there again at the study's own position, under the
        prefix `position_`. Nothing is stored.

    Raises:
        RuinlabError: The study cannot be used. The message names the key.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate({
        ...     "claims": {"law": "exponential", "mean": 1},
        ...     "arrivals": {"rate": 10},
        ...     "position": {"theta": 0.25, "u": 10},
        ...     "grid": {"theta": [0.1, 0.25], "u": [0, 10], "horizon": 20},
        ...     "simulation": {"paths": 20_000},
        ... })
        >>> run = ruinlab.simulate(study)
        >>> round(float(run.psi.sel(theta=0.25, u=10, time=20)), 2)
        0.11
    """
    return simulate_on(resolved_study(study), client)


def solve(study: StudyLike) -> xr.Dataset:
    """Ruin over the study's grid without simulation, with a bound on each numerical error.

    Args:
        study: A `Study`, or the path of a study file.

    Returns:
        A dataset with any swept dimensions first: `psi_ultimate` and `psi_ultimate_error`
        (theta, u), and `adjustment_coefficient` and `capital_ultimate` (theta). For Poisson
        arrivals without interest it also has ruin by each time, `psi_horizon` and
        `psi_horizon_error` (theta, u, time), and `capital_horizon` (theta, time); for exponential
        claims, `psi_exact` is the closed form at the horizon. The attribute `theory_notes` is a
        JSON list of why a value is NaN or a variable is absent.

    Raises:
        RuinlabError: The study cannot be used, or its model has no solver. The message names
            the key or the feature.

    Example:
        >>> import ruinlab
        >>> study = ruinlab.Study.model_validate({
        ...     "claims": {"law": "exponential", "mean": 1},
        ...     "arrivals": {"rate": 10},
        ...     "grid": {"theta": [0.25], "u": [0, 10], "horizon": 1},
        ... })
        >>> solved = ruinlab.solve(study)
        >>> solved.psi_ultimate.values.round(4).tolist()
        [[0.8, 0.1083]]
        >>> solved.psi_horizon.sel(time=1).values.round(4).tolist()
        [[0.729, 0.0209]]
    """
    return solve_resolved(resolved_study(study))
