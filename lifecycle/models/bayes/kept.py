"""Keeping each fit's draws as its chains end, so that a later run need not sample them again."""

import hashlib
import platform
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Protocol

import numpy as np

from lifecycle.models.bayes.diagnostics import Estimates
from lifecycle.models.fingerprint import fingerprint

Arrays = dict[str, np.ndarray]
Summary = Callable[[Arrays, int], Estimates]  # of some draws, and the number of extensions that they took

_LIBRARIES = ("numpy", "scipy", "jax", "jaxlib", "numpyro")
_SAMPLING_CODE = ("models", "stats")  # all else reaches the chains only through the numbers that they are given


class FitStore(Protocol):
    def get(self, key: str, summary: Summary) -> tuple[Arrays, Estimates] | None: ...

    def put(self, key: str, arrays: Arrays, estimates: Estimates) -> None: ...


_open: ContextVar[FitStore | None] = ContextVar("kept fits", default=None)


@contextmanager
def keeping(store: FitStore) -> Iterator[None]:
    """Every fit that is sampled within this looks in `store` first, and is put there as it ends."""
    token = _open.set(store)
    try:
        yield
    finally:
        _open.reset(token)


def kept_or_sampled(
    given: object, summary: Summary, sample: Callable[[], tuple[Arrays, Estimates]]
) -> tuple[Arrays, Estimates]:
    """`given` is all that the chains see: the density with its data and priors, the sampler's settings and the seed."""
    store = _open.get()
    if store is None:
        return sample()
    key = fingerprint(given, _software())
    found = store.get(key, summary)
    if found is None:
        found = sample()
        store.put(key, *found)
    return found


@cache
def _software() -> list[str]:
    """The code itself, as its version number does not change with every edit."""
    package = Path(__file__).parents[2]
    files = sorted(file for folder in _SAMPLING_CODE for file in (package / folder).rglob("*.py"))
    code = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return [platform.system(), platform.machine(), *map(_version, ("salmon-lifecycle", *_LIBRARIES)), *code]


def _version(library: str) -> str:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return ""
