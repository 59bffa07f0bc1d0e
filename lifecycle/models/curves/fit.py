"""Fitting curves to a table: one or several to a stock, or some to each of its stocks."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, unknown
from lifecycle.models.curves.candidate import Candidate, check_candidates, names
from lifecycle.models.curves.data import (
    DataOptions,
    Periods,
    by_name,
    find_column,
    marked_like,
    select_stock,
    stock_data,
)
from lifecycle.models.curves.life_stage import check_survival
from lifecycle.models.curves.reference import CAPACITIES, points_of, why_undefined
from lifecycle.models.curves.result import CurveFit
from lifecycle.models.curves.selection import CurveSet, attempt, fit_candidate, fit_candidates
from lifecycle.support.limits import year_range
from lifecycle.validation.tables import TableSpec, validate

_POINTS = ("s_msy", "u_msy", "s_gen", "max_recruits")
_NOTES = ("reason", "no_s_msy", "warnings", "aicc_note")


def fit_curve(
    table: pd.DataFrame,
    model: str = "ricker",
    *,
    errors: str = "lognormal",
    process: str = "independent",
    covariates: str | Sequence[str] = (),
    period_effects: str | Sequence[str] | None = None,
    spawners: str = "spawners",
    recruits: str = "recruits",
    year: str | None = None,
    stock: str | None = None,
    years: tuple[int, int] | None = None,
    series: Mapping[str, pd.Series] | None = None,
    lags: Mapping[str, int] | None = None,
    periods: Periods = None,
    drop_zeros: bool = False,
    survival: float | None = None,
) -> CurveFit:
    """Fit a stock-recruit curve to one stock. No starting values are needed.

    A ridge or a boundary, where the data do not pin the curve down, raises a LifecycleWarning.

    Parameters
    ----------
    table : DataFrame
        One row a brood, with spawners, recruits and usually years.
    model : str
        "ricker", "beverton-holt", "hockey-stick" or "density-independent".
    errors : str
        "lognormal" or "additive".
    process : str
        How one year's error is related to the next: "independent", "ar1" or "random-walk".
    covariates : str or sequence of str
        Columns, or names in `series`, that multiply recruits by exp(c (x - mean)).
    period_effects : str or sequence of str, optional
        What differs between `periods`: "productivity", "capacity", or by default each that the curve allows.
    spawners, recruits : str
        The names of those columns, in any case.
    year : str, optional
        The column of brood years, if it is not `brood_year` or `year`.
    stock : str, optional
        Which stock, if the table holds several.
    years : (int, int), optional
        The first and last brood year to use.
    series : dict of Series, optional
        Covariates that are not columns, each indexed by calendar year.
    lags : dict of int, optional
        By covariate: brood t takes the value of year t + lag.
    periods : int, sequence of int or str, optional
        The first year of each later period, or a column of labels.
    drop_zeros : bool
        Leave out, and list, broods with 0 spawners or 0 recruits. Otherwise they are an error.
    survival : float, optional
        The share of recruits that become adults. Without it, recruits headed as smolts, fry or eggs get no S_MSY.

    Returns
    -------
    CurveFit
        Start with its `summary()`, `reference_points()` and `plot()`.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle import fit_curve
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> round(fit_curve(made_up, "ricker").alpha, 1)
    4.2
    """
    options = DataOptions(spawners, recruits, year, stock, years, by_name(series), by_name(lags), periods, drop_zeros)
    options = options._replace(survival=survival)
    if period_effects is None:
        period_effects = () if periods is None else Candidate(model).curve.effects
    candidate = Candidate(model, errors, process, names(covariates), names(period_effects))
    data = stock_data(table, [candidate], options)
    fit = fit_candidate(candidate, data)
    for message in (*fit.identification, *data.stage.doubts(data.spawners, data.recruits)):
        caution(f"{fit.stock}: {message}")
    return fit


def compare_curves(
    table: pd.DataFrame,
    candidates: Sequence[Candidate] | None = None,
    *,
    criterion: str = "aicc",
    spawners: str = "spawners",
    recruits: str = "recruits",
    year: str | None = None,
    stock: str | None = None,
    years: tuple[int, int] | None = None,
    series: Mapping[str, pd.Series] | None = None,
    lags: Mapping[str, int] | None = None,
    periods: Periods = None,
    drop_zeros: bool = False,
    survival: float | None = None,
) -> CurveSet:
    """Fit several models to the rows of one stock that all of them can use.

    Parameters
    ----------
    table : DataFrame
        One row a brood, with spawners, recruits and usually years.
    candidates : sequence of Candidate, optional
        The models, as from `candidate_set`. By default, the Ricker and Beverton-Holt curves.
    criterion : str
        Rank and weight them by "aicc" or "bic".
    spawners, recruits : str
        The names of those columns, in any case.
    year : str, optional
        The column of brood years, if it is not `brood_year` or `year`.
    stock : str, optional
        Which stock, if the table holds several.
    years : (int, int), optional
        The first and last brood year to use.
    series : dict of Series, optional
        Covariates that are not columns, each indexed by calendar year.
    lags : dict of int, optional
        By covariate: brood t takes the value of year t + lag.
    periods : int, sequence of int or str, optional
        The first year of each later period, or a column of labels, for the candidates with period effects.
    drop_zeros : bool
        Leave out, and list, broods with 0 spawners or 0 recruits. Otherwise they are an error.
    survival : float, optional
        The share of recruits that become adults. Without it, recruits headed as smolts, fry or eggs get no S_MSY.

    Returns
    -------
    CurveSet
        The fits, with their `ranking()`, `average()`, pooled `reference_points()` and `plot()`.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import compare_curves
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> compare_curves(made_up).best.candidate.label
    'Ricker'
    """
    options = DataOptions(spawners, recruits, year, stock, years, by_name(series), by_name(lags), periods, drop_zeros)
    options = options._replace(survival=survival)
    chosen = check_candidates(candidates)
    if periods is not None and not any(candidate.period_effects for candidate in chosen):
        message = "No candidate has a period effect, so `periods` changes no fit. See candidate_set(period_effects=)."
        if candidates is None:
            raise InputError(message)
        caution(message)
    data = stock_data(table, chosen, options)
    fits = fit_candidates(chosen, data, criterion)
    for message in data.stage.doubts(data.spawners, data.recruits):
        caution(f"{data.stock}: {message}")
    return fits


def split_stocks(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Each stock's rows, in the order of their names."""
    column = find_column(table, "stock") if isinstance(table, pd.DataFrame) else "stock"
    valid = validate(table, TableSpec("broods", {column or "stock": "label"}))
    stocks = {str(stock): rows for stock, rows in valid.groupby(column, sort=True)}
    for rows in stocks.values():
        rows.attrs = dict(table.attrs)
    return stocks


