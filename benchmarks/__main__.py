"""Runs the benchmarks named on the command line, or all, and prints a Markdown table."""

import os
import pkgutil
import sys
from importlib import import_module
from pathlib import Path


def main(asked: list[str]) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    if unknown := set(asked) - set(names):
        print(f"There is no benchmark {', '.join(sorted(unknown))}.", file=sys.stderr)
        return 2
    print("| measure | result | target | |\n| --- | --- | --- | --- |")
    missed = False
    for name in asked or [name for name in names if not name.startswith("_")]:
        for row in getattr(import_module(f"benchmarks.{name}"), "measure", tuple)():
            missed |= not row.met
            verdict = "" if row.met else "missed"
            print(f"| {row.measure} | {row.value} | {row.target} | {verdict} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
