"""The Alpha model, for upriver stock i and brood year t:

    ln(R/S) = a[i] - b[i] S - M[t] - alpha[t] + e
    alpha[t] = b0 + b1 / F[t] + b2 E[t] / F[t] + b3 Step[t] + b4 releases[t] - ln(D P + 1 - P)

M is direct passage mortality, F flow and E the drift index. b0 makes alpha sum to zero over the years.
"""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, LifecycleWarning, NotIdentifiedError, caution, listing, year_spans
from lifecycle.fish.passage import passage_table
from lifecycle.fish.passage_error import has_error, log_system_errors
from lifecycle.models.draws import AlphaDraws
from lifecycle.models.linear import ConfoundedError, LeastSquares, LinearDesign, ThinMatrix, indicators, sum_to_zero
from lifecycle.models.posterior import describe_prior, draw_coefficients
from lifecycle.models.results import StockFit, Term, check_residual_df, information_criteria
from lifecycle.models.rows import Rows
from lifecycle.models.shared_years import SharedVariation, year_shocks
from lifecycle.stats.ar1 import Ar1Regression, fit_ar1
from lifecycle.stats.intervals import upper_quantile
from lifecycle.support.limits import check_count, check_span, check_year
from lifecycle.support.seeds import random_generator
from lifecycle.validation.tables import REFERENCE_REGION, source_of

_WRITTEN = {
    "inverse_flow": "b1 / F[t]",
    "drift_over_flow": "b2 E[t] / F[t]",
    "step": "b3 Step[t]",
    "releases": "b4 releases[t]",
}
_REMEDIES = {
    "inverse_flow": "flow must vary between years, or drop its terms with --no-climate (climate)",
    "drift_over_flow": "drift must vary between years, or remove that column",
    "step": "--step-from (step_from) needs fitted years on both sides of it, within the same stocks",
    "releases": "releases must vary between years in a way that the other terms do not",
}
_LEAST_YEAR_DF = 3
_LITTLE_OVERLAP = "The stocks overlap too little to separate shared years from their own errors."


def fit_alpha(
    broods: pd.DataFrame,
    passage: pd.DataFrame,
    *,
    step_from: int | None = None,
    releases: bool = False,
    climate: bool = True,
    years: tuple[int, int] | None = None,
    drop_zeros: bool = False,
    portable_draws: bool = False,
) -> "AlphaFit":
    """Fit the Alpha model to the upriver stocks, or say why it is not identified.

        ln(R/S) = a[i] - b[i] S - M[t] - alpha[t] + e
        alpha[t] = b0 + b1 / F[t] + b2 E[t] / F[t] + b3 Step[t] + b4 releases[t] - ln(D P + 1 - P)

    The stocks share each year's conditions, so the estimates and errors of b1 to b4 count each year once, with
    autocorrelation. With `releases` they also allow for a trend in time.

    Parameters
    ----------
    broods : DataFrame
        `stock`, `brood_year`, `spawners`, `recruits` and, optionally, `region`. Downriver stocks are left out.
    passage : DataFrame
        One passage model, as for `passage_table`.
    step_from : int
        Fit a step, which is 1 from this brood year on.
    releases : bool
        Fit a term for the passage table's `releases`, in that column's units.
    climate : bool
        Fit the flow (F) and drift (E) terms, where the passage table has those columns.
    years : (first, last)
        The brood years to fit; by default, all.
    drop_zeros : bool
        Leave out, and list in `excluded`, broods with 0 spawners or recruits. Otherwise they are an error.
    portable_draws : bool
        Make a seed give the same draws, and so the same projections, on any processor, as a study does.

    Returns
    -------
    AlphaFit
        Start with `summary()` and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> basin = lc.simulate_basin(seed=1)  # with no effect of releases
    >>> fit = lc.fit_alpha(basin.broods, basin.passage, releases=True)
    >>> lower, upper = fit.confint().loc["releases"]
    >>> lower < 0 < upper
    True
    """
    options: dict[str, Any] = {
        "step_from": None if step_from is None else check_year(step_from, "step_from"),
        "releases": bool(releases),
        "climate": bool(climate),
        "years": None if years is None else list(check_span(years)),
        "drop_zeros": bool(drop_zeros),
    }
    if portable_draws:
        options["portable_draws"] = True
    table, source = passage_table(passage), source_of(passage, "passage table")
    yearly = _covariates(table.set_index("brood_year"), source, step_from, releases, climate)
    rows = Rows.of(broods, options["years"])
    _keep_covered(rows, yearly.dropna().index, source)
    rows.keep_usable(drop_zeros)
    return _fit(rows, table, yearly, options)