def fit_stocks(
    table: pd.DataFrame,
    candidates: Sequence[Candidate] | None = None,
    *,
    spawners: str = "spawners",
    recruits: str = "recruits",
    year: str | None = None,
    stock: str | None = None,
    years: tuple[int, int] | None = None,
    series: Mapping[str, pd.Series] | None = None,
    lags: Mapping[str, int] | None = None,
    periods: Periods = None,
    drop_zeros: bool = False,
    survival: float | None = None,
) -> pd.DataFrame:
    """Fit the same models to each stock of a table, giving each a result or a reason.

    Parameters
    ----------
    table : DataFrame
        One row for each `stock` and brood, with spawners and recruits.
    candidates : sequence of Candidate, optional
        The models, without period effects. By default, the Ricker and Beverton-Holt curves.
    spawners, recruits : str
        The names of those columns, in any case.
    year : str, optional
        The column of brood years, if it is not `brood_year` or `year`.
    stock : str, optional
        Fit only this stock.
    years : (int, int), optional
        The first and last brood year to use.
    series : dict of Series, optional
        Covariates that are not columns, each indexed by calendar year.
    lags : dict of int, optional
        By covariate: brood t takes the value of year t + lag.
    periods : None
        Refused if given: periods would give a stock several curves.
    drop_zeros : bool
        Leave out, and list, broods with 0 spawners or 0 recruits. Otherwise they are an error.
    survival : float, optional
        The share of recruits that become adults. Without it, recruits headed as smolts, fry or eggs get no S_MSY.

    Returns
    -------
    DataFrame
        A row for each `stock` and `model`: its median-based estimates, or the `reason` that it has none. `no_s_msy`
        says why a fitted curve has no S_MSY, and `warnings` holds the fit's warnings. `aicc` ranks the models of one
        stock, never two stocks. Where `compare_curves` would not rank a model it is blank, and `aicc_note` says why.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.models.curves import fit_stocks
    >>> made_up = pd.DataFrame({"year": range(2001, 2009), "spawners": [100, 900, 300, 1500, 200, 700, 1200, 500]})
    >>> made_up["recruits"] = [380, 1350, 850, 1250, 700, 1500, 1300, 1150]
    >>> both = pd.concat([made_up.assign(stock="Long"), made_up.head(2).assign(stock="Short")])
    >>> fit_stocks(both).groupby("stock")["alpha"].count().to_dict()
    {'Long': 2, 'Short': 0}
    """
    options = DataOptions(spawners, recruits, year, stock, years, by_name(series), by_name(lags), periods, drop_zeros)
    return fit_each_stock(table, check_candidates(candidates), options._replace(survival=survival))


