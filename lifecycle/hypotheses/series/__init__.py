"""The mortality that one life-cycle model and one passage model leave to be explained: a class for each source."""

from lifecycle.hypotheses.series import alpha, basin, delta, logged, published  # noqa: F401 (each adds its kind)
from lifecycle.hypotheses.series.base import DrawSettings, MortalitySeries, Window, by_brood_year
from lifecycle.hypotheses.series.delta import distinct_places, places

__all__ = ["DrawSettings", "MortalitySeries", "Window", "by_brood_year", "distinct_places", "places"]
