"""Tests of a projection on the past: fit to early years, project the rest, and compare with what was observed."""

from lifecycle.projection.hindcasts.single import Hindcast, check_last_year, hindcast

__all__ = ["Hindcast", "check_last_year", "hindcast"]
