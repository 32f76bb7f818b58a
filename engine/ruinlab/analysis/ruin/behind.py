"""What lies behind a surface's cell: the run's own paths there, and the theory that applies."""

from numpy.typing import NDArray

from ruinlab.analysis.ruin.focus import Focus, Surface
from ruinlab.analysis.ruin.simulating import event_ids
from ruinlab.errors import RuinlabError
from ruinlab.model import Model, RiskModel
from ruinlab.simulation import (
    Causes,
    Fan,
    Story,
    SurplusPath,
    causes,
    entries_a_path,
    fan,
    replay,
    replays_faithfully,
    story,
)
from ruinlab.theory import approximations

_OTHER_PATHS = 8
_CLAIMS_REPLAYED = 5_000_000  # at most, unless two paths alone have more


def path_length(surface: Surface) -> float:
    """The claims and month ends of one path, which set the time that a replay takes."""
    return entries_a_path(surface.model, surface.horizon) if surface.model else 0.0


def example_paths(focus: Focus) -> list[SurplusPath]:
    """The run's first ruined paths in the cell, and its first others."""
    surface, cell = focus.surface, focus.cell
    most = max(1, int(_CLAIMS_REPLAYED / 2 / max(path_length(surface), 1)))
    first = range(min(surface.paths, _OTHER_PATHS + len(cell.ruined_paths)))
    others = [path for path in first if path not in cell.ruined_paths][:_OTHER_PATHS]
    numbers = [*cell.ruined_paths[:most], *others[:most]]
    return replay(_faithful(surface), surface.dataset, *focus.point, numbers, points=200)


def causes_in(focus: Focus) -> Causes | None:
    """Over all the selected cells."""
    dataset, (thetas, us) = focus.surface.dataset, focus.region
    if focus.selection is None:
        return causes(dataset, position=True)
    return causes(dataset.isel(theta=thetas, u=us))


def story_of(focus: Focus, number: int) -> Story:
    surface = focus.surface
    events = event_ids(surface.resolved) if surface.resolved else None
    return story(_faithful(surface), surface.dataset, *focus.point, number, events)


def fan_at(focus: Focus) -> Fan:
    return fan(_faithful(focus.surface), focus.surface.dataset, *focus.point)


def _faithful(surface: Surface) -> Model:
    if surface.model is None:
        raise RuinlabError("Paths are drawn again from the claims file,\nwhich was not found.")
    if not replays_faithfully(surface.model, surface.dataset):
        raise RuinlabError(
            "This version no longer draws the paths of this run.\nRepeat it to see them."
        )
    return surface.model


def classical(surface: Surface, theta: float) -> list[tuple[str, str, NDArray | None]]:
    """The key, name and values over u of each bound and approximation of ultimate ruin."""
    model = surface.model
    found = approximations(model, theta, surface.us) if isinstance(model, RiskModel) else ()
    return [(one.key, one.name, one.values) for one in found]
