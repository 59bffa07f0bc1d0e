"""Reading at the usual size and at ten times that: growth in CPU time and memory, and time beside pandas."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.fish.broods import reconstruct_broods
from lifecycle.inputs import read_returns, read_series

YEARS = 60


def _returns(stocks: int) -> pd.DataFrame:
    rng, rows = np.random.default_rng(0), stocks * YEARS
    return pd.DataFrame(
        {
            "stock": np.repeat([f"Simulated {i}" for i in range(stocks)], YEARS),
            "year": np.tile(np.arange(1950, 1950 + YEARS), stocks),
            "spawners": rng.integers(1, 20_000, rows),
            "harvest_rate": rng.uniform(0, 0.6, rows).round(4),
            **{f"age_{age}": rng.random(rows).round(4) for age in (3, 4, 5)},
        }
    )


def _broods(path: Path) -> pd.DataFrame:
    return reconstruct_broods(read_returns(path))


def _jobs(folder: Path, size: int) -> dict[str, tuple[Callable[[], object], Callable[[], object]]]:
    """For each kind of file, our whole job and pandas' bare read of the same file."""
    text, book, flow = folder / "returns.csv", folder / "returns.xlsx", folder / "flow.txt"
    _returns(size).to_csv(text, index=False)
    _returns(size // 6).to_excel(book, index=False)
    days = pd.date_range("1700-01-01", periods=size * 100)
    values = np.random.default_rng(0).integers(50, 900, len(days)) * 1000
    daily = {"site_no": 1, "datetime": days, "1_00060_00003": values, "1_00060_00003_cd": "A"}
    pd.DataFrame(daily).to_csv(flow, sep="\t", index=False)
    return {
        "returns_csv": (partial(_broods, text), partial(pd.read_csv, text)),
        "returns_xlsx": (partial(_broods, book), partial(pd.read_excel, book)),
        "daily_flow": (
            partial(read_series, flow, format="usgs-rdb", months=[4, 5, 6]),
            partial(pd.read_csv, flow, sep="\t", parse_dates=["datetime"]),
        ),
    }


def _seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return max(min(times), 1e-3)  # Windows' clock can report 0


def _peak_mb(job: Callable[[], object]) -> float:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(quick: bool) -> dict[str, dict[str, float]]:
    """The usual size is 180 stocks x 60 years as CSV, 30 stocks as a workbook, and 18,000 days of flow."""
    usual, figures = 18 if quick else 180, {}
    with tempfile.TemporaryDirectory() as folder:
        small = {name: (_seconds(job), _peak_mb(job)) for name, (job, _) in _jobs(Path(folder), usual).items()}
        for name, (job, baseline) in _jobs(Path(folder), 10 * usual).items():
            seconds, memory = _seconds(job), _peak_mb(job)
            figures[name] = {
                "seconds_1x": small[name][0],
                "seconds_10x": seconds,
                "time_growth": seconds / small[name][0],
                "peak_mb_10x": memory,
                "memory_growth": memory / small[name][1],
                "time_over_pandas_read": seconds / _seconds(baseline),
            }
    return {name: {key: round(value, 2) for key, value in found.items()} for name, found in figures.items()}
