"""What the results of the Delta and Alpha models have in common."""

from abc import ABC, abstractmethod
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from scipy import special

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown, year_spans
from lifecycle.models.linear import LeastSquares
from lifecycle.models.rows import Rows
from lifecycle.models.sanity import sanity_checks
from lifecycle.stats import criteria
from lifecycle.stats.intervals import upper_quantile
from lifecycle.tables import TableSpec, is_simulated, validate

_NEW_BROODS = TableSpec("new broods", {"stock": "label", "brood_year": "year", "spawners": "count"})
_LABELS = ("region", "stock", "brood_year")
_Given = TypeVar("_Given")


def check_fit(fit: _Given, function: str) -> _Given:
    if not isinstance(fit, StockFit):
        raise InputError(f"{function} takes a Delta or Alpha fit, not {type(fit).__name__}.")
    return fit


def information_criteria(rss: float, n: int, coefficients: int) -> dict[str, float]:
    """Counted as in R: sigma is a parameter. AICc is infinite where there are too few rows for it."""
    k, log_likelihood = coefficients + 1, float(criteria.normal_log_likelihood(rss, n))
    return {
        "parameters": k,
        "log_likelihood": log_likelihood,
        "aic": float(criteria.aic(log_likelihood, k)),
        "aicc": float(np.nan_to_num(criteria.aicc(log_likelihood, k, n), nan=np.inf)),
        "bic": float(criteria.bic(log_likelihood, k, n)),
    }


def check_residual_df(solution: LeastSquares, source: str) -> None:
    if solution.df < 1:
        raise NotIdentifiedError(
            f"{source}: the model has {solution.parameters} coefficients for {len(solution.y)} broods, which "
            "leaves nothing to estimate the error from. Add stocks or years, or fit fewer terms."
        )


