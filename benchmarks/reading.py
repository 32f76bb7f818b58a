"""Reading a million claims: its time, and whether time and memory grow in step with the file."""

import io
import tracemalloc
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa

from benchmarks.timing import Row, at_most, best_time, best_times
from ruinlab.data import read_claims, read_events

_ROWS = 1_000_000


def claims_csv(rows: int, **dialect: str) -> bytes:
    generator = np.random.default_rng(1)
    days = pd.Timestamp("2010-01-01") + pd.to_timedelta(generator.integers(0, 3650, rows), "D")
    amounts = generator.lognormal(8, 1.5, rows).round(2)
    frame = pd.DataFrame({"date": days, "region": "North", "amount": amounts})
    return frame.to_csv(index_label="id", **dialect).encode()


def events_csv(rows: int) -> bytes:
    generator = np.random.default_rng(1)
    means = generator.lognormal(10, 2, rows)
    figures = {"PERSPVALUE": 1, "STDDEVI": 0.4, "STDDEVC": 0.2, "EXPVALUE": 12}
    frame = pd.DataFrame({name: (share * means).round(2) for name, share in figures.items()})
    frame["RATE"] = generator.uniform(0, 1e-5, rows)
    return frame.to_csv(index_label="EVENTID", float_format="%.8g").encode()


def peak_bytes(data: bytes) -> int:
    """Python's and NumPy's peak, plus Arrow's."""
    usual = pa.default_memory_pool()
    counting = pa.proxy_memory_pool(usual)
    pa.set_memory_pool(counting)
    tracemalloc.start()
    try:
        read_claims(data)
        return tracemalloc.get_traced_memory()[1] + counting.max_memory()
    finally:
        tracemalloc.stop()
        pa.set_memory_pool(usual)


def measure() -> Iterator[Row]:
    small, large = claims_csv(_ROWS // 10), claims_csv(_ROWS)
    european = claims_csv(_ROWS, sep=";", decimal=",", date_format="%d.%m.%Y")
    tenth, whole, with_commas, floor = best_times(
        *(partial(read_claims, data) for data in (small, large, european)),
        lambda: pd.read_csv(io.BytesIO(large), parse_dates=["date"]),
        repeats=2,
    )
    yield at_most("a million-row CSV", whole, 5, " s")
    yield at_most("the same, over pandas told its dialect", whole / floor, 6)
    yield at_most("with semicolons and decimal commas, over plain", with_commas / whole, 2)
    yield at_most("time to read ten times the rows", whole / tenth, 11)
    yield at_most("memory to read ten times the rows", peak_bytes(large) / peak_bytes(small), 11)
    yield at_most(
        "500,000 events", best_time(partial(read_events, events_csv(_ROWS // 2)), 1), 5, " s"
    )
