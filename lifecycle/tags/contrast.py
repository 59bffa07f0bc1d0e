"""An upriver stock's SARs against those of a downriver stock, which passes fewer dams."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, caution, year_spans
from lifecycle.models.contract import Fit, sanity_table
from lifecycle.stats.intervals import upper_quantile
from lifecycle.stats.series_mean import SeriesMean
from lifecycle.support import limits
from lifecycle.support.seeds import random_generator
from lifecycle.tags.doubts import doubts_about_contrast
from lifecycle.tags.groups import ends_of
from lifecycle.tags.sars import SarSeries, sar_series
from lifecycle.tags.yearly import checked_survivals, log_series, note_of_survivals_above_1, with_bounds
from lifecycle.validation.tables import name_key

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from lifecycle.hypotheses import MortalitySeries

_LEAST_YEARS = 3
_TERMS = {"mu": "mu", "extra": "inriver_extra_mortality"}  # each column of logs, and the term that it gives


def contrast_sars(
    upriver: SarSeries | pd.DataFrame,
    downriver: SarSeries | pd.DataFrame,
    *,
    upriver_survival: float | pd.DataFrame | None = None,
    downriver_survival: float | pd.DataFrame | None = None,
) -> "SarContrast":
    """Differential mortality and in-river extra mortality, from two stocks' SARs.

        mu[t] = -ln(SAR upriver / SAR downriver)
        in-river extra mortality = 1 - (SAR upriver / V upriver) / (SAR downriver / V downriver)

    Any natural difference between the rivers is counted in both.

    Parameters
    ----------
    upriver, downriver : SarSeries or DataFrame
        From `sar_series`, or a table for it. Each starts at its own first dam; both end at the same place and
        treat jacks alike. For extra mortality, the SARs are those of in-river fish.
    upriver_survival : float or DataFrame, optional
        V, from the start of the upriver SARs to below the last dam: one value, or a table with `migration_year`,
        `inriver_survival` and optionally `inriver_survival_se`, such as a passage table. Without it there is only mu.
    downriver_survival : float or DataFrame, optional
        The same for the downriver stock. Without it V is taken as 1, and extra mortality is a lower bound.

    Returns
    -------
    SarContrast
        With `tidy()` for the means over years, and `by_year()`.

    Examples
    --------
    >>> import pandas as pd
    >>> import lifecycle as lc
    >>> years = pd.DataFrame({"migration_year": range(2001, 2007), "smolts": 5000})
    >>> contrast = lc.contrast_sars(years.assign(adults=50), years.assign(adults=200), upriver_survival=0.5)
    >>> contrast.coef().round(2).to_dict()
    {'mu': 1.39, 'inriver_extra_mortality': 0.5}
    """
    up = upriver if isinstance(upriver, SarSeries) else sar_series(upriver, name="upriver")
    down = downriver if isinstance(downriver, SarSeries) else sar_series(downriver, name="downriver")
    _check_comparable(up, down)
    if upriver_survival is None and downriver_survival is not None:
        raise InputError("downriver_survival is used only for extra mortality, which needs upriver_survival too.")
    table = _yearly_mu(up, down)
    lower_bound = False
    if upriver_survival is not None:
        if downriver_survival is None:
            downriver_survival = 1.0
        table = _with_extra_mortality(table, upriver_survival, downriver_survival)
        lower_bound = isinstance(downriver_survival, Real) and downriver_survival == 1
    contrast = SarContrast(up, down, bool(lower_bound), table.reset_index())
    if contrast._doubt_about_units:
        caution(f"{up.name} against {down.name}: {contrast._doubt_about_units}")
    return contrast


def _yearly_mu(up: SarSeries, down: SarSeries) -> pd.DataFrame:
    """By migration year, over those that both stocks have."""
    above = up.by_year().set_index("migration_year")
    below = down.by_year().set_index("migration_year")
    years = above.index.intersection(below.index)
    if len(years) < _LEAST_YEARS:
        raise InputError(
            f"{up.name} covers migration years {year_spans(above.index)} and {down.name} {year_spans(below.index)}. "
            f"A contrast needs at least {_LEAST_YEARS} that they share."
        )
    above = above.loc[years]
    below = below.loc[years]
    return above[["brood_year"]].assign(
        upriver_sar=above["sar"],
        downriver_sar=below["sar"],
        mu=above["log_mortality"] - below["log_mortality"],
        mu_se=np.hypot(above["se"], below["se"]),
    )


def _with_extra_mortality(
    table: pd.DataFrame, upriver_survival: float | pd.DataFrame, downriver_survival: float | pd.DataFrame
) -> pd.DataFrame:
    """With both in-river survivals, and `extra`, which is -ln(1 - extra mortality), and its SE."""
    v_up, error_up = _survival(upriver_survival, table.index, "upriver_survival")
    v_down, error_down = _survival(downriver_survival, table.index, "downriver_survival")
    extra = table["mu"] + np.log(v_up / v_down)
    if extra.count() < _LEAST_YEARS:
        raise InputError(
            f"In-river survival is known in fewer than {_LEAST_YEARS} of the migration years "
            f"{year_spans(table.index)}. Add years to it, or leave it out and take mu alone."
        )
    table = table.assign(upriver_survival=v_up, downriver_survival=v_down)
    return table.assign(extra=extra, extra_se=np.sqrt(table["mu_se"] ** 2 + error_up**2 + error_down**2))


def _check_comparable(up: SarSeries, down: SarSeries) -> None:
    if up.reach and down.reach and ends_of(up.reach)[-1] != ends_of(down.reach)[-1]:
        raise InputError(
            f"The SARs are over different reaches: {up.name} is {up.reach} and {down.name} is {down.reach}. Adults "
            "lost between the two ends would be counted in mu. Use SARs whose adults were counted at the same place."
        )
    if up.jacks and down.jacks and name_key(up.jacks) != name_key(down.jacks):
        raise InputError(
            f"The SARs treat jacks differently: '{up.jacks}' for {up.name} and '{down.jacks}' for {down.name}. The "
            "difference would be counted in mu. Use SARs that treat them alike."
        )


def _survival(given: float | pd.DataFrame, years: pd.Index, name: str) -> tuple[pd.Series, pd.Series]:
    """V and the SE of ln V, by migration year."""
    if isinstance(given, pd.DataFrame):
        table = checked_survivals(given)
        note_of_survivals_above_1(table[table["migration_year"].isin(years)], "It is used as it stands.")
        table = table.set_index("migration_year").reindex(years, columns=["inriver_survival", "inriver_survival_se"])
        return table["inriver_survival"], (table["inriver_survival_se"] / table["inriver_survival"]).fillna(0)
    if not isinstance(given, Real) or not 0 < float(given) <= 1:
        raise InputError(f"{name} must be a proportion above 0 and at most 1, or a table of inriver_survival by year.")
    return pd.Series(float(given), years), pd.Series(0.0, years)


@dataclass(frozen=True, eq=False, repr=False)
class SarContrast(Fit):
    """The `upriver` SARs against the `downriver` ones. Make one with `contrast_sars`.

    `lower_bound` says that extra mortality is at least its estimate, the downriver V having been taken as 1.
    """

    upriver: SarSeries
    downriver: SarSeries
    lower_bound: bool
    _table: pd.DataFrame  # mu, any extra = -ln(1 - extra mortality), and their SEs

    def __repr__(self) -> str:
        return f"{self._title}: mu averages {self.coef()['mu']:.3g}"

    @property
    def _title(self) -> str:
        years = year_spans(self._table["migration_year"])
        return f"SARs of {self.upriver.name} against {self.downriver.name}, migration years {years}"

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return self.upriver.simulated or self.downriver.simulated

    @cached_property
    def _means(self) -> dict[str, SeriesMean]:
        means = {}
        for name in self._table.filter(["mu", "extra"]):
            rows = self._table.dropna(subset=name)
            counting = np.sqrt((rows[f"{name}_se"] ** 2).mean() / len(rows))
            means[name] = SeriesMean.of(rows[name].to_numpy(), rows["migration_year"].to_numpy(), counting)
        return means

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """`mu` and `inriver_extra_mortality`, each averaged on the log scale over its `n` years."""
        rows = []
        for name, mean in self._means.items():
            reach = mean.reach(upper_quantile(level))
            values = _reported(name, np.array([mean.mean, mean.mean - reach, mean.mean + reach]))
            rows.append((_TERMS[name], *values, self._table[name].count()))
        return pd.DataFrame(rows, columns=["term", "estimate", "lower", "upper", "n"])

    def coef(self) -> pd.Series:
        """The estimates of `tidy`, by term."""
        return self.tidy().set_index("term")["estimate"]

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper`, by term."""
        return self.tidy(level).set_index("term")[["lower", "upper"]]

    def draws(self, n: int = 2000, *, seed: int = 1) -> pd.DataFrame:
        """Draws of the terms of `tidy`. They rest on the same SARs, and so take the same random numbers."""
        n = limits.check_count("n", n)
        drawn = {}
        for name, mean in self._means.items():
            drawn[_TERMS[name]] = _reported(name, mean.draw(n, random_generator(seed)))
        return pd.DataFrame(drawn)

    def by_year(self, level: float = 0.95) -> pd.DataFrame:
        """Both SARs, `mu` and any `inriver_extra_mortality`, with `_lower` and `_upper`."""
        table = self._table
        z = special.ndtri(upper_quantile(level))
        quantities = {}
        for name in self._means:
            reach = z * table[f"{name}_se"]
            logs = np.array([table[name], table[name] - reach, table[name] + reach])
            quantities[_TERMS[name]] = _reported(name, logs)
        found = table[["migration_year", "brood_year", "upriver_sar", "downriver_sar"]]
        found = found.assign(**with_bounds(quantities))
        if "extra" in table:
            found["extra_mortality_is_lower_bound"] = self.lower_bound
        return found.assign(simulated=True) if self.simulated else found

    def mortality(self, term: str = "mu") -> "MortalitySeries":
        """The yearly "mu", or "inriver_extra_mortality" on the log scale, to test against releases."""
        names = {_TERMS[name]: name for name in self._means}
        if term not in names:
            raise InputError(f"term is {term!r}. Give 'mu', or with upriver_survival 'inriver_extra_mortality'.")
        table = self._table
        name = names[term]
        measure = "differential mortality mu" if name == "mu" else "in-river extra mortality"
        if name == "extra" and self.lower_bound:
            measure = f"the lower bound of {measure}"
        return log_series(table["brood_year"], table[name], table[f"{name}_se"], measure, self.simulated)

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know."""
        up = self.upriver
        down = self.downriver
        notes = [f"Any natural difference between {up.name} and {down.name} is counted in mu, along with the dams."]
        if self.lower_bound:
            notes.append(
                f"The passage survival of {down.name} is taken as 1, so the extra mortality is a lower bound: "
                "its true survival would raise it."
            )
        if "extra" in self._table and self._table["extra"].isna().any():
            years = year_spans(self._table.loc[self._table["extra"].isna(), "migration_year"])
            notes.append(f"Migration years {years} have no in-river survival, and so no extra mortality.")
        assumed = []
        if not (up.reach and down.reach):
            assumed.append("end at the same place")
        if not (up.jacks and down.jacks):
            assumed.append("treat jacks alike")
        if assumed:
            notes.append(f"The tables do not say that the SARs {' and '.join(assumed)}; that is assumed.")
        for series in (up, down):
            notes += [f"{series.name}: {note}" for note in series.caveats()]
        return tuple(notes)

    @cached_property
    def _doubt_about_units(self) -> str:
        """Low SARs in percent pass for proportions, and show only in the result."""
        mu = self._means["mu"]
        stated = not (self.upriver._unit_assumed or self.downriver._unit_assumed)
        if doubts_about_contrast(len(self._table), mu.mean).implausible:
            remedy = "Check the units." if stated else "Check for percent taken for a proportion."
            return f"One stock's SARs are over 30 times the other's. {remedy}"
        if self.upriver._unit_assumed and mu.mean + mu.reach(upper_quantile(0.95)) < 0:
            return (
                f"The upriver SARs are {np.exp(-mu.mean):.2g} times the downriver ones, which is unusual, and were "
                "read as proportions. If they are percentages, set `percent`; if not, set it to false."
            )
        return ""

    def sanity(self) -> pd.DataFrame:
        """Checks of the contrast: `check`, `ok` and, where one fails, a `message` with the remedy."""
        years = len(self._table)
        few_years = ""
        if doubts_about_contrast(years, self._means["mu"].mean).few_years:
            few_years = f"The stocks share only {years} years, so the means are rough. Add years."
        return sanity_table({"enough years": few_years, "mu is plausible": self._doubt_about_units})

    def plot(self) -> "Figure":
        """Both stocks' SARs, mu and any extra mortality, by year."""
        from lifecycle import display

        return display.labelled(display.tag_plots.of_contrast(self), self.simulated)

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        return [self._title, "mu = -ln(SAR upriver / SAR downriver); means over years, 95% intervals"], self.tidy()


def _reported(name: str, values: np.ndarray) -> np.ndarray:
    """Extra mortality comes back from the log scale, and mu stays on it."""
    return values if name == "mu" else -np.expm1(-values)
