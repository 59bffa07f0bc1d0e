"""Kept for programs that import `figures.curves`. The figures are in `lifecycle.plots`."""
