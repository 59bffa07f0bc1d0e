"""The result of `fit_sars`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, check_choice, listing, year_spans
from lifecycle.models.contract import Figure, Fit, sanity_table
from lifecycle.stats.averaged_slopes import AveragedSlopes, free_variances
from lifecycle.stats.intervals import check_level, upper_quantile
from lifecycle.support import limits
from lifecycle.support.seeds import random_generator
from lifecycle.tags.doubts import FEW_ADULTS, PLAUSIBLE_SAR_RATIO
from lifecycle.tags.result import TagFit
from lifecycle.tags.stocks.checks import Check, SarChecks, run_checks, slope_rows
from lifecycle.tags.stocks.delayed import DirectEffects
from lifecycle.tags.stocks.design import SarDesign
from lifecycle.tags.stocks.gaps import gap_table
from lifecycle.tags.stocks.table import KEY
from lifecycle.tags.yearly import stocks_and_years
from lifecycle.validation.tables import is_simulated

SarPlot = Literal["conditions", "gaps", "fitted"]
_FEW_YEARS = 10
_NEARLY_AS_ONE = 0.1  # the share of a term's variance that the others leave
_FEW_POINTS = 15
_HIGH_SAR = 0.15


@dataclass(frozen=True, eq=False, repr=False)
class SarFit(Fit):
    """The SARs of several stocks against conditions. Make one with `fit_sars`."""

    _table: pd.DataFrame  # all that was given
    _options: dict[str, Any]
    _design: SarDesign
    _slopes: AveragedSlopes
    _split: DirectEffects | None
    _left_out: pd.DataFrame
    _remarks: tuple[str, ...]
    _gaps: dict[float, pd.DataFrame] = field(default_factory=dict)  # by level, as many stocks make many pairs

    def __repr__(self) -> str:
        stocks = "1 stock" if len(self.stocks) == 1 else f"{len(self.stocks)} stocks"
        return f"SAR model: {len(self._design.rows)} SARs of {stocks}, migration years {year_spans(self.years)}"

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return is_simulated(self._table)

    @property
    def conditions(self) -> tuple[str, ...]:
        """As they were named."""
        return tuple(self._options["conditions"])

    @property
    def stocks(self) -> tuple[str, ...]:
        """Those that were fitted."""
        return tuple(self._design.rows["stock"].unique())

    @property
    def years(self) -> tuple[int, ...]:
        """The migration years that were fitted."""
        return tuple(np.unique(self._design.rows["migration_year"]).tolist())

    @property
    def _on_all(self) -> list[str]:
        return [name for name in self.conditions if name not in self._options["acts_on"]]

    @property
    def _one_river(self) -> bool:
        return bool(self._design.rows["river"].nunique() == 1)

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """The change in logit SAR for one unit of each condition, with its `p` and `se`, and then the year effects.

        For a SAR of a few percent that is the change in ln SAR. `sd_stock_year` is the SD of e.
        """
        rows = slope_rows(self._slopes, self._design.terms.columns, level)
        shares = [0.5, 1 - upper_quantile(level), upper_quantile(level)]
        for name in free_variances(self._design.layout):
            values = getattr(self._slopes.variances, name)
            order = np.argsort(values)
            weights = self._slopes.weights[order]
            median, lower, upper = np.interp(shares, weights.cumsum() - weights / 2, values[order])
            rows.append({"term": name, "estimate": median, "lower": lower, "upper": upper})
        return pd.DataFrame(rows, columns=["term", "estimate", "lower", "upper", "p", "se"])

    def coef(self) -> pd.Series:
        """The estimates of `tidy`, by term."""
        return self.tidy().set_index("term")["estimate"]

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """`lower` and `upper`, by term."""
        return self.tidy(level).set_index("term")[["lower", "upper"]]

    def draws(self, n: int = 2000, *, seed: int = 1) -> pd.DataFrame:
        """Joint draws of the terms of `tidy`; with in-river survival, also of "direct NAME" and "delayed NAME"."""
        rng = random_generator(seed)
        terms = self._design.terms.columns
        normals = rng.standard_normal((limits.check_count("n", n), len(terms)))
        slopes, variances = self._slopes.draw(normals, rng)
        table = pd.DataFrame(slopes, columns=terms)
        for name in free_variances(self._design.layout):
            table[name] = getattr(variances, name)
        if self._split is not None:
            direct = pd.DataFrame(self._split.draw(normals, rng), columns=self._split.design.terms.columns)
            for name in self._on_all:
                table[f"direct {name}"] = direct[name]
                table[f"delayed {name}"] = table[name] - direct[name]
        return table

    def direct_and_delayed(self, level: float = 0.95) -> pd.DataFrame:
        """Each condition's `total` effect, its `direct` part on in-river survival, and the `delayed` rest."""
        if self._split is None:
            raise InputError(
                "Direct and delayed mortality need in-river survival, and a condition that acts on every stock. Give "
                "the table an inriver_survival column, for any stocks and years, or use the keyword of that name. If "
                "it has one, caveats() says why it could not be used."
            )
        rows = []
        for name in self._on_all:
            alone = (self._split.design.terms.columns == name).astype(float)
            parts = {
                "total": self._slopes.of_sum((self._design.terms.columns == name).astype(float)),
                "direct": self._split.direct.of_sum(alone),
                "delayed": self._split.delayed(alone),
            }
            rows += [(name, part, one.mean, *one.interval(level), one.p, one.sd) for part, one in parts.items()]
        return pd.DataFrame(rows, columns=["term", "part", "estimate", "lower", "upper", "p", "se"])

    def gaps(self, level: float = 0.95) -> pd.DataFrame:
        """How far each `stock` falls below each other one of its species, in ln SAR over the `years` that both have.

        The `gap` is `from_conditions` plus `left_over`. Where either stock has an in-river survival,
        `from_conditions` is `direct` plus `delayed`. Each has `_lower` and `_upper`. `extrapolated` says that the
        two stocks never met the same values of some condition. A pair with under 3 years has blanks.
        """
        if level not in self._gaps:
            self._gaps[level] = gap_table(self._design, self._slopes, self._on_all, self._split, check_level(level))
        return self._gaps[level].copy()

    def by_year(self) -> pd.DataFrame:
        """The rows that were fitted, with their conditions, their `sar` and the model's `fitted_sar`."""
        rows = self._design.rows
        table = rows.filter([name for name in rows if name in self._table or name in ("smolts", "adults")])
        given = self._table.set_index(KEY, drop=False).loc[rows.set_index(KEY).index]
        for name in self.conditions:
            table[name] = given[name].to_numpy()
        table["sar"] = rows["adults"] / rows["smolts"]
        table["fitted_sar"] = special.expit(self._slopes.fitted().total)
        table = table.reset_index(drop=True)
        return table.assign(simulated=True) if self.simulated else table

    def excluded(self) -> pd.DataFrame:
        """The rows within `years` that were left out, each with its `reason`."""
        return self._left_out.copy()

    def checks(
        self, *, barged: Mapping[str, TagFit] | None = None, beside: "Mapping[str, SarFit] | None" = None
    ) -> SarChecks:
        """Refit without each year, river and species, with trends and with curves, and predict years held out.

        `barged` gives a stock's fit from `fit_tags`, whose barged fish are a control. `beside` gives fits to set
        beside this one, by name: of other stocks, or of the same with a further condition.
        """
        if not self.conditions:
            raise InputError("A fit with no conditions has no slopes to check. Give `conditions`.")
        others = []
        for name, other in (beside or {}).items():
            if not isinstance(other, SarFit):
                raise InputError(f"beside: {name} must be a fit from `fit_sars`, not a {type(other).__name__}.")
            check = Check.ADDED if other.stocks == self.stocks else Check.OTHER_STOCKS
            shared = [row for row in other.tidy().to_dict("records") if row["term"] in self.conditions]
            if not shared:
                raise InputError(f"beside: {name} has none of the conditions {listing(self.conditions)}. Name alike.")
            others += [{"check": check.value, "case": name, **row} for row in shared]
        return run_checks(self._design, list(self.conditions), barged or {}, others, self.simulated)

    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know."""
        notes = []
        if self.conditions:
            notes.append(
                "The slopes are associations, within stocks. A stock may do worse in some years for another reason "
                "that goes with the conditions, such as drought in its streams."
            )
            notes += self._not_separated()
        if self._split is not None:
            rows = self._split.design.rows
            notes.append(
                f"Direct effects rest on the in-river survival of {stocks_and_years(rows)}, "
                "and are taken to hold for every stock. The delayed effect is what they leave, and is not observed."
            )
        for reason, rows in self._left_out.groupby("reason"):
            notes.append(f"Left out, with {reason}: {stocks_and_years(rows)}.")
        if (self._design.rows["adults"] == 0).any() and len(self.stocks) > 1:
            notes.append("Years with no adults are fitted as they stand. The gaps take their fitted SARs.")
        return (*notes, *self._remarks)

    def _not_separated(self) -> list[str]:
        rows = self._design.rows
        if self._one_river:
            alone = "one stock" if len(self.stocks) == 1 else "one river"
            return [
                f"With {alone}, a bad year in the river cannot be separated from a bad year in the ocean: whatever "
                "at sea goes with a condition is counted as its effect. Add stocks that pass other numbers of dams."
            ]
        if not rows["migration_year"].duplicated().any():
            return ["The stocks share no year, so a bad year in a river cannot be separated from one in the ocean."]
        if not self._alike_for_all:
            return []
        note = (
            f"Every stock meets the same {listing(self._alike_for_all)}, so that slope cannot be separated from "
            "whatever else changed in the ocean in the same years."
        )
        if self._split is not None:
            note += " If it acts at sea, its delayed part is no loss from the dams."
        return [note]

    @cached_property
    def _alike_for_all(self) -> list[str]:
        """The conditions that have one value a year, whatever the stock."""
        values_a_year = self._design.terms[self._on_all].groupby(self._design.rows["migration_year"]).nunique()
        return [name for name in self._on_all if (values_a_year[name] == 1).all()]

    @cached_property
    def _doubt_about_rivers(self) -> str:
        """Whether two stocks that are not said to share a river meet the same values of a condition."""
        if "river" in self._table:
            return ""
        places = pd.MultiIndex.from_frame(self._design.rows[KEY])
        for name in self._on_all:
            if name in self._alike_for_all:
                continue
            by_stock = self._design.terms[name].set_axis(places).unstack("stock")
            for (first, ours), (second, theirs) in combinations(zip(by_stock, by_stock.to_numpy().T, strict=True), 2):
                both = ~np.isnan(ours + theirs)
                if (ours[both] == theirs[both]).all() and len(np.unique(ours[both])) >= 3:
                    return (
                        f"{first} and {second} meet the same {name} in every year, but were taken as independent. If "
                        "they share a river they share its luck, and the intervals are too narrow. Add a river column."
                    )
        return ""

    @cached_property
    def _doubt_about_units(self) -> str:
        totals = self._design.rows.groupby("stock")[["adults", "smolts"]].sum()
        sars = totals["adults"] / totals["smolts"]
        if "sar" in self._table and sars.max() > PLAUSIBLE_SAR_RATIO * sars.min():
            return (
                f"The SARs of {sars.idxmax()} are over {PLAUSIBLE_SAR_RATIO:g} times those of {sars.idxmin()}. Check "
                "that all stocks are in one unit."
            )
        if sars.max() > _HIGH_SAR:
            return (
                f"{sars.max():.0%} of the smolts of {sars.idxmax()} came back. Check the counts. At such rates a slope "
                "overstates the change in ln SAR, and so the part of a gap that comes from conditions."
            )
        return ""

    def sanity(self) -> pd.DataFrame:
        """Checks of the fit: `check`, `ok` and, where one fails, a `message` with the remedy."""
        rows = self._design.rows
        names = ["enough years", "enough adults", "several rivers", "rivers are stated", "conditions differ"]
        problems = dict.fromkeys([*names, "SARs are plausible", "the average over variances is steady"], "")
        if len(self.years) < _FEW_YEARS:
            problems["enough years"] = (
                f"There are only {len(self.years)} years, so the intervals rest largely on the priors for the year "
                "effects. Add years."
            )
        if rows["adults"].sum() < FEW_ADULTS * (self._design.terms.shape[1] + 1):
            problems["enough adults"] = (
                f"There are only {rows['adults'].sum():.0f} adults in all, so the slopes are rough. Add years or "
                "stocks."
            )
        if self.conditions and self._one_river:
            problems["several rivers"] = self._not_separated()[0]
        problems["rivers are stated"] = self._doubt_about_rivers
        tangled = self._design.tangled_terms(_NEARLY_AS_ONE)
        if tangled:
            problems["conditions differ"] = (
                f"{listing(tangled)} move nearly as one, so the share of each in their joint effect is unsure. Fit "
                "them one at a time too."
            )
        problems["SARs are plausible"] = self._doubt_about_units
        if self._slopes.effective_points < _FEW_POINTS:
            problems["the average over variances is steady"] = (
                "The year effects can be explained in ways so unlike that the average over them is rough, and the "
                "intervals may be too narrow. Look for a mistyped count, or fit one species at a time."
            )
        return sanity_table(problems)

    def plot(self, kind: SarPlot = "conditions") -> Figure:
        """SARs against the "conditions", net of all else; the "gaps" between stocks; or "fitted" SARs by year."""
        from lifecycle import display

        check_choice("kind of plot", kind, get_args(SarPlot))
        return display.labelled(display.sar_model_plots.of_kind(self, kind), self.simulated)

    def _overview(self) -> tuple[list[str], pd.DataFrame]:
        heading = [
            repr(self),
            "logit SAR = the stock's level + slopes x conditions + year effects of the ocean, species and river",
            "Each slope is the change in logit SAR for one unit; 95% intervals",
        ]
        table = self.tidy()
        if self._split is not None:
            parts = self.direct_and_delayed().query("part != 'total'")
            table = pd.concat([table, parts.assign(term=parts["part"] + " " + parts["term"])[table.columns]])
        return heading, table
