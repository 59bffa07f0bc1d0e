"""Tests of a projection on the past: fit to early years, project the rest, and compare with what was observed."""

from lifecycle.projection.hindcasts.rolling import rolling_hindcast
from lifecycle.projection.hindcasts.single import Hindcast, check_last_year, hindcast
from lifecycle.projection.hindcasts.skill import RollingHindcast

__all__ = ["Hindcast", "RollingHindcast", "check_last_year", "hindcast", "rolling_hindcast"]
