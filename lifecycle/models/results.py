"""What the results of the Delta and Alpha models have in common."""

from abc import abstractmethod
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg, special

from lifecycle.errors import InputError, NotIdentifiedError, caution, listing, unknown, year_spans
from lifecycle.models.contract import Figure, Fit
from lifecycle.models.linear import LeastSquares
from lifecycle.models.rows import Rows
from lifecycle.models.sanity import sanity_checks
from lifecycle.models.shared_years import SharedVariation
from lifecycle.stats import criteria
from lifecycle.stats.intervals import upper_quantile
from lifecycle.validation.tables import TableSpec, is_simulated, validate

_NEW_BROODS = TableSpec("new broods", {"stock": "label", "brood_year": "year", "spawners": "count"})
_Given = TypeVar("_Given")


class Term(NamedTuple):
    """What one coefficient belongs to."""

    term: str
    stock: str | None = None
    brood_year: int = 0  # 0 for none
    region: str | None = None
    last_year: int = 0  # of a period

    def __str__(self) -> str:
        inside = ", ".join(str(part) for part in (self.region, self.stock, self.brood_year) if part)
        return f"{self.term}[{inside}]" if inside else self.term


def t_inference(estimate: np.ndarray, se: np.ndarray, df: ArrayLike, level: float) -> dict[str, np.ndarray]:
    half = special.stdtrit(df, upper_quantile(level)) * se
    p = 2 * special.stdtr(df, -np.abs(estimate) / np.maximum(se, 1e-150))
    return {"estimate": estimate, "se": se, "lower": estimate - half, "upper": estimate + half, "p": p}


def check_fit(fit: _Given, function: str) -> _Given:
    if not isinstance(fit, StockFit):
        raise InputError(f"{function} takes a Delta or Alpha fit, not {type(fit).__name__}.")
    return fit


