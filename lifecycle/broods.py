"""Kept for programs that import `lifecycle.broods`. Run reconstruction is in `lifecycle.fish.broods`."""

from lifecycle.fish.broods import mean_ages, reconstruct_broods

__all__ = ["mean_ages", "reconstruct_broods"]
