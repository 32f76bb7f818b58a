"""How soon the command line answers."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.timing import Row, at_most, best_time


def measure() -> Iterator[Row]:
    command = [Path(sys.executable).with_name("ruinlab"), "--help"]
    seconds = best_time(partial(subprocess.check_output, command), repeats=7)
    yield at_most("`ruinlab --help`", seconds, 0.3, " s")