def information_criteria(solution: LeastSquares) -> dict[str, float]:
    """Counted as in R: sigma is a parameter. AICc is infinite where there are too few rows for it."""
    n, k = len(solution.y), solution.parameters + 1
    log_likelihood = float(criteria.normal_log_likelihood(solution.rss, n))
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
class StockFit(Fit):
    """An immutable fit: every table that it hands out is a copy.

    `summary`, `coef`, `confint` and `vcov` allow for what the stocks share within a year: always for the terms of
    alpha, and for a Delta fit where its test finds such variation. `plain=False` makes them do so wherever it can be
    measured. `plain=True` gives plain least squares, which counts every brood as independent.
    """

    model: ClassVar[str]
    _YEAR_COLUMNS: ClassVar[tuple[str, ...]]  # those that `tidy` also gives under names that end in _year

    stocks: tuple[str, ...]
    years: tuple[int, ...]
    _rows: Rows
    _solution: LeastSquares
    _terms: list[Term]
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
    def alternatives(self) -> dict[str, dict[str, Any]]:
        """The options of `refit` for each model that differs from this one in one choice, by name."""

    @abstractmethod
    def shared_variation(self) -> SharedVariation | None:
        """The test for yearly shocks that the stocks share and the model leaves out."""

    @property
    @abstractmethod
    def _plain_misleads(self) -> bool:
        """Whether conclusions have to allow for shared years."""

    @abstractmethod
    def _year_aware(self, level: float) -> dict[str, np.ndarray]:
        """As `t_inference`, with shared years, for the last coefficients: as many of them as need it."""

    @abstractmethod
    def _year_covariance(self) -> np.ndarray:
        """Of those same coefficients."""

    @abstractmethod
    def _inference_lacking(self) -> str:
        """Why the errors cannot allow for shared years although they should; otherwise empty."""

    @abstractmethod
    def _shared_effect(self, new: pd.DataFrame) -> np.ndarray:
        """All of ln(R/S) but a - b S."""

    @property
    def _drawn_from(self) -> LeastSquares:
        """The solution behind `draws`, and so behind projections."""
        return self._solution

    @property
    def _portable_draws(self) -> bool:
        return bool(self._options.get("portable_draws"))

    def free_year_criteria(self) -> dict[str, float] | None:
        """`criteria` with a free effect for each year; None for a model that has one already."""
        return None

    def mortality(self, level: float = 0.95) -> pd.DataFrame:
        """Total mortality m, which only the Delta model estimates."""
        raise InputError("Total and extra mortality come from a Delta fit. For an Alpha fit, use its by_year().")

    @property
    def simulated(self) -> bool:
        """Whether the data were marked as simulated."""
        return any(map(is_simulated, self.inputs().values()))

    def inputs(self) -> dict[str, pd.DataFrame]:
        """The tables that the fit was made from, by the name of their argument."""
        return {"broods": self.broods}

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments of the fit."""
        return deepcopy(self._options)

    @property
    def broods(self) -> pd.DataFrame:
        """The whole brood table, fitted or not."""
        return self._rows.whole

    @property
    def excluded(self) -> pd.DataFrame:
        """Each row that was left out, with the reason."""
        return self._rows.excluded()

    @property
    def data(self) -> pd.DataFrame:
        """The rows fitted, with ln(R/S) as `observed`, `fitted` and `residual`."""
        observed, residual = self._rows.log_recruits_per_spawner(), self._solution.residuals
        return self._rows.kept.assign(observed=observed, fitted=observed - residual, residual=residual.copy())

    @property
    def n(self) -> int:
        """The number of broods fitted."""
        return len(self._solution.y)

    @property
    def df(self) -> int:
        """Residual degrees of freedom."""
        return self._solution.df

    @property
    def sigma(self) -> float:
        """The residual SD of ln(R/S), on `df` degrees of freedom."""
        return self._solution.sigma

    @property
    def b(self) -> pd.Series:
        """Density dependence, by stock."""
        return pd.Series(self._solution.coef[self._solution.b].copy(), list(self.stocks), name="b")

    def criteria(self) -> dict[str, float]:
        """The number of parameters, log-likelihood, AIC, AICc and BIC."""
        return information_criteria(self._solution)

    @property
    def aicc(self) -> float:
        """As in `criteria`."""
        return self.criteria()["aicc"]

    @property
    def bic(self) -> float:
        """As in `criteria`."""
        return self.criteria()["bic"]

    def _least_squares(self, level: float) -> dict[str, np.ndarray]:
        solution = self._solution
        return t_inference(solution.coef, self.sigma * np.sqrt(solution.unit_variances()), self.df, level)

    def tidy(self, level: float = 0.95, *, plain: bool | None = None) -> pd.DataFrame:
        """One row a term, and a last one for sigma.

        `estimate`, `se`, `lower` and `upper` are plain least squares, as in estimates.csv, with a warning where that
        misleads; `plain=True` drops the warning. With `plain=False` they and `p` allow for shared years wherever
        `inference` says so, and are blank where they should and cannot. Either way, the columns that end in `_year`
        hold the shared-year values alone.
        """
        if plain is None and self._plain_misleads:
            caution(
                "estimate, se, lower and upper are plain least squares, which overstates the evidence here. Conclude "
                "from the _year columns, or use tidy(plain=False). plain=True gives this table without the warning."
            )
        plain = plain is None or plain
        values, year = self._least_squares(level), self._year_aware(level)
        first = len(self._terms) - len(year["se"])
        beside = {f"{name}_year": np.append(np.full(first, np.nan), year[name]) for name in self._YEAR_COLUMNS}
        if plain:
            del values["p"]
        else:
            values = {name: np.append(column[:first], year[name]) for name, column in values.items()}
            values["estimate"] = np.where(np.isnan(values["estimate"]), self._solution.coef, values["estimate"])
        table: dict[str, Any] = {name: np.append(column, np.nan) for name, column in (values | beside).items()}
        table["estimate"][-1] = self.sigma
        labels = _label_columns([*self._terms, Term("sigma")])
        if not plain:
            methods = np.where(np.isnan(year["se"]), "not estimable", "shared years")
            labels["inference"] = [*["least squares"] * first, *methods.tolist(), "least squares"]
        return pd.DataFrame({name: labels.pop(name) for name in ("term", "stock", "brood_year")} | table | labels)

    def _named(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.iloc[: len(self._terms)].set_axis(pd.Index(list(map(str, self._terms)), name="term"))

    def _is_plain(self, plain: bool | None, warn: bool = False) -> bool:
        if warn and not plain and (message := self._inference_lacking()):
            caution(message)
        return not self._plain_misleads if plain is None else plain

    def coef(self, *, plain: bool | None = None) -> pd.Series:
        """The estimates, named as in a[Marsh Creek] and mu[upriver, 1975]."""
        return self._named(self.tidy(plain=self._is_plain(plain)))["estimate"]

    def confint(self, level: float = 0.95, *, plain: bool | None = None) -> pd.DataFrame:
        """`lower` and `upper`, named as in `coef`, with a warning if they cannot allow for shared years."""
        return self._named(self.tidy(level, plain=self._is_plain(plain, warn=True)))[["lower", "upper"]]

    def vcov(self, *, plain: bool | None = None) -> pd.DataFrame:
        """The covariance of `coef`. Alpha's terms come from a fit of their own: that with a and b is given as 0."""
        plain = self._is_plain(plain, warn=True)
        covariance = self._solution.unit_covariance() * self.sigma**2
        if not plain and (size := len(block := self._year_covariance())):
            covariance = linalg.block_diag(covariance[:-size, :-size], block)
        named = self._named(pd.DataFrame(covariance))
        return named.set_axis(named.index, axis="columns")

    def residuals(self) -> pd.DataFrame:
        """Observed minus fitted ln(R/S), by `stock` and `brood_year`."""
        return self.data[["stock", "brood_year", "residual"]]

    def predict(self, new: pd.DataFrame | None = None) -> pd.DataFrame:
        """Least-squares ln(R/S) and median recruits for fitted stocks and years, at any `spawners`."""
        table = validate(self._rows.kept if new is None else new, _NEW_BROODS).reset_index(drop=True)
        if strangers := sorted(set(table["stock"]) - set(self.stocks)):
            raise InputError(*(unknown("fitted stock", name, self.stocks) for name in strangers))
        if others := set(table["brood_year"]) - set(self.years):
            raise InputError(
                f"The model has no year effect for {year_spans(others)}. Predict within "
                f"{year_spans(self.years)}, or use a projection for other years."
            )
        solution, stock = self._solution, pd.Index(self.stocks).get_indexer(table["stock"])
        a = solution.coef[stock] if solution.design.own_a else solution.theta[0]
        log_ratio = a - solution.coef[solution.b][stock] * table["spawners"] + self._shared_effect(table)
        return table[["stock", "brood_year", "spawners"]].assign(
            log_recruits_per_spawner=log_ratio, median_recruits=table["spawners"] * np.exp(log_ratio)
        )

    def sanity(self) -> pd.DataFrame:
        """Checks of the fit: `check`, `ok` and `message`."""
        return sanity_checks(self.data, self.b, self.coef(plain=True).get("X", 0.0), self.df)

    def plot(self, kind: Literal["effects", "spawner-recruit", "residuals"] = "effects") -> Figure:
        """The model's yearly effects with 95% intervals, each stock's curve, or the residuals."""
        from lifecycle import display

        return display.fit_plots.of_kind(self, kind)

    def summary(self, *, plain: bool | None = None) -> str:
        """The equation, the estimates and intervals, every caveat and each failed check, for printing."""
        return self._text(*self._overview(plain))

    def _overview(self, plain: bool | None = None) -> tuple[list[str], pd.DataFrame]:
        left_out = self.excluded["reason"].value_counts()
        heading = [
            repr(self),
            self.equation,
            f"sigma {self.sigma:.4g} on {self.df} degrees of freedom; AICc {self.aicc:.2f}; BIC {self.bic:.2f}",
            f"Rows left out: {listing(f'{reason} ({count})' for reason, count in left_out.items())}.",
            "Plain least squares, which ignores shared years. Do not conclude from it." if plain else "95% intervals.",
        ]
        shown = ["term", "stock", "region", "brood_year", "estimate", "se", "lower", "upper", "p", "inference"]
        return heading, self.tidy(plain=self._is_plain(plain)).filter(shown).dropna(axis="columns", how="all")

    def __repr__(self) -> str:
        return f"{self.model} model: {self.n} broods of {len(self.stocks)} stocks, {year_spans(self.years)}"


def _label_columns(terms: list[Term]) -> dict[str, Any]:
    columns: dict[str, Any] = {}
    for name, labels in zip(Term._fields, zip(*terms, strict=True), strict=True):
        if name in ("stock", "brood_year") or any(labels):
            values = np.array(labels, np.int64 if name.endswith("year") else object)
            columns[name] = pd.arrays.IntegerArray(values, values == 0) if name.endswith("year") else values
    return columns
