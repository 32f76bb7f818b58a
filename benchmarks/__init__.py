"""Speed and memory, as ratios in one run: `uv run --group benchmark python -m benchmarks`."""
