"""CPU time and memory to write a report of 30 figures and 50 tables, at 1 and 10 times the usual rows.

The baseline is the same figures and tables saved with plain savefig, to_csv and to_excel.
"""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from lifecycle.plots.canvas import new_figure
from lifecycle.report.document import Figure, Part, Report, Table
from lifecycle.report.files import write_files

ROWS = 200


def _report(figures: int, tables: int, rows: int) -> Report:
    rng = np.random.default_rng(1)
    report = Report("Benchmark", simulated=True)
    for i in range(figures):
        figure, axes = new_figure(1, 2)
        for ax in axes:
            ax.plot(np.arange(1950, 2000), rng.normal(size=(50, 3)))
            ax.set(xlabel="Brood year", ylabel="ln(R/S)")
        report.add(Part.RESULTS, f"Figure {i}", Figure(f"figure_{i}", figure, "A figure."))
    for i in range(tables):
        frame = pd.DataFrame(rng.normal(size=(rows, 6))).add_prefix("value_")
        frame.insert(0, "brood_year", 1950 + np.arange(rows) % 50)
        frame.insert(0, "stock", [f"Stock {row // 50}" for row in range(rows)])
        report.add(Part.RESULTS, f"Table {i}", Table(f"table_{i}", frame, "A table."))
    return report


def _plain(report: Report, folder: Path) -> None:
    with pd.ExcelWriter(folder / "tables.xlsx") as book:
        for block in (block for section in report.sections for block in section.blocks):
            if isinstance(block, Figure):
                block.figure.savefig(folder / f"{block.name}.png", dpi=160)
            elif isinstance(block, Table):
                block.frame.to_csv(folder / f"{block.name}.csv", index=False)
                block.frame.to_excel(book, sheet_name=block.name, index=False)


def _seconds(write: Callable[[Report, Path], object], report: Report) -> float:
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        write(report, Path(folder))
        return time.process_time() - start


def _peak_mb(report: Report) -> float:
    """Python's and NumPy's allocations beyond the report itself; tracing is slow, so it is not timed."""
    tracemalloc.start()
    _seconds(write_files, report)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure(quick: bool) -> dict[str, float]:
    figures, tables = (2, 3) if quick else (30, 50)
    _seconds(write_files, _report(1, 1, 10))  # load fonts and templates
    baseline = _seconds(_plain, _report(figures, tables, ROWS))
    seconds = [_seconds(write_files, _report(figures, tables, ROWS * size)) for size in (1, 10)]
    memory = [_peak_mb(_report(0, tables, ROWS * size)) for size in (1, 10)]
    return {
        "ratio": baseline / seconds[0],
        "baseline_seconds": baseline,
        "seconds_1x": seconds[0],
        "seconds_10x": seconds[1],
        "time_growth": seconds[1] / seconds[0],
        "tables_peak_mb_1x": memory[0],
        "tables_peak_mb_10x": memory[1],
        "memory_growth": memory[1] / memory[0],
    }
