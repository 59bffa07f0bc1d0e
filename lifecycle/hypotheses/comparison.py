"""Ranking variants of the Delta and Alpha models. Only fits to the same rows can be ranked."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution
from lifecycle.models.results import StockFit, check_fit
from lifecycle.stats.criteria import differences, model_weights

FREE_YEARS = "Delta form: a free effect for each year"


def compare_fits(fits: Mapping[str, StockFit], *, free_years: bool = False) -> pd.DataFrame:
    """AICc and BIC, their differences and weights, best first.

    A Delta fit holds downriver rows and an Alpha fit does not, so the two are never ranked together.
    Both criteria count every brood as independent, so they overrate a term that varies only by year: judge such a
    term by the fit's `confint()`.

    Parameters
    ----------
    fits : mapping
        Delta or Alpha fits to the same rows, by name.
    free_years : bool
        Beside Alpha fits, also rank the Delta model's form for one region: a free effect for each year.

    Returns
    -------
    DataFrame
        One row a `variant`, with `aicc`, `delta_aicc` and `aicc_weight`, and the same for `bic`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> fit = lc.fit_delta(lc.simulate_basin(seed=1).broods, mu_from=1970)
    >>> fits = {"dams": fit, "no dams": fit.refit(dam_mortality="none")}
    >>> lc.hypotheses.compare_fits(fits)["variant"].tolist()
    ['dams', 'no dams']
    """
    if not isinstance(fits, Mapping) or not fits:
        raise InputError('There are no fits to compare. Give them by name, as in {"main": fit, "other": other}.')
    rows = {name: check_fit(fit, "compare_fits").criteria() for name, fit in fits.items()}
    (first_name, first), *others = fits.items()
    for name, fit in others:
        if not same_rows(first, fit):
            raise InputError(
                f"'{first_name}' ({first!r}) and '{name}' ({fit!r}) were fitted to different rows, so AICc and "
                "BIC cannot rank them. Refit both to the same stocks and years."
            )
    if free_years and (criteria := first.free_year_criteria()):
        rows[FREE_YEARS] = criteria
    elif free_years:
        caution("free_years adds a row only to Alpha fits of stocks that overlap.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("variant").assign(n=first.n)
    for name in ("aicc", "bic"):
        if np.isinf(table[name]).all():
            raise InputError(f"{first!r} leaves too few degrees of freedom for AICc to rank fits. Add data.")
        table[f"delta_{name}"], table[f"{name}_weight"] = differences(table[name]), model_weights(table[name])
    return table.sort_values(["aicc", "bic"]).reset_index()


def same_rows(one: StockFit, other: StockFit) -> bool:
    columns = ["stock", "brood_year", "spawners", "recruits"]
    return bool(np.array_equal(one.data[columns].to_numpy(), other.data[columns].to_numpy()))


def variants(fit: StockFit) -> dict[str, StockFit]:
    """The identified fits that differ from this one in one choice."""
    found: dict[str, StockFit] = {}
    for name, change in fit.alternatives().items():
        with suppress(InputError):  # a variant that these data cannot fit is no candidate
            found[name] = fit.refit(fit.data, **change)
    return {name: variant for name, variant in found.items() if same_rows(fit, variant)}


def rankings(fits: Mapping[str, StockFit]) -> list[pd.DataFrame]:
    """One ranking for each set of rows: the fits to those rows, and their variants."""
    groups: dict[StockFit, dict[str, StockFit]] = {}  # by the first fit of each
    for name, fit in fits.items():
        groups.setdefault(next((first for first in groups if same_rows(fit, first)), fit), {})[name] = fit
    tables = []
    for first, group in groups.items():
        for name in list(group):
            for change, variant in variants(fits[name]).items():
                if not any(abs(variant.bic - other.bic) < 1e-6 for other in group.values()):
                    group[f"{name}, {change}"] = variant
        with suppress(InputError):  # too few rows for AICc; the fit's own checks say so
            tables.append(compare_fits(group, free_years=bool(first.free_year_criteria())).assign(rows=repr(first)))
    return tables
