"""Weighted analysis of covariance of ln(alpha) across populations, ranked by BIC."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, NotIdentifiedError, listing, unknown
from lifecycle.models.contract import Display, Figure
from lifecycle.models.curves.candidate import names, subsets
from lifecycle.stats.criteria import differences, model_weights
from lifecycle.stats.intervals import check_level
from lifecycle.support.limits import check_count
from lifecycle.validation.tables import Kind, TableSpec, is_simulated, validate

SHARE = "hatchery_share"
CLUSTERED = "errors clustered"
PUBLISHED_SLOPE, PUBLISHED_SE = -2.05, 0.16  # the paper's Table 3
Terms = tuple[str, ...]

_TYPE, _LEGACY, _LOCATION, _BY_SPECIES = "hatchery_type", "hatchery_legacy", "hatchery_location", f"{SHARE}:species"
# The paper's Table 2, in its order.
CHILCOTE_MODELS: tuple[Terms, ...] = (
    (SHARE, "species", _TYPE, _LEGACY, _LOCATION, "dams", _BY_SPECIES),
    ("species", _TYPE, _LEGACY, _LOCATION, "dams"),
    ("species", _TYPE, _LEGACY, _LOCATION),
    ("species", _LEGACY, _LOCATION, "dams"),
    ("species", _TYPE, _LOCATION, "dams"),
    ("species", _TYPE, _LEGACY, "dams"),
    (SHARE, "species", _TYPE, "dams", _BY_SPECIES),
    (SHARE, "species", _LEGACY, "dams", _BY_SPECIES),
    (SHARE, "species", _LOCATION, "dams", _BY_SPECIES),
    (SHARE, "species", _TYPE, _LEGACY, _LOCATION, _BY_SPECIES),
    (SHARE, "species", f"{SHARE}:{_TYPE}"),
    (SHARE, "species", _LOCATION, "dams"),
)


@dataclass(frozen=True, eq=False)
class HatcheryEffect(Display):
    """What `hatchery_effect` found.

    Attributes
    ----------
    model : str
        The best model by BIC among those with a single slope of hatchery share.
    slope : float
        Its change in ln(alpha) from no hatchery spawners to all.
    relative_performance, lower, upper : float
        exp(slope), the productivity of all hatchery spawners against all wild, and its interval.
    ranking : DataFrame
        Every model, by BIC.
    coefficients : DataFrame
        Those of `model`.
    slopes : DataFrame
        The first row is the headline; the others change one choice each.
    fitted : DataFrame
        The populations used, with `fitted`, `residual` and `leverage`.
    left_out : DataFrame
        The others, each with its `reason`.
    adjusted_r_squared : float
        Of `model`.
    warnings : tuple of str
        What a reader of the slope has to know.
    simulated : bool
        Whether the table was marked as simulated.
    """

    model: str
    slope: float
    relative_performance: float
    lower: float
    upper: float
    ranking: pd.DataFrame
    coefficients: pd.DataFrame
    slopes: pd.DataFrame
    fitted: pd.DataFrame
    left_out: pd.DataFrame
    adjusted_r_squared: float
    warnings: tuple[str, ...]
    simulated: bool = False

    def plot(self, kind: Literal["effect", "slopes"] = "effect") -> Figure:
        """Productivity against hatchery share, with the residuals; or the slope under other choices."""
        from lifecycle import display

        return display.population_plots.plot_effect(self, kind)

    def _display(self) -> tuple[list[str], pd.DataFrame, Sequence[str], bool]:
        heading = [f"Hatchery share across {len(self.fitted)} populations", f"ln alpha on {self.model}"]
        notes = [*self.warnings, *(f"Left out, {row.stock}: {row.reason}." for row in self.left_out.itertuples())]
        return heading, self.slopes.drop(columns=["relative_lower", "relative_upper"]), notes, self.simulated


class _Regression(NamedTuple):
    terms: Terms
    columns: pd.DataFrame
    fit: Any  # a statsmodels result


def relative_performance(slope: float) -> float:
    """Productivity with only hatchery spawners, over that with only wild ones."""
    return float(np.exp(min(slope, 700)))


def hatchery_effect(
    populations: pd.DataFrame,
    covariates: str | Sequence[str] = (),
    *,
    models: Sequence[Sequence[str]] | None = None,
    cluster: str | None = None,
    level: float = 0.95,
) -> HatcheryEffect:
    """Regress `log_alpha` on `hatchery_share` and other columns, weighting each population by 1 / `se`.

    Parameters
    ----------
    populations : DataFrame
        One row a `stock`, as from `mean_hatchery_share`. Text columns are factors.
    covariates : str or sequence of str
        Every subset of these columns is tried without hatchery share, with it, and with each interaction.
    models : sequence of sequences of str, optional
        In place of `covariates`, each model's columns. "hatchery_share:COLUMN" lets the slope vary.
    cluster : str, optional
        A column of groups that share conditions, for a more cautious interval among the `slopes`.
    level : float
        Of the intervals.

    Returns
    -------
    HatcheryEffect
        The `slope`, the `relative_performance` of hatchery spawners, and the `ranking` of the models.

    Examples
    --------
    >>> import pandas as pd
    >>> from lifecycle.hypotheses.populations import hatchery_effect
    >>> made_up = pd.DataFrame({"stock": list("ABCDE"), "hatchery_share": [0, 0.2, 0.4, 0.6, 0.8], "se": 0.2})
    >>> round(hatchery_effect(made_up.assign(log_alpha=[1.9, 1.7, 1.1, 0.9, 0.3])).slope, 2)
    -2.0
    """
    check_level(level)
    chosen = model_list(covariates, models)
    table, left_out = _complete_rows(populations, columns_of(chosen), cluster)
    fits = [_fit(terms, table) for terms in chosen]
    ranking = _ranking(fits)
    plain = [m for m in fits if m.fit and SHARE in m.terms and not any(":" in term for term in m.terms)]
    if not plain:
        raise NotIdentifiedError(
            f"No model with one slope of {SHARE} can be fitted to these {len(table)} populations. "
            "The share must vary apart from the other terms, and there must be more populations than terms."
        )
    best = min(plain, key=lambda model: _bic(model.fit))
    slopes = _slopes(best, table, cluster, level)
    head = slopes.iloc[0]
    whitened = best.fit.model.wexog
    leverage = (whitened * np.linalg.pinv(whitened).T).sum(axis=1)
    return HatcheryEffect(
        _label(best.terms),
        float(head["slope"]),
        float(head["relative_performance"]),
        float(head["relative_lower"]),
        float(head["relative_upper"]),
        ranking,
        _coefficients(best.fit, level),
        slopes,
        table.assign(fitted=best.fit.fittedvalues, residual=best.fit.resid, leverage=leverage),
        left_out,
        float(best.fit.rsquared_adj),
        _cautions(best, ranking, table, cluster),
        is_simulated(populations),
    )


def all_slopes(effect: HatcheryEffect, variants: Mapping[str, HatcheryEffect]) -> pd.DataFrame:
    """An effect's slopes, and then the headline of each variant, with their `populations` and `model`."""
    own = effect.slopes.assign(populations=len(effect.fitted), model=effect.model)
    own.loc[own["variant"] == "no other terms", "model"] = SHARE
    others = [v.slopes[:1].assign(variant=k, populations=len(v.fitted), model=v.model) for k, v in variants.items()]
    return pd.concat([own, *others], ignore_index=True)


