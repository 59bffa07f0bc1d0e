"""Productivity against hatchery share across populations, after Chilcote, Goodson & Falcy (2011)."""

from lifecycle.hypotheses.populations.ancova import CHILCOTE_MODELS, HatcheryEffect, hatchery_effect
from lifecycle.hypotheses.populations.search import IndexSearch, SearchRules, search_indices
from lifecycle.hypotheses.populations.share import index_check, mean_hatchery_share

__all__ = [
    "CHILCOTE_MODELS",
    "HatcheryEffect",
    "IndexSearch",
    "SearchRules",
    "hatchery_effect",
    "index_check",
    "mean_hatchery_share",
    "search_indices",
]
