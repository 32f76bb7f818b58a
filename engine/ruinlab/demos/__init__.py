"""Demo studies. Their data is generated, by `python -m ruinlab.demos`."""

from pathlib import Path

FOLDER = Path(__file__).parent
FIRST = "fire"
"""The demo that an empty store opens on."""


def demo_files() -> dict[str, Path]:
    """The study files, by name."""
    return {file.stem: file for file in sorted(FOLDER.glob("*.toml"))}
