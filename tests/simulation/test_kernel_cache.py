"""A lasting NUMBA_CACHE_DIR serves a kernel only to the code that compiled it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import ruinlab

SCRIPT = """
import numpy as np
from ruinlab.simulation.returns import year_of_motion as kernel
motion = np.zeros(3)
kernel(np.uint64(1), 0, 0, motion)
print(sum(kernel.stats.cache_hits.values()), *motion[1:])
"""


def test_a_change_in_another_file_than_the_kernels_own_is_compiled(tmp_path):
    package = tmp_path / "ruinlab"
    ignored = shutil.ignore_patterns("*.nbi", "*.nbc")
    shutil.copytree(Path(ruinlab.__file__).parent, package, ignore=ignored)
    (package / "simulation" / "__init__.py").write_text("")  # only to start sooner
    environment = {**os.environ, "PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path)}

    def run():
        command = [sys.executable, "-c", SCRIPT]
        return tuple(map(float, subprocess.check_output(command, env=environment).split()))

    _, middle, end = run()
    assert run() == (1, middle, end)
    draws, helper = package / "model" / "draws.py", "return _normal_from(_bits(counter))"
    assert draws.read_text().count(helper) == 1
    draws.write_text(draws.read_text().replace(helper, f"{helper} * 2"))
    assert run() == (0, 2 * middle, 2 * end)
