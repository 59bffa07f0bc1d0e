"""Several series of mortality against one of releases, under every test: the tables of a report."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import pandas as pd

from lifecycle.hypotheses.attempts import attempt, attempt_rows, tabulate
from lifecycle.hypotheses.battery import TEST_COLUMNS, every_test
from lifecycle.hypotheses.correlation import CORRELATION_COLUMNS, compare_correlations, correlate, lagged_correlations
from lifecycle.hypotheses.default_test import DefaultTest
from lifecycle.hypotheses.grid import TRANSFORMS, transforms_for, window_name
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.series import MortalitySeries, Window

Key = tuple[str, str]  # the names of a life-cycle model and a passage model
_LABELS = ("model", "passage", "group", "window")
_LINE = ("n", "intercept", "slope", "se", "p", "n_effective", "se_adjusted", "lower", "upper", "p_adjusted")


@dataclass(frozen=True, eq=False)
class Question:
    series: dict[Key, MortalitySeries]
    releases: pd.Series
    unit: str  # of releases
    windows: tuple[Window, ...]
    seed_for: Callable[..., int]  # a seed for each named use

    @property
    def window(self) -> Window:
        """The window that findings rest on."""
        return self.windows[0]

    @property
    def has_fits(self) -> bool:
        return any(series.fitted for series in self.series.values())

    @property
    def default_test(self) -> DefaultTest:
        """The series of one question share it."""
        return next(iter(self.series.values())).default_test

    @property
    def plain_series(self) -> dict[Key, MortalitySeries]:
        """Those whose yearly values any test may take as data. The others have only a test of their own."""
        return {key: one for key, one in self.series.items() if not one.own_test(self.releases, self.window)}

    def _cases(self) -> Iterator[tuple[dict[str, str], pd.DataFrame, Window]]:
        for key, series in self.plain_series.items():
            table = series.beside(self.releases)
            for group, window in product(series.groups, self.windows):
                yield dict(zip(_LABELS, (*key, group, window_name(window)), strict=True)), table, window

    def main_rows(self, table: pd.DataFrame) -> pd.DataFrame:
        """The rows that bear on the findings."""
        main = [self.series[key].main for key in zip(table["model"], table["passage"], strict=True)]
        return table[(table["group"] == main) & (table["window"] == window_name(self.window))]

    def passage_tests(self, passage: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        rows = []
        for name, values in passage.items():
            table = values.drop(columns="migration_year").assign(releases=values["brood_year"].map(self.releases))
            table.attrs = {"source": f"passage model {name}"}
            survivals = [column for column in ("direct_survival", "inriver_survival") if table[column].notna().any()]
            for column, detrend in product(survivals, (False, True)):
                result = attempt(correlate, table, "releases", column, years=self.window, detrend=detrend)
                rows.append({"passage": name, "survival": column, "detrended": detrend, **result})
        return tabulate(rows, "passage", "survival", "detrended", *CORRELATION_COLUMNS)

    def matrices(self) -> pd.DataFrame:
        """The lower triangles of the memo's matrices: the year, each passage model and releases."""
        sheets: dict[tuple[str, str], dict[str, pd.Series]] = {}
        for (model, passage), series in self.plain_series.items():
            table, family = series.beside(self.releases).set_index("brood_year"), series.family or model
            name = passage if family == model else f"{model} ({passage})"
            name = f"passage {name}" if name in ("releases", "brood_year") else name
            for group in series.groups:
                sheets.setdefault((family, group), {})[name] = table[group]
        rows = []
        for (model, group), columns in sheets.items():
            table = pd.DataFrame(columns).dropna(how="all").join(self.releases).reset_index()
            for window, detrend in product(self.windows, (False, True)):
                labels = {"model": model, "group": group, "window": window_name(window), "detrended": detrend}
                for a, b in combinations(table.columns.drop("brood_year") if detrend else table.columns, 2):
                    result = attempt(correlate, table, a, b, years=window, detrend=detrend)
                    rows.append({**labels, "first": a, "second": b, **result})
        return tabulate(rows, "model", "group", "window", "detrended", "first", "second", *CORRELATION_COLUMNS)

    def battery(self, covariates: Mapping[str, pd.Series]) -> pd.DataFrame:
        rows = []
        options: dict[str, Any] = {"covariates": list(covariates), "association": self.default_test == "association"}
        for labels, table, window in self._cases():
            table = table.assign(**{name: table["brood_year"].map(values) for name, values in covariates.items()})
            seed = self.seed_for("surrogates", *labels.values())
            tests = every_test(table, "releases", labels["group"], seed=seed, years=window, **options)
            rows += [labels | row for row in tests.to_dict("records")]
        for (key, series), window in product(self.series.items(), self.windows):
            if name := series.own_test(self.releases, window):
                labels = dict(zip(_LABELS, (*key, series.main, window_name(window)), strict=True))
                rows.append({**labels, "test": name, **attempt(series.test, self.releases, window)})
        return tabulate(rows, *_LABELS, *TEST_COLUMNS)

    def lagged(self, lags: Sequence[int]) -> pd.DataFrame:
        rows = []
        for labels, table, window in self._cases():
            arguments = (table, "releases", labels["group"], lags)
            rows += [labels | row for row in attempt_rows(lagged_correlations, *arguments, years=window, detrend=True)]
        return tabulate(rows, *_LABELS, "lag", *CORRELATION_COLUMNS, "p_holm")

    def regressions(self, transforms: Sequence[str]) -> pd.DataFrame:
        rows = []
        for labels, table, window in self._cases():
            usable = transforms_for(self.series[labels["model"], labels["passage"]], transforms)
            for transform, detrend in product(usable, (False, True)):
                options = {"years": window, "detrend": detrend, "drop_undefined": True, **TRANSFORMS[transform]}
                result = attempt(regress, table, "releases", labels["group"], **options)
                rows.append({**labels, "transform": transform, "detrended": detrend, **result})
        return tabulate(rows, *_LABELS, "transform", "detrended", *_LINE)

    def release_terms(self) -> pd.DataFrame:
        def tested(series: MortalitySeries, window: Window) -> pd.DataFrame:
            fit = series.with_releases(self.releases, window)
            return fit.release_test().assign(n=len(fit.years))

        rows = [
            {"model": model, "passage": passage, "window": window_name(window), **row}
            for ((model, passage), series), window in product(self.series.items(), self.windows)
            if series.releases_are_a_term
            for row in attempt_rows(tested, series, window)
        ]
        return tabulate(rows, "model", "passage", "window", "test", "n", "estimate", "se", "lower", "upper", "p")

    def contrasts(self) -> pd.DataFrame:
        rows, columns = [], ("releases", "transported", "inriver")
        for (labels, table, window), detrend in product(self._cases(), (False, True)):
            if labels["group"] == "transported" and "inriver" in table:
                result = attempt(compare_correlations, table, *columns, years=window, detrend=detrend)
                rows.append({**labels, "detrended": detrend, **result})
        results = ("n", "r_first", "r_second", "difference", "p", "n_effective", "p_adjusted")
        table = tabulate(rows, "model", "passage", "window", "detrended", *results)
        return table.rename(columns={"r_first": "r_transported", "r_second": "r_inriver"})