def model_list(covariates: str | Sequence[str], models: Sequence[Sequence[str]] | None) -> list[Terms]:
    if models is not None:
        if covariates:
            raise InputError("Give either `covariates` or `models`, not both.")
        found = list(dict.fromkeys(names(terms) for terms in models))
        for terms in found:
            for term in terms:
                if ":" in term and not (term.startswith(f"{SHARE}:") and SHARE in terms):
                    raise InputError(f"The term '{term}' must read '{SHARE}:COLUMN', in a model with {SHARE}.")
        return found
    others = [name for name in names(covariates) if name != SHARE]
    check_count("The number of covariates", len(others), 0, 7)
    found = []
    for subset in subsets(others):
        found += [subset, (SHARE, *subset), *((SHARE, *subset, f"{SHARE}:{name}") for name in subset)]
    return found


def columns_of(models: Sequence[Terms]) -> list[str]:
    used = (term.removeprefix(f"{SHARE}:") for terms in models for term in terms)
    return [name for name in dict.fromkeys(used) if name != SHARE]


def _complete_rows(
    populations: pd.DataFrame, columns: list[str], cluster: str | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every model gets the same populations, or their BICs could not be compared."""
    kinds: dict[str, Kind] = {"stock": "label", "log_alpha": "number", "se": "positive", SHARE: "share"}
    table = validate(populations, TableSpec("populations", kinds, key=("stock",)))
    wanted = list(dict.fromkeys([*kinds, *columns, *filter(None, [cluster])]))
    if absent := [name for name in wanted if name not in table]:
        raise InputError(*(unknown("column", name, table.columns) for name in absent))
    for name in columns:
        # Numbers with a stray word would silently become a factor.
        numbers = pd.to_numeric(table[name].dropna().astype(object), errors="coerce").notna().mean() > 0.5
        if numbers and table[name].dtype != "category":
            table = validate(table, TableSpec("populations", {name: "number"}, key=("stock",)))
    blank = table[wanted].isna()
    reasons = [f"no {listing(blank.columns[row])}" for row in blank[blank.any(axis=1)].to_numpy()]
    left_out = pd.DataFrame({"stock": table["stock"][blank.any(axis=1)].to_numpy(), "reason": reasons})
    return table.loc[~blank.any(axis=1), wanted].reset_index(drop=True), left_out


def design_columns(terms: Terms, table: pd.DataFrame) -> pd.DataFrame:
    """Built by hand: a formula would run the text of a study file as code."""
    columns = {"intercept": np.ones(len(table))}
    for term in terms:
        values = table[term.removeprefix(f"{SHARE}:")]
        factor = table[SHARE].to_numpy() if ":" in term else 1.0
        if pd.api.types.is_numeric_dtype(values):
            columns[term] = factor * values.to_numpy(dtype=float)
        else:
            levels = values.astype("category").cat.remove_unused_categories().cat.categories
            columns |= {f"{term} = {level}": factor * (values == level).to_numpy() for level in levels[1:]}
    return pd.DataFrame(columns)


def _weighted(table: pd.DataFrame, columns: pd.DataFrame, power: float = 1, **options: Any) -> Any:
    from statsmodels.api import WLS

    return WLS(table["log_alpha"], columns, weights=table["se"] ** -power).fit(**options)


def _fit(terms: Terms, table: pd.DataFrame) -> _Regression:
    columns = design_columns(terms, table)
    lengths = np.linalg.norm(columns, axis=0)
    estimable = len(table) > columns.shape[1] + 1 and lengths.all()
    estimable = estimable and np.linalg.matrix_rank(columns / lengths, tol=1e-7) == columns.shape[1]
    return _Regression(terms, columns, _weighted(table, columns) if estimable else None)


def _bic(fit: Any) -> float:
    """Counts sigma, as R does."""
    return float(fit.bic + np.log(fit.nobs))


def _label(terms: Terms) -> str:
    return " + ".join(terms) or "intercept only"


def _ranking(fits: list[_Regression]) -> pd.DataFrame:
    bic = np.array([_bic(model.fit) if model.fit else np.nan for model in fits])
    table = pd.DataFrame({"id": range(1, len(fits) + 1), "model": [_label(model.terms) for model in fits]})
    table = table.assign(
        has_share=[SHARE in model.terms for model in fits],
        parameters=[model.columns.shape[1] + 1 for model in fits],
        bic=bic,
        delta_bic=differences(bic),
        bic_weight=model_weights(bic),
        note=["" if model.fit else "its terms cannot be separated in these populations" for model in fits],
    )
    return table.sort_values("bic", kind="stable", ignore_index=True)


def _coefficients(fit: Any, level: float) -> pd.DataFrame:
    ends = fit.conf_int(1 - level)
    columns = {"estimate": fit.params, "se": fit.bse, "lower": ends[0], "upper": ends[1], "p": fit.pvalues}
    return pd.DataFrame(columns).rename_axis("term").reset_index()


def _slopes(best: _Regression, table: pd.DataFrame, cluster: str | None, level: float) -> pd.DataFrame:
    fits = {
        "weights 1/SE": best.fit,
        "equal weights": _weighted(table, best.columns, 0),
        "weights 1/SE^2": _weighted(table, best.columns, 2),
    }
    if len(best.terms) > 1:
        fits["no other terms"] = _weighted(table, best.columns[["intercept", SHARE]])
    if cluster and table[cluster].nunique() > 1:
        groups = {"groups": pd.factorize(table[cluster])[0]}
        fit = _weighted(table, best.columns, cov_type="cluster", cov_kwds=groups, use_t=True)
        fits[f"{CLUSTERED} by {cluster} ({table[cluster].nunique()} groups)"] = fit
    with np.errstate(invalid="ignore"):  # a term that is constant within clusters can have no variance
        rows = {name: _coefficients(fit, level).set_index("term").loc[SHARE] for name, fit in fits.items()}
    slopes = pd.DataFrame(rows).T.rename(columns={"estimate": "slope"}).rename_axis("variant")
    relative = slopes[["slope", "lower", "upper"]].map(relative_performance)
    relative.columns = ["relative_performance", "relative_lower", "relative_upper"]
    return slopes.join(relative).reset_index()


def _cautions(best: _Regression, ranking: pd.DataFrame, table: pd.DataFrame, cluster: str | None) -> tuple[str, ...]:
    notes, top = [], ranking.iloc[0]
    if not top["has_share"]:
        notes.append(f"The best model by BIC ({top['model']}) does not include hatchery share at all.")
    elif top["model"] != _label(best.terms):
        notes.append(f"The best model by BIC ({top['model']}) lets the slope vary, so one slope hides that.")
    if (most := table[SHARE].max()) < 0.9:
        notes.append(f"No population's hatchery share is above {most:.2f}, so performance at 1 is an extrapolation.")
    if cluster and table[cluster].nunique() < 2:
        notes.append(f"Every population has the same {cluster}, so errors could not be clustered by it.")
    return tuple(notes)