def _fit(rows: Rows, passage: pd.DataFrame, yearly: pd.DataFrame, options: dict[str, Any]) -> "AlphaFit":
    stock, stocks = rows.number_stocks()
    rows.check_stocks(stock, stocks, own_a=True)
    fitted_years, year = np.unique(rows.column("brood_year"), return_inverse=True)
    yearly = yearly.loc[fitted_years]
    terms = [term for term in _WRITTEN if term in yearly]

    # Centring over the years is what b0 does. A constant column must come out as exactly 0.
    values = yearly[["log_transport", *terms]].to_numpy(float)
    centred = (values - values[0]) - (values - values[0]).mean(axis=0)
    offset = centred[:, 0] - yearly["direct_mortality"].to_numpy()
    shared = ThinMatrix(np.indices((len(terms), len(year)))[0], -centred[year, 1:].T, len(terms))
    design = LinearDesign(stock, rows.column("spawners"), shared, np.eye(len(terms)))
    try:
        solution = LeastSquares(design, rows.log_recruits_per_spawner() - offset[year])
    except ConfoundedError as error:
        confounded = [term for term, involved in zip(terms, error.involved, strict=True) if involved]
        others = "each other or the stocks' a" if len(confounded) > 1 else "the stocks' a"
        raise NotIdentifiedError(
            f"{rows.source}: the Alpha model is not identified. Over brood years {year_spans(fitted_years)}, "
            f"{listing(confounded)} cannot be separated from {others}: "
            f"{'; '.join(_REMEDIES[term] for term in confounded)}."
        ) from None
    check_residual_df(solution, rows.source)

    labels = [Term(term, name) for term in "ab" for name in stocks] + list(map(Term, terms))
    return AlphaFit(stocks, tuple(fitted_years.tolist()), rows, solution, labels, options, passage, yearly, year)


def _covariates(
    passage: pd.DataFrame, source: str, step_from: int | None, releases: bool, climate: bool
) -> pd.DataFrame:
    given = {name for name in ("flow", "drift", "releases") if name in passage and passage[name].notna().any()}
    yearly = passage[["direct_mortality"]].assign(log_transport=np.log(passage["transport_factor"]))
    if climate and "flow" in given:
        yearly["inverse_flow"] = 1 / passage["flow"]
    if climate and "drift" in given:
        if "flow" not in given:
            raise InputError(f"{source} has drift but no flow, and the term is drift / flow. Add flow.")
        yearly["drift_over_flow"] = passage["drift"] / passage["flow"]
    if step_from is not None:
        yearly["step"] = (passage.index >= step_from).astype(float)
    if releases:
        if "releases" not in given:
            raise InputError(f"{source} has no releases. Add that column, or fit without the releases term.")
        yearly["releases"] = passage["releases"]
    return yearly


def _keep_covered(rows: Rows, covered: pd.Index, passage_source: str) -> None:
    if "region" in rows:
        downriver = rows.column("region") == REFERENCE_REGION
        rows.leave_out(downriver, "downriver stock", "The Alpha model fits the upriver stocks; add some.")
    uncovered = ~np.isin(rows.column("brood_year"), covered)
    lost = rows.column("brood_year")[uncovered & ~np.isnan(rows.column("recruits"))]
    rows.leave_out(
        uncovered,
        "no passage or covariate values",
        f"Its brood years, {year_spans(rows.column('brood_year'))}, do not overlap those that {passage_source} "
        f"covers, {year_spans(covered)}. Check the years, and the lag from brood to migration year.",
    )
    if len(lost):
        caution(
            f"{passage_source} lacks values for brood years {year_spans(lost)}, so the Alpha model leaves out "
            f"{len(lost)} broods."
        )


