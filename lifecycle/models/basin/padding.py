"""Lets a refit share the compilation of a larger fit, by giving its arrays that fit's shapes.

JAX compiles once for each set of shapes. So a refit to fewer stocks or years gets empty ones at the end of every axis.
The masks of `inputs` keep them out of the density, and the sampler holds their coordinates at 0.
"""

from typing import Any

import numpy as np

_NEUTRAL = {"upstream_survival": 1.0}  # what an empty cell holds, if not 0


def padded_like(own: Any, larger: Any, name: str = "") -> Any:
    """`own`, with each array in its named tuples at least as large as that of `larger`."""
    if larger is None or isinstance(larger, dict):  # a dictionary holds the curve's switches
        return own
    if isinstance(larger, tuple):
        fields: Any = larger
        parts = [padded_like(getattr(own, field, None), getattr(larger, field), field) for field in fields._fields]
        return type(larger)(*parts)
    if own is None:  # such as broodstock, before any was taken
        return np.zeros_like(larger)
    if own.ndim == 0:
        return own
    more = [(0, max(wanted - size, 0)) for size, wanted in zip(own.shape, larger.shape, strict=True)]
    return np.pad(own, more, constant_values=_NEUTRAL.get(name, 0.0))
