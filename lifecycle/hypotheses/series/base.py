"""What every series of mortality offers to the tests against releases."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, NamedTuple, Self, get_args

import numpy as np
import pandas as pd
from pydantic import Field

from lifecycle.errors import InputError, check_choice
from lifecycle.fish.mortality import split_mortality
from lifecycle.hypotheses.attempts import attempt_rows
from lifecycle.hypotheses.default_test import DefaultTest, tested_slope
from lifecycle.hypotheses.regression import regress
from lifecycle.hypotheses.slopes import slope_draws
from lifecycle.support.limits import year_range
from lifecycle.support.settings import Settings
from lifecycle.validation.tables import TableSpec, validate

Window = tuple[int, int] | None
Test = Callable[[Any], dict[str, float]]
_RELEASES = TableSpec("releases", {"brood_year": "year", "releases": "count"}, key=("brood_year",))
_MEASURES = {"total": "total extra mortality", "m": "total mortality m", "residual_mortality": "residual mortality"}


class DrawSettings(Settings):
    draws: int = Field(default=2000, ge=100, le=50_000)
    positive_b: bool = False
    d_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    passage_cv: Annotated[float, Field(ge=0, le=2)] = 0.0
    by_year: bool = False


class LogMortality(NamedTuple):
    values: pd.Series
    measure: str
    se: pd.Series | None


def by_brood_year(releases: pd.Series) -> pd.Series:
    if not isinstance(releases, pd.Series):
        raise InputError("releases must be a pandas Series whose index is the brood year.")
    table = pd.DataFrame({"brood_year": releases.index, "releases": releases.to_numpy()})
    return validate(table, _RELEASES).set_index("brood_year")["releases"]


def within(years: Any, window: Window) -> np.ndarray:
    first, last = year_range(window)
    return np.asarray((years >= first) & (years <= last))


def without_rounding(table: pd.DataFrame) -> pd.DataFrame:
    """A fit to data without noise leaves a mortality of 0 as rounding error, which must not be tested."""
    empty = [name for name in table if (np.abs(table[name].to_numpy()) < 1e-10).all()]
    return table.assign(**dict.fromkeys(empty, 0.0)) if empty else table


@dataclass(frozen=True, eq=False)
class MortalitySeries:
    """Yearly mortality to test against releases, and the means to recompute it.

    Parameters
    ----------
    source : DeltaFit, AlphaFit, BasinFit or DataFrame
        A Delta fit gives extra mortality with `passage`, and total mortality m without; its baseline years are
        left out. An Alpha fit gives residual mortality. A basin fit gives mu, or extra mortality with `passage`; if
        the releases are among its covariates, their posterior effect is the test of mu. A published table has
        brood_year, total and optionally inriver and transported.
    passage : DataFrame, optional
        A passage table. An Alpha fit has its own.
    region : str, optional
        One of a Delta or basin fit's several upriver regions.
    default_test : "chelton" or "association"
        The test that `test` and the robustness checks repeat. "association" is that of `lifecycle.association`,
        which reports use. "chelton" is the detrended Chelton test, or for an Alpha fit its `release_term`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)
    >>> series = lc.hypotheses.MortalitySeries(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> series.groups
    ('inriver', 'transported', 'total')
    """

    reads: ClassVar[type]  # the kind of source
    fitted: ClassVar[bool] = True  # whether there are broods to refit
    not_refitted: ClassVar[str] = "A published table, or a series of tagged fish, holds"  # no stocks, or no counts
    family: ClassVar[str] = ""  # names the fits that share one correlation matrix
    releases_are_a_term: ClassVar[bool] = False

    source: Any
    passage: pd.DataFrame | None = None
    region: str | None = None
    default_test: DefaultTest = "chelton"

    def __new__(
        cls, source: Any = None, passage: Any = None, region: Any = None, default_test: Any = "chelton"
    ) -> Self:
        """Each kind of source has a subclass. Unpickling calls that subclass without arguments."""
        kinds = [kind for kind in cls.__subclasses__() if isinstance(source, kind.reads)]
        if cls is MortalitySeries and not kinds:
            raise InputError(f"source is a {type(source).__name__}. Give a Delta, Alpha or basin fit, or a table.")
        return super().__new__(kinds[0] if kinds else cls)

    def __post_init__(self) -> None:
        """Refuses a source or an option that this kind of series cannot use."""
        check_choice("default_test", self.default_test, get_args(DefaultTest))

    @staticmethod
    def of_log_mortality(values: pd.Series, measure: str, se: pd.Series | None = None) -> "MortalitySeries":
        """A mortality in log units, such as -ln(survival) or mu, under the test of `lifecycle.association`.

        `values` and their standard errors `se` are indexed by brood year. `measure` names them in a report.
        """
        if not isinstance(values, pd.Series) or not isinstance(se, pd.Series | None):
            raise InputError("values and se must be pandas Series whose index is the brood year.")
        return MortalitySeries(LogMortality(values, measure, se), default_test="association")

    @cached_property
    def _table(self) -> pd.DataFrame:
        """A column for each group, indexed by brood year."""
        raise NotImplementedError

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return bool(self.source.simulated)

    @property
    def groups(self) -> tuple[str, ...]:
        """The names of the yearly mortalities."""
        return tuple(self._table.columns)

    @property
    def main(self) -> str:
        """The group that conclusions are drawn from."""
        return "total" if "total" in self.groups else self.groups[0]

    @property
    def measure(self) -> str:
        """The main group in words."""
        return _MEASURES[self.main]

    @property
    def on_log_scale(self) -> bool:
        """Whether the values are -ln(survival), and not shares of fish."""
        return self.main != "total"

    @property
    def unit(self) -> str:
        """Of the mortality."""
        return "log units" if self.on_log_scale else "share of fish"

    def beside(self, releases: pd.Series) -> pd.DataFrame:
        """One row a brood year, with each group's mortality and the releases."""
        table = self._table.join(by_brood_year(releases), how="outer").rename_axis("brood_year").reset_index()
        table.attrs = {"source": "mortality and releases", "simulated": self.simulated}
        return table

    def overlap(self, releases: pd.Series, years: Window) -> pd.DataFrame:
        """The rows of `beside` that have the main group and releases, within `years`."""
        table = self.beside(releases).dropna(subset=[self.main, "releases"])
        return table[within(table["brood_year"], years)]

    def means(self, releases: pd.Series, years: Window) -> tuple[float, float]:
        """Over the years tested: mean releases, and the change in this series for one log unit of mortality."""
        mortality, released = self.overlap(releases, years)[[self.main, "releases"]].mean()
        return released, 1.0 if self.on_log_scale else 1 - mortality

    def regression_table(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
        """What the default test is a regression of: a table, its column of mortality, and its covariates."""
        return self.beside(releases), self.main, ()

    def _scattered_as_own_test(self, releases: pd.Series, years: Window) -> tuple[pd.DataFrame, str, tuple[str, ...]]:
        """Smoothed values would promise too much power, so their scatter is raised to match this series' own test."""
        values, on_values = MortalitySeries.prepared(self, releases, years)
        plain = on_values(values)
        own = self.test(releases, years)
        table = self.overlap(releases, years)
        design = np.column_stack([np.ones(len(table)), table["brood_year"], table["releases"]])
        line = design @ np.linalg.lstsq(design, table[self.main], rcond=None)[0]
        spread = (own["upper"] - own["lower"]) / (plain["upper"] - plain["lower"])
        return table.assign(scattered=line + spread * (table[self.main] - line)), "scattered", ()

    def own_test(self, releases: pd.Series, years: Window) -> str | None:
        """The name of the test that this series makes in place of the default one, if it does."""
        return None

    def understates(self, releases: pd.Series) -> bool:
        """Whether the values were smoothed without regard to releases, which draws any slope towards 0."""
        return False

    def with_releases(self, releases: pd.Series, years: Window = None) -> Any:
        """An Alpha fit again, with these releases as a term."""
        raise InputError("Only an Alpha fit can take releases as a term.")

    def test(self, releases: pd.Series, years: Window = None) -> dict[str, float]:
        """The default test: `n` years, the `slope` on releases, its 95% `lower` and `upper`, and `p`.

        It allows for a trend and for autocorrelation. For an Alpha fit the slope is the releases term;
        otherwise there is also the window's `mean_mortality`.
        """
        subject, test = self.prepared(releases, years)
        return test(subject)

    def prepared(self, releases: pd.Series, years: Window) -> tuple[Any, Test]:
        """What the default test is made on, and the test itself, to repeat on refits of that subject."""
        released = by_brood_year(releases)

        def test(subject: Any) -> dict[str, float]:
            table = self._yearly(subject)
            year, mortality = table["brood_year"].to_numpy(), table[self.main].to_numpy()
            both = pd.DataFrame(
                {"brood_year": year, self.main: mortality, "releases": released.reindex(year).to_numpy()}
            )
            both.attrs = {"source": "mortality and releases"}
            if self.default_test == "association":
                result = tested_slope(both, "releases", self.main, years=years)
            else:
                line = regress(both, "releases", self.main, years=years, detrend=True)
                result = {"n": line.n, "slope": line.slope, "lower": line.lower, "upper": line.upper}
                result["p"] = line.p_adjusted
            return result | {"mean_mortality": float(np.nanmean(mortality[within(year, years)]))}

        return (self.source if self.fitted else self._table.reset_index()), test

    def _yearly(self, subject: Any) -> pd.DataFrame:
        """The mortality of the subject of `prepared`, or of a refit of it."""
        return subject

    def with_d(self, d: float) -> dict[str, "MortalitySeries"]:
        """Each series that D affects, as it would be with this D in every year."""
        share = self._transported().reindex(self._table.index)
        if not (share > 0).any():
            raise InputError("No fish were transported in these years, so D plays no part.")
        groups = split_mortality(1 - self._table["total"], share, d)
        tables = {
            name: pd.DataFrame({"brood_year": share.index, "total": groups[name]})
            for name in ("inriver", "transported")
        }
        return {name: MortalitySeries(table, default_test=self.default_test) for name, table in tables.items()}

    def _transported(self) -> pd.Series:
        """P by brood year."""
        raise InputError("D plays no part in this series: it needs passage values or all three fish groups.")

    def slope_uncertainty(
        self, releases: pd.Series, years: Window, settings: DrawSettings, seed: int
    ) -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The detrended slope through posterior draws, and any yearly intervals from the same draws."""
        raise NotImplementedError

    def _slopes(
        self,
        draws: Mapping[str, np.ndarray],
        broods: pd.Series,
        releases: pd.Series,
        years: Window,
        seed: int,
        exact: bool = False,
    ) -> pd.DataFrame:
        """`draws` holds each group's mortality as draw x brood. If they are `exact`, only sampling is uncertain."""
        released, rows = broods.map(releases).where(within(broods, years)), []

        def summary(values: np.ndarray) -> pd.DataFrame:
            table = slope_draws(values, released, broods, seed=seed, errors=self.default_test).summary()
            return table[table["uncertainty"] == "sampling"] if exact else table

        for group, values in draws.items():
            rows += [{"group": group, **row} for row in attempt_rows(summary, values)]
        return pd.DataFrame(rows)
