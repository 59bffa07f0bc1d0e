"""The `basin` benchmark on all 29 stocks, on which Stan takes most of a CPU hour."""

from bench_basin import against_stan


def measure(quick: bool) -> dict:
    return against_stan("", *((100, 50) if quick else (400, 800)))
