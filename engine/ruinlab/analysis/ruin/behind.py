"""What lies behind a surface's cell: the run's own paths there, and the theory that applies."""

from numpy.typing import NDArray

from ruinlab.analysis.ruin.focus import Focus, Surface
from ruinlab.errors import RuinlabError
from ruinlab.model import RiskModel
from ruinlab.simulation import SurplusPath, replay, replays_faithfully
from ruinlab.theory import approximations

_OTHER_PATHS = 8
_CLAIMS_REPLAYED = 5_000_000  # at most, unless two paths alone have more


def claims_a_path(surface: Surface) -> float:
    return surface.model.claim_rate * surface.horizon if surface.model else 0.0


def example_paths(focus: Focus) -> list[SurplusPath]:
    """The run's first ruined paths in the cell, and its first others."""
    surface, cell = focus.surface, focus.cell
    most = max(1, int(_CLAIMS_REPLAYED / 2 / max(claims_a_path(surface), 1)))
    first = range(min(surface.paths, _OTHER_PATHS + len(cell.ruined_paths)))
    others = [path for path in first if path not in cell.ruined_paths][:_OTHER_PATHS]
    return _replayed(focus, [*cell.ruined_paths[:most], *others[:most]], points=200)


def _replayed(focus: Focus, numbers: list[int], points: int) -> list[SurplusPath]:
    model, dataset = focus.surface.model, focus.surface.dataset
    if model is None:
        raise RuinlabError("Paths are drawn again from the claims file,\nwhich was not found.")
    if not replays_faithfully(model, dataset):
        raise RuinlabError(
            "This version no longer draws the paths of this run.\nRepeat it to see them."
        )
    return replay(model, dataset, *focus.point, numbers, points=points)


def classical(surface: Surface, theta: float) -> list[tuple[str, str, NDArray | None]]:
    """The key, name and values over u of each bound and approximation of ultimate ruin."""
    model = surface.model
    found = approximations(model, theta, surface.us) if isinstance(model, RiskModel) else ()
    return [(one.key, one.name, one.values) for one in found]