@dataclass(frozen=True, eq=False, repr=False)
class StockFit(ABC):
    """An immutable fit: every table that it hands out is a copy."""

    model: ClassVar[str]

    stocks: tuple[str, ...]
    years: tuple[int, ...]
    _rows: Rows
    _solution: LeastSquares
    _terms: pd.DataFrame  # term, stock, brood_year, region: one row for each coefficient
    _options: dict[str, Any]

    @property
    @abstractmethod
    def equation(self) -> str:
        """The equation as it was fitted."""

    @abstractmethod
    def refit(self, broods: pd.DataFrame | None = None, **options: Any) -> "StockFit":
        """The same model on other broods, or with some options changed."""

    @abstractmethod
    def on_rows(self, rows: pd.DataFrame) -> "StockFit":
        """A quick `refit` for resampling: `rows` are some of `data`, in order, and are not checked again."""

    @abstractmethod
    def _year_aware(self, level: float) -> dict[str, np.ndarray]:
        """Columns of `tidy` that allow for variation shared within a year, by coefficient."""

    @abstractmethod
    def _shared_effect(self, new: pd.DataFrame) -> np.ndarray:
        """All of ln(R/S) but a - b S."""

    @abstractmethod
    def caveats(self) -> tuple[str, ...]:
        """What a reader of the estimates has to know."""

    def mortality(self, level: float = 0.95) -> pd.DataFrame:
        """Total mortality m, which only the Delta model estimates."""
        raise InputError("Total and extra mortality come from a Delta fit. For an Alpha fit, use its by_year().")

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return is_simulated(self._rows.whole)

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of the fit."""
        return deepcopy(self._options)

    @property
    def broods(self) -> pd.DataFrame:
        """The whole brood table, fitted or not."""
        return self._rows.whole.copy()

    @property
    def excluded(self) -> pd.DataFrame:
        """Each row that was left out, with the reason."""
        return self._rows.excluded()

    @property
    def data(self) -> pd.DataFrame:
        """The rows fitted, with ln(R/S) as `observed`, `fitted` and `residual`."""
        rows, residual = self._rows.kept.reset_index(drop=True), self._solution.residuals
        observed = np.log(rows["recruits"]) - np.log(rows["spawners"])
        return rows.assign(observed=observed, fitted=observed - residual, residual=residual.copy())

    @property
    def n(self) -> int:
        return len(self._solution.y)

    @property
    def df(self) -> int:
        """Residual degrees of freedom."""
        return self._solution.df

    @property
    def sigma(self) -> float:
        return self._solution.sigma

    @property
    def b(self) -> pd.Series:
        """Density dependence, by stock."""
        return pd.Series(self._solution.coef[self._solution.b].copy(), list(self.stocks), name="b")

    def criteria(self) -> dict[str, float]:
        """The number of parameters, log-likelihood, AIC, AICc and BIC."""
        return information_criteria(self._solution.rss, self.n, self._solution.parameters)

    @property
    def aicc(self) -> float:
        return self.criteria()["aicc"]

    @property
    def bic(self) -> float:
        return self.criteria()["bic"]

    def _estimates(self, level: float) -> dict[str, np.ndarray]:
        estimate, se = self._solution.coef.copy(), self.sigma * np.sqrt(self._solution.unit_variances())
        half = special.stdtrit(self.df, upper_quantile(level)) * se
        return {"estimate": estimate, "se": se, "lower": estimate - half, "upper": estimate + half}

    def _plain(self, level: float = 0.95) -> pd.DataFrame:
        return self._terms.assign(**self._estimates(level))

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """One row a term. `se` is plain least squares; the `_year` columns allow for shared years."""
        rows = np.append(np.arange(len(self._terms)), -1)  # a last, blank row for sigma
        labels = {name: column.array.take(rows, allow_fill=True) for name, column in self._terms.items()}
        values = {name: np.append(v, np.nan) for name, v in (self._estimates(level) | self._year_aware(level)).items()}
        labels["term"][-1], values["estimate"][-1] = "sigma", self.sigma
        first = {name: labels.pop(name) for name in ("term", "stock", "brood_year")}
        return pd.DataFrame(first | values | labels)

    def _names(self) -> pd.Index:
        labels = self._terms[[c for c in _LABELS if c in self._terms]].astype(object).to_numpy()
        inside = [", ".join(str(part) for part in row if pd.notna(part)) for row in labels]
        pairs = zip(self._terms["term"], inside, strict=True)
        return pd.Index([f"{term}[{label}]" if label else term for term, label in pairs], name="term")

    def coef(self) -> pd.Series:
        """Estimates, named as in a[Marsh Creek] and mu[upriver, 1975]."""
        return pd.Series(self._solution.coef.copy(), self._names(), name="estimate")

    def confint(self, level: float = 0.95) -> pd.DataFrame:
        """Plain least-squares intervals."""
        return self._plain(level)[["lower", "upper"]].set_axis(self._names())

    def vcov(self) -> pd.DataFrame:
        """The plain least-squares covariance of `coef()`."""
        names, covariance = self._names(), self._solution.unit_covariance()
        covariance *= self.sigma**2
        return pd.DataFrame(covariance, names, names, copy=False)

    def residuals(self) -> pd.DataFrame:
        return self.data[["stock", "brood_year", "residual"]]

    def predict(self, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """ln(R/S) and median recruits for fitted stocks and years, at any `spawners`."""
        table = validate(self._rows.kept if new is None else new, _NEW_BROODS).reset_index(drop=True)
        if strangers := sorted(set(table["stock"]) - set(self.stocks)):
            raise InputError(*(unknown("fitted stock", name, self.stocks) for name in strangers))
        if others := set(table["brood_year"]) - set(self.years):
            raise InputError(
                f"The model has no year effect for {year_spans(others)}. Predict within "
                f"{year_spans(self.years)}, or use a projection for other years."
            )
        solution, stock = self._solution, pd.Index(self.stocks).get_indexer(table["stock"])
        a = solution.coef[stock] if solution.design.own_a else solution.coef[solution.own]
        log_ratio = a - solution.coef[solution.b][stock] * table["spawners"] + self._shared_effect(table)
        return table[["stock", "brood_year", "spawners"]].assign(
            log_recruits_per_spawner=log_ratio, median_recruits=table["spawners"] * np.exp(log_ratio)
        )

    def sanity(self) -> pd.DataFrame:
        """Checks of the fit: `check`, `ok` and `message`."""
        return sanity_checks(self.data, self._plain(), self.df)

    def summary(self) -> str:
        """The equation, the main estimates and every caveat, for printing."""
        table, sanity, left = self.tidy(), self.sanity(), self.excluded["reason"].value_counts()
        shown = [c for c in ("term", "stock", "region", "brood_year", "estimate", "se", "se_year") if c in table]
        body = table[shown].astype({"brood_year": "string"}).fillna({"brood_year": ""})
        lines = [
            repr(self),
            self.equation,
            f"sigma {self.sigma:.4g} on {self.df} degrees of freedom; AICc {self.aicc:.2f}; BIC {self.bic:.2f}",
            "",
            body.to_string(index=False, na_rep="", float_format=lambda value: f"{value:.4g}"),
            "",
            f"Rows left out: {listing(f'{reason} ({count})' for reason, count in left.items())}.",
            *self.caveats(),
            *(f"Check: {message}" for message in sanity.loc[~sanity["ok"], "message"]),
        ]
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"{self.model} model: {self.n} broods of {len(self.stocks)} stocks, {year_spans(self.years)}"


def term_table(*groups: tuple[str, dict[str, Any]]) -> pd.DataFrame:
    """Stack the labels of groups of coefficients; a group without labels is one coefficient."""
    sizes = [len(next(iter(labels.values()), [None])) for _, labels in groups]
    table: dict[str, Any] = {"term": np.repeat([term for term, _ in groups], sizes)}
    for column in dict.fromkeys(["stock", "brood_year", *(c for _, labels in groups for c in labels)]):
        parts = [labels.get(column, [None] * n) for (_, labels), n in zip(groups, sizes, strict=True)]
        values = [value for part in parts for value in part]
        blank = [np.nan if value is None else value for value in values]
        table[column] = pd.array(values, "Int64") if column.endswith("year") else pd.Series(blank, dtype=object)
    return pd.DataFrame(table)