def fit_each_stock(table: pd.DataFrame, chosen: Sequence[Candidate], options: DataOptions) -> pd.DataFrame:
    stocks = split_stocks(select_stock(table, options.stock)[0] if options.stock else table)
    options.refuse(["periods"], "Periods give a stock several curves, so fit such stocks one at a time.")
    if any(candidate.period_effects for candidate in chosen):
        raise InputError("Period effects give a stock several curves. Fit those stocks one at a time.")
    year_range(options.years)  # a mistake in the call is no fault of a stock
    if options.survival is not None:
        check_survival(options.survival)
    covariates = [name for name in options.covariates_of(chosen) if name not in options.series]
    needed = [options.spawners, options.recruits, options.year, *covariates]
    if absent := [name for name in needed if name and find_column(table, name) is None]:
        raise InputError(unknown("column", absent[0], table.columns))
    rows = []
    for name, broods in stocks.items():
        try:
            found = _headlines(*attempt(chosen, stock_data(broods, chosen, options)))
        except InputError as error:
            found = {candidate.label: {"reason": " ".join(error.problems)} for candidate in chosen}
        rows += [{"stock": name, "model": c.label} | dict.fromkeys(_NOTES, "") | found[c.label] for c in chosen]
    columns = ["stock", "model", "n", "alpha", "beta", "sigma", "aicc", *_POINTS, "identified", *_NOTES]
    return marked_like(pd.DataFrame(rows, columns=columns), table)


def _headlines(fits: list[CurveFit], failures: list[tuple[str, str]]) -> dict[str, dict[str, object]]:
    found: dict[str, dict[str, object]] = {label: {"reason": why} for label, why in failures}
    if not fits:
        return found
    together = CurveSet(fits)
    for fit, aicc in zip(fits, together._scores("aicc"), strict=True):
        model, shape = fit.candidate.model, fit._shape(survival=fit.stage.survival or 1)
        row = {"n": fit.n, "alpha": fit.alpha, "beta": fit.beta, "sigma": fit.sigma, "aicc": aicc}
        row |= {"no_s_msy": why_undefined(model, shape), "warnings": " ".join(fit.warnings)}
        row |= {"identified": not fit.identification, "aicc_note": together._why_unranked(fit)}
        row |= points_of(model, shape)
        if fit.stage.survival is None:
            row |= {name: np.nan for name in _POINTS if name not in CAPACITIES} | {"no_s_msy": fit.stage.why_no_yield}
        found[fit.candidate.label] = row
    return found
