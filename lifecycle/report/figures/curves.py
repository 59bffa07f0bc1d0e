from lifecycle.plots.curves import curve_figure

__all__ = ["curve_figure"]
