"""What the stages of one run share."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.inputs.options import Source
from lifecycle.inputs.table import load
from lifecycle.report.document import Report
from lifecycle.tables import TableSpec

if TYPE_CHECKING:
    from lifecycle.models.alpha import AlphaFit
    from lifecycle.models.delta import DeltaFit


@dataclass(frozen=True)
class YearlySeries:
    """A series by its own calendar year. Brood year t takes the value of year t + lag."""

    values: pd.Series
    lag: int
    unit: str

    def by_brood_year(self) -> pd.Series:
        return self.values.set_axis(pd.Index(self.values.index - self.lag, name="brood_year"))


@dataclass
class Run:
    report: Report
    folder: Path  # files are looked for here, and in `data`
    data: Path | None = None
    seed: int = 1
    workers: int | None = None  # None: every core
    scheduler: str | None = None
    progress: bool = False
    checkpoints: Path | None = None  # survives an interrupted run
    inputs: dict[str, str] = field(default_factory=dict)  # file as the study names it -> SHA-256
    reader_notes: list[str] = field(default_factory=list)

    series: dict[str, YearlySeries] = field(default_factory=dict)
    returns: pd.DataFrame | None = None
    broods: pd.DataFrame | None = None
    passage: dict[str, pd.DataFrame] = field(default_factory=dict)  # each from `passage_table`
    fits: dict[str, DeltaFit | AlphaFit] = field(default_factory=dict)
    fit_names: list[str] = field(default_factory=list)  # known before anything is fitted
    fit_passage: dict[str, str] = field(default_factory=dict)  # each Alpha fit's passage model

    def locate(self, file: str) -> Path:
        """Find an input and record its hash for the manifest."""
        found = [root / file for root in (self.folder, self.data) if root and (root / file).is_file()]
        if not found:
            raise InputError(f"{file} is not in the study's folder. Name its folder with --data.")
        self.inputs[file] = hashlib.sha256(found[0].read_bytes()).hexdigest()
        return found[0]

    def read(self, source: Source, spec: TableSpec | None = None) -> pd.DataFrame:
        frame = load(self.locate(source.file), source, spec)
        self.reader_notes += frame.attrs.get("notes", ())
        return frame

    def named_series(self, name: str) -> YearlySeries:
        if name not in self.series:
            raise InputError(f"{unknown('series', name, self.series)} Add [series.{name}] to the study.")
        return self.series[name]

    def seed_for(self, *purpose: object) -> int:
        """A seed for one use, so that adding an analysis leaves the others' random numbers alone."""
        digest = hashlib.sha256(repr((self.seed, *map(str, purpose))).encode()).digest()
        return int.from_bytes(digest[:4], "big")
