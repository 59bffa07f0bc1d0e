"""The sampled fits that an output folder keeps for its next run."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from lifecycle.errors import InputError
from lifecycle.inputs.saved import header_of, read_archive, readable
from lifecycle.models.bayes.diagnostics import Estimates
from lifecycle.models.bayes.kept import Arrays, Summary, keeping
from lifecycle.report.saved import write_archive
from lifecycle.support.progress import say

_KIND = "chains"


class KeptFits:
    """One file a fit, named by the fingerprint of all that made it. What is said here never enters the report."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._used: set[Path] = set()  # by this run
        self._unsaid = 0  # fits reused

    def get(self, key: str, summary: Summary) -> tuple[Arrays, Estimates] | None:
        """None if the fit has to be sampled: it is not here, or its file cannot be trusted."""
        path = self._path(key)
        try:
            header, arrays = read_archive(path, _KIND)
            with readable(path, _KIND):
                arrays = {name: arrays[name].astype(kind, copy=False) for name, kind in header["types"].items()}
                estimates = summary(arrays, header["extensions"])
        except InputError:
            return None
        # With other terms to judge, the chains might have been run for longer.
        if header.get("key") != key or header.get("diagnostics") != str(estimates.diagnostics):
            return None
        if path not in self._used:
            self._unsaid += 1
        self._used.add(path)
        return arrays, estimates

    def put(self, key: str, arrays: Arrays, estimates: Estimates) -> None:
        about = {
            "key": key,
            "types": {name: values.dtype.name for name, values in arrays.items()},
            "extensions": estimates.diagnostics.extensions,
            "diagnostics": str(estimates.diagnostics),
        }
        numbers = {name: values.astype(np.int8) if values.dtype == bool else values for name, values in arrays.items()}
        try:
            write_archive(self._path(key), header_of(_KIND) | about, numbers, overwrite=True)
        except InputError as error:
            say(f"A finished fit could not be kept for a later run. {error}")
        else:
            self._used.add(self._path(key))

    def say_reused(self) -> None:
        """Since this was last said."""
        if self._unsaid:
            say(f"Reused {_fits(self._unsaid)} from an earlier run with the same data, settings and seed.")
        self._unsaid = 0

    def say_kept(self) -> None:
        """For a run that stops early."""
        self.say_reused()
        if self._used:
            say(f"Kept {_fits(len(self._used))}, which the next run with the same --out folder will reuse.")

    def drop_unused(self) -> None:
        """After a whole run, or the folder would grow with every change to a study."""
        for path in [*self._folder.glob("fit-*.npz"), *self._folder.glob(".*.partial")]:
            if path not in self._used:
                with suppress(OSError):
                    path.unlink()

    def _path(self, key: str) -> Path:
        return self._folder / f"fit-{key[:32]}.npz"


@contextmanager
def kept_fits(folder: Path) -> Iterator[KeptFits]:
    """For the length of one run."""
    kept = KeptFits(folder)
    try:
        with keeping(kept):
            yield kept
    except BaseException:
        kept.say_kept()
        raise
    kept.drop_unused()


def _fits(count: int) -> str:
    return f"{count} sampled fit{'' if count == 1 else 's'}"