@dataclass(frozen=True, eq=False, repr=False)
class AlphaFit(StockFit):
    """A fitted Alpha model. Make one with `fit_alpha`."""

    model: ClassVar[str] = "Alpha"
    _YEAR_COLUMNS = ("estimate", "se", "lower", "upper", "p")

    _passage: pd.DataFrame
    _yearly: pd.DataFrame  # by fitted brood year: M, ln(D P + 1 - P) and each term's covariate
    _year: np.ndarray  # of each row, as a position in `years`

    @property
    def passage(self) -> pd.DataFrame:
        """The passage table, completed by `passage_table`."""
        return self._passage.copy()

    @property
    def terms(self) -> tuple[str, ...]:
        """The fitted terms of alpha."""
        return tuple(term for term in _WRITTEN if term in self._yearly)

    @property
    def equation(self) -> str:
        terms = "".join(f" + {_WRITTEN[term]}" for term in self.terms)
        return f"ln(R/S) = a[i] - b[i] S - M[t] - alpha[t] + e\nalpha[t] = b0{terms} - ln(D P + 1 - P)"

    def refit(self, broods: pd.DataFrame | None = None, **options: Any) -> "AlphaFit":
        """As for the Delta model; `passage` may be among the options."""
        settings = {"passage": self._passage, **self._options, **options}
        with warnings.catch_warnings():
            if "passage" not in options:  # the first fit has already said which years it lacks
                warnings.simplefilter("ignore", LifecycleWarning)
            return fit_alpha(self.broods if broods is None else broods, **settings)

    def on_rows(self, rows: pd.DataFrame) -> "AlphaFit":
        return _fit(Rows(rows.copy(), self._rows.source), self._passage, self._yearly, self._options)

    def inputs(self) -> dict[str, pd.DataFrame]:
        return {"broods": self.broods, "passage": self.passage}

    def alternatives(self) -> dict[str, dict[str, Any]]:
        changes: dict[str, Any] = {"no step": {"step_from": None}} if "step" in self.terms else {}
        if "inverse_flow" in self.terms:
            changes["no flow or drift"] = {"climate": False}
        releases = self._options["releases"]
        return changes | {"no releases" if releases else "with releases": {"releases": not releases}}

    def caveats(self) -> tuple[str, ...]:
        notes = []
        if self._options["climate"] and "drift_over_flow" not in self.terms:
            lacking = "drift" if "inverse_flow" in self.terms else "flow or drift"
            notes.append(f"The passage table has no {lacking}, so alpha has no term for it.")
        if why := self._inference_lacking():
            notes.append(why)
        elif self.terms:
            trend = ", and allows for a trend in time, which releases could stand in for" if self._trend else ""
            notes.append(
                f"The stocks share each year's conditions, so the terms of alpha rest on {len(self.years)} years, not "
                f"{self.n} broods. Inference on them counts each year once{trend}. Plain least squares, as "
                "in estimate and se of estimates.csv, overstates the evidence for them."
            )
        return tuple(notes)

    @property
    def _plain_misleads(self) -> bool:
        return bool(self.terms)

    def _inference_lacking(self) -> str:
        if not self.terms or not (reason := self._why_no_year_model(self._trend)):
            return ""
        return (
            f"{reason} So the terms of alpha have plain estimates, and no error or interval: those of plain least "
            "squares (plain=True, and estimates.csv) may be far too small. Add stocks or years, or fit fewer terms."
        )

    def _alpha(self, coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """b0, and alpha by year, from a vector of the terms' coefficients or from rows of them."""
        raw = coefficients @ self._covariate_matrix.T - self._yearly["log_transport"].to_numpy()
        intercept = -raw.mean(axis=-1)
        return intercept, raw + intercept[..., None]

    @cached_property
    def _covariate_matrix(self) -> np.ndarray:
        return self._yearly[list(self.terms)].to_numpy(float)

    @property
    def intercept(self) -> float:
        """b0, which goes with the least-squares terms: `coef(plain=True)`."""
        return float(self._alpha(self._solution.theta)[0])

    def by_year(self) -> pd.DataFrame:
        """The least-squares alpha, and `residual_mortality`: the year's mean residual, signed so that more is worse."""
        (_, alpha), count = self._alpha(self._solution.theta), np.bincount(self._year)
        residual = -np.bincount(self._year, self._solution.residuals) / count
        return pd.DataFrame({"brood_year": self.years, "alpha": alpha, "residual_mortality": residual, "stocks": count})

    def _shared_effect(self, new: pd.DataFrame) -> np.ndarray:
        effect = -self._yearly["direct_mortality"].to_numpy() - self.by_year()["alpha"].to_numpy()
        return effect[np.searchsorted(self.years, new["brood_year"])]

    def shared_variation(self) -> SharedVariation | None:
        """Test for yearly shocks common to all stocks; None where the stocks overlap too little."""
        shocks = year_shocks(self._solution, indicators(self._year, len(self.years)))
        return shocks.test if shocks else None

    @cached_property
    def _free_years(self) -> LeastSquares | None:
        """The same rows with a free effect for each year in place of the terms of alpha."""
        plain, size = self._solution, len(self.years)
        design = LinearDesign(
            plain.design.stock, plain.design.spawners, indicators(self._year, size), sum_to_zero(size)
        )
        try:
            solution = LeastSquares(design, plain.y)
        except ConfoundedError:
            return None
        return solution if solution.df > 0 else None

    @property
    def _drawn_from(self) -> LeastSquares:
        return self._free_years or self._solution

    def free_year_criteria(self) -> dict[str, float] | None:
        """`criteria` with a free effect for each year, which is the Delta model's form for one region."""
        return information_criteria(self._free_years) if self._free_years else None

    def year_effects(self) -> pd.DataFrame:
        """What the shared-year inference is a regression of: each year's shared `mortality`, and the covariates."""
        if self._free_years is None:
            raise NotIdentifiedError(f"{_LITTLE_OVERLAP} Add stocks or years.")
        covariates = dict(zip(self.terms, self._covariate_matrix.T.copy(), strict=True))
        return pd.DataFrame({"brood_year": self.years, "mortality": -self._free_years.theta, **covariates})

    @property
    def _trend(self) -> bool:
        """Releases rise with time, so their term means little unless a trend is fitted beside it."""
        return "releases" in self.terms

    def _year_columns(self, trend: bool) -> np.ndarray:
        columns = np.column_stack([self._covariate_matrix, self.years]) if trend else self._covariate_matrix
        return np.asarray(columns - columns.mean(axis=0))

    def _why_no_year_model(self, trend: bool) -> str:
        columns = self._year_columns(trend)
        if self._free_years is None:
            return _LITTLE_OVERLAP
        if len(self.years) - 1 - columns.shape[1] < _LEAST_YEAR_DF:
            return f"{len(self.years)} brood years are too few to test {columns.shape[1]} yearly terms."
        if trend and np.linalg.matrix_rank(columns / columns.std(axis=0), tol=1e-8) < columns.shape[1]:
            return "The terms of alpha lie on a straight line in time, so they are confounded with a trend."
        return ""

    def _year_model(self, trend: bool) -> Ar1Regression:
        """The yearly mortality that the stocks share, regressed on the terms: one observation a year."""
        if (reason := self._why_no_year_model(trend)) or self._free_years is None:
            raise NotIdentifiedError(f"{reason} Add stocks or years, or fit fewer terms.")
        years, mortality = np.array(self.years), -self._free_years.theta
        return fit_ar1(mortality, np.column_stack([np.ones(len(years)), self._year_columns(trend)]), years)

    def _year_aware(self, level: float) -> dict[str, np.ndarray]:
        if not self.terms or self._inference_lacking():
            return dict.fromkeys(self._YEAR_COLUMNS, np.full(len(self.terms), np.nan))
        model = self._year_model(self._trend)
        rows = [model.summary(j + 1, upper_quantile(level)) for j in range(len(self.terms))]
        return {name: np.array([row[name] for row in rows]) for name in self._YEAR_COLUMNS}

    def _year_covariance(self) -> np.ndarray:
        size = len(self.terms)
        if not size or self._inference_lacking():
            return np.full((size, size), np.nan)
        return self._year_model(self._trend).covariance()[1 : 1 + size, 1 : 1 + size]

    def release_test(self, level: float = 0.95) -> pd.DataFrame:
        """The releases term tested three ways. Conclusions rest on the last row."""
        shared = {"shared years": False, "shared years and a trend": True}
        rows = {name: self.release_term(trend, level) for name, trend in shared.items()}
        plain = {name: column[-1] for name, column in self._least_squares(level).items()}
        table = pd.DataFrame.from_dict({"plain least squares": plain, **rows}, orient="index")
        return table.rename_axis("test").reset_index()

    def release_term(self, trend: bool = True, level: float = 0.95) -> dict[str, float]:
        """The releases term with each year counted once: `estimate`, `se`, `lower`, `upper` and `p`."""
        if "releases" not in self.terms:
            raise InputError("This fit has no releases term. Fit it with releases=True.")
        return self._year_model(trend).summary(len(self.terms), upper_quantile(level))

    def draws(self, n: int = 2000, *, seed: int = 1, positive_b: bool = False, trend: bool | None = None) -> AlphaDraws:
        """Independent joint draws that respect the shared years; `prior` in the result states the prior.

        Each draw takes a, b and a free effect for every year, and then the terms of alpha from the AR(1)
        regression of those effects, with any errors that the passage table states.
        A single stock shares no years, and is drawn from the plain fit, with a warning.
        `trend` fits one beside the terms, and leaves it in the residuals; by default, if releases are a term.
        """
        n = check_count("The number of draws", n)
        rng, single = random_generator(seed), len(self.stocks) == 1
        model = None if single else self._year_model(self._trend if trend is None else trend)
        if single and self.terms:
            message = "With one stock, alpha's terms are drawn without autocorrelation or a trend, and may be too sure."
            caution(f"{message} Add stocks.")
        solution = self._drawn_from
        coef, sigma = draw_coefficients(solution, n, rng, positive_b, self._portable_draws)
        terms, residual = coef[:, solution.own :], np.zeros((n, len(self.years)))
        if model:
            effects, mortality = terms, -terms
            if has_error(self._passage):  # what passage did not kill, alpha did
                rows = np.searchsorted(self._passage["brood_year"], self.years)
                mortality = mortality + log_system_errors(self._passage, n, seed)[:, rows]
            terms = model.draw(mortality, rng, self._portable_draws)[:, 1 : 1 + len(self.terms)]
            residual = effects + terms @ self._year_columns(trend=False).T
        intercept, alpha = self._alpha(terms)
        return AlphaDraws(
            stocks=self.stocks,
            years=np.array(self.years),
            a=coef[:, : len(self.stocks)],
            b=coef[:, solution.b],
            sigma=sigma,
            intercept=intercept,
            coefficients={term: terms[:, j] for j, term in enumerate(self.terms)},
            covariates={term: self._yearly[term].to_numpy(copy=True) for term in self.terms},
            alpha=alpha,
            year_residual=residual,
            prior=describe_prior(positive_b) + ("" if single else "; flat on arcsin of the years' autocorrelation"),
            simulated=self.simulated,
        )
