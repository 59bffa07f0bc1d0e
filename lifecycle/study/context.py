"""What the stages of one run share."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lifecycle.errors import InputError, unknown
from lifecycle.inputs.bundled import bundled
from lifecycle.inputs.options import Source
from lifecycle.inputs.paths import expand, matches, neighbours
from lifecycle.inputs.table import load
from lifecycle.inputs.text import read_bytes
from lifecycle.report.document import Report
from lifecycle.validation.tables import TableSpec, is_simulated

if TYPE_CHECKING:
    from lifecycle.hypotheses.series import MortalitySeries
    from lifecycle.models.alpha import AlphaFit
    from lifecycle.models.basin import BasinFit
    from lifecycle.models.basin.data import BasinData
    from lifecycle.models.curves import CurveSet
    from lifecycle.models.delta import DeltaFit
    from lifecycle.models.ipm import IpmFit
    from lifecycle.tags.contrast import SarContrast
    from lifecycle.tags.result import TagFit
    from lifecycle.tags.sars import SarSeries
    from lifecycle.tags.stocks.result import SarFit


@dataclass(frozen=True)
class YearlySeries:
    """A series by its own calendar year. Brood year t takes the value of year t + lag."""

    values: pd.Series
    lag: int
    unit: str
    aligned: bool = True  # False if it states no lag and is not dated by brood year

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
    unread_series: frozenset[str] = frozenset()  # in a check, those whose problems are listed already
    returns: pd.DataFrame | None = None
    ages: tuple[int, int] | None = None  # the ages that the reconstruction counts
    broods: pd.DataFrame | None = None
    passage: dict[str, pd.DataFrame] = field(default_factory=dict)  # each from `passage_table`
    tags: dict[str, TagFit] = field(default_factory=dict)
    sars: dict[str, SarSeries] = field(default_factory=dict)
    contrasts: dict[str, SarContrast] = field(default_factory=dict)
    unclear_alone: dict[str, list[str]] = field(default_factory=dict)  # conditions with no link to one stock's SARs
    sar_models: dict[str, SarFit] = field(default_factory=dict)  # with each further condition too
    fits: dict[str, DeltaFit | AlphaFit] = field(default_factory=dict)
    fit_names: list[str] = field(default_factory=list)  # known before anything is fitted
    fit_passage: dict[str, str] = field(default_factory=dict)  # each Alpha fit's passage model
    basin: dict[str, BasinFit] = field(default_factory=dict)  # by curve, the main one first; converged or not
    basin_curves: tuple[str, ...] = ()  # these and the data are known before anything is sampled
    basin_data: BasinData | None = None
    ipm: IpmFit | None = None  # the main one; converged or not
    curves: dict[str, CurveSet] = field(default_factory=dict)  # of each analysis of one stock
    mortality: dict[tuple[str, str], MortalitySeries] = field(default_factory=dict)  # more series for [tests]
    paths: dict[str, Path] = field(default_factory=dict)  # file as the study names it -> where it is

    def locate(self, file: str) -> Path:
        """Find an input and record its hash for the manifest."""
        found = [path for root in self._roots() for path in expand(root, file) if "*" not in file]
        if not found and re.fullmatch(r"passage_inputs[/\\]\w+\.csv", file):
            found = expand(bundled(), file)
        if not found:
            raise self._not_found(file)
        digests = {hashlib.sha256(read_bytes(path)).hexdigest() for path in found}
        if len(digests) > 1:
            raise InputError(
                f"{file} is both in {self.folder} and in {self.data}, and the two differ. "
                "Remove or rename the one that is not meant."
            )
        self.inputs[file] = digests.pop()
        return found[0]

    def locate_all(self, pattern: str) -> list[Path]:
        """`locate` every file that matches, where * stands for any text."""
        if "*" not in pattern:
            return [self.locate(pattern)]
        names = {
            (path if Path(pattern).is_absolute() else path.relative_to(root)).as_posix()
            for root in self._roots()
            for path in expand(root, pattern)
        }
        names |= {name for name in self.paths if matches(name, pattern)}  # a rerun knows its files
        if not names:
            raise self._not_found(pattern)
        return [self.locate(name) for name in sorted(names)]

    def _roots(self) -> list[Path]:
        return [self.folder, self.data] if self.data else [self.folder]

    def _not_found(self, file: str) -> InputError:
        name = Path(file.replace("\\", "/"))
        beside = [path.name for root in self._roots() for path in neighbours(root / name)]
        close = get_close_matches(name.name, beside, n=1, cutoff=0.75)
        places = " or ".join(str(root.resolve()) for root in self._roots())
        remedy = "Correct the name" + ("." if self.data else ", or give the folder that holds it with --data.")
        hint = f" Did you mean '{close[0]}'?" if close else ""
        return InputError(f"{file} is not in {places}.{hint} {remedy}")

    def read(self, source: Source, spec: TableSpec | None = None, stocks: Sequence[str] = ()) -> pd.DataFrame:
        frame = load(self.locate(source.file), source, spec, stocks)
        self.reader_notes += frame.attrs.get("notes", ())
        self.note_simulated(frame)
        return frame

    def note_simulated(self, table: pd.DataFrame) -> None:
        """Label the report if an input carries the column that marks simulated tables."""
        if is_simulated(table):
            self.report.simulated = True

    def named_series(self, name: str) -> YearlySeries:
        if name not in self.series:
            raise InputError(f"{unknown('series', name, self.series)} Add [series.{name}] to the study.")
        return self.series[name]

    def seed_for(self, *purpose: object) -> int:
        """A seed for one use, so that adding an analysis leaves the others' random numbers alone."""
        digest = hashlib.sha256(repr((self.seed, *map(str, purpose))).encode()).digest()
        return int.from_bytes(digest[:4], "big")
