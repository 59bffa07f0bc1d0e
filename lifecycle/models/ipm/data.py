"""The observations of one stock, checked and laid out by year."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, listing, year_spans
from lifecycle.models.ipm.covariates import IpmCovariates, align_covariates
from lifecycle.models.ipm.settings import IpmModel
from lifecycle.validation import table_slips
from lifecycle.validation.headers import matching
from lifecycle.validation.tables import TableSpec, source_of, validate

AGE_COLUMN = r"(?i)age[ _.]?(\d+)"
ESCAPEMENT = TableSpec("escapement", {"year": "year", "escapement": "count"}, key=("year",))
CATCH = TableSpec("catch", {"year": "year", "catch": "count"}, key=("year",))
AGES = TableSpec("ages", {"year": "year"}, key=("year",), patterns={AGE_COLUMN: "count"})

OLDEST_AGE = 20
FEWEST_ESCAPEMENTS = 10


@dataclass(frozen=True, eq=False)
class IpmData:
    years: np.ndarray
    ages: np.ndarray
    escapement: np.ndarray  # NaN where there was no count
    catch: np.ndarray
    age_counts: np.ndarray  # year x age; a row of zeros is no sample
    covariates: IpmCovariates
    left_out: tuple[tuple[str, tuple[int, ...]], ...] = ()  # (reason, years)
    warnings: tuple[str, ...] = ()

    @property
    def step(self) -> int:
        """The years from one row to the next: 1, or 2 for a line of pink salmon that runs every other year."""
        return int(self.years[1] - self.years[0])

    @property
    def rows_to_return(self) -> np.ndarray:
        """How many rows after its brood year each age returns."""
        return self.ages // self.step

    @property
    def brood_years(self) -> np.ndarray:
        """The broods with modelled spawners and at least their youngest age back."""
        return self.years[: -self.rows_to_return[0]]

    @property
    def counted(self) -> np.ndarray:
        return ~np.isnan(self.escapement)

    @property
    def aged(self) -> np.ndarray:
        return (self.age_counts.sum(axis=1) > 0) & (len(self.ages) > 1)

    @property
    def rough_spawners(self) -> np.ndarray:
        """Escapement with its gaps bridged: for scaling priors and coordinates, never used as data."""
        return np.exp(np.interp(self.years, self.years[self.counted], np.log(self.escapement[self.counted])))


def prepare(
    escapement: pd.DataFrame,
    catch: pd.DataFrame,
    ages: pd.DataFrame,
    covariates: pd.DataFrame | None,
    lags: Mapping[str, int] | None,
    model: IpmModel,
    stock: str = "the stock",
) -> IpmData:
    """Check the tables against each other. The model spans the first to the last escapement count."""
    source = source_of(escapement, "escapement table")
    every = validate(escapement, ESCAPEMENT).set_index("year")["escapement"].dropna()
    chosen = every.loc[model.years[0] : model.years[1]] if model.years else every
    counts = _counts(chosen, source)
    caught = validate(catch, CATCH).set_index("year")["catch"]
    sampled = _age_counts(ages, counts.index.to_numpy(), model.age_range)
    _check_length(counts, sampled.columns.to_numpy(), source)
    step = _years_between_runs(counts, sampled)
    counts, sampled = (counts.iloc[::step], sampled[[step]]) if step > 1 else (counts, sampled)
    years, span = counts.index.to_numpy(), sampled.columns.to_numpy()
    left_out = [("escapement outside the chosen years", tuple(every.index.difference(chosen.index)))]
    left_out += _zeros(chosen, years[0], step, model, source)
    problems = _catch_problems(caught.reindex(years), counts, model, source_of(catch, "catch table"))
    try:
        aligned = align_covariates(covariates, lags, years[: -(span[0] // step)])
    except InputError as error:
        if not problems:
            raise
        problems += error.problems
    if problems:
        raise InputError(*problems)
    for what, rows in (("catch", caught.dropna()), ("age sample", sampled[sampled.sum(axis=1) > 0])):
        left_out.append((f"{what} outside the fitted years", tuple(rows.index.difference(years))))
    cautions = _one_line(years, step, caught) if step > 1 else []
    caught, sampled = caught.reindex(years), sampled.reindex(years, fill_value=0)
    return IpmData(
        years,
        span,
        counts.to_numpy(),
        caught.to_numpy(),
        sampled.to_numpy(dtype=float),
        aligned,
        tuple((reason, tuple(map(int, when))) for reason, when in left_out if when),
        (*cautions, *_cautions(counts, caught, sampled), *_odd_ages(ages, sampled, stock)),
    )


def _counts(chosen: pd.Series, source: str) -> pd.Series:
    """The counts above 0, with a row for every year from the first to the last."""
    counts = chosen[chosen > 0]
    if len(counts) < FEWEST_ESCAPEMENTS:
        raise InputError(
            f"{source}: there are {len(counts)} escapement counts to fit, and the model needs at least "
            f"{FEWEST_ESCAPEMENTS}. Add years, or widen `years`."
        )
    return counts.reindex(np.arange(counts.index[0], counts.index[-1] + 1))


def _years_between_runs(counts: pd.Series, sampled: pd.DataFrame) -> int:
    """Fish that all return at one age form separate lines. If only one is counted, that age; otherwise 1."""
    seen = sampled[sampled.index.isin(counts.index)].sum() > 0
    ages = sampled.columns[seen] if seen.any() else sampled.columns
    one_line = len(ages) == 1 and (counts.dropna().index % ages[0]).nunique() == 1
    return int(ages[0]) if one_line else 1


def _zeros(chosen: pd.Series, first: int, step: int, model: IpmModel, source: str) -> list[tuple[str, tuple[int, ...]]]:
    """The years with an escapement of 0, by the reason that they are left out."""
    zeros = chosen.index[chosen == 0]
    in_line = (zeros - first) % step == 0
    if in_line.any() and not model.drop_zeros:
        raise InputError(
            f"{source}: escapement is 0 in {year_spans(zeros[in_line])}, and a lognormal count cannot be 0. Leave the "
            "cell blank if there was no survey, or set drop_zeros (--drop-zeros) to treat it as missing."
        )
    return [
        ("escapement of 0, treated as missing on request", tuple(zeros[in_line])),
        ("escapement of 0 in a year when this line has no run", tuple(zeros[~in_line])),
    ]


def _one_line(years: np.ndarray, step: int, catch: pd.Series) -> list[str]:
    """A caution if the catch shows fish in the years that the fitted line skips."""
    between = catch.loc[years[0] : years[-1]].drop(years)
    if not (between > 0).any():
        return []
    return [
        f"There is a catch but no escapement in {year_spans(between.index[between > 0])}. All fish return at age "
        f"{step}, so those years belong to another line, which was not fitted. Check the years of the catch."
    ]


def _check_length(counts: pd.Series, ages: np.ndarray, source: str) -> None:
    if len(counts) < ages[-1] + 5:
        raise InputError(
            f"{source}: {year_spans(counts.index)} is too short for fish that return up to age {ages[-1]}. "
            f"Give at least {ages[-1] + 5} years, so that 5 broods are complete."
        )


def _age_counts(frame: pd.DataFrame, years: np.ndarray, age_range: tuple[int, int] | None) -> pd.DataFrame:
    """Fish aged, by year, with one column for each age of the range."""
    source = source_of(frame, "ages table")
    table = validate(frame, AGES).set_index("year")
    found = {name: int(match[1]) for name in table if (match := re.fullmatch(AGE_COLUMN, str(name)))}
    odd = [name for name in table if name not in found and re.match(r"(?i)age[ _.]?\d", str(name))]
    if odd or not found or len(set(found.values())) < len(found):
        raise InputError(
            f"{source}: give one column for each total age, named as in age_3, age_4, age_5. "
            f"Found: {listing(frame.columns, most=30)}."
        )
    table = table[list(found)].rename(columns=found).dropna(how="all")
    used = table[table.index.isin(years)]
    low, high = age_range or (min(found.values()), max(found.values()))
    if problems := _age_problems(used, low, high):
        raise InputError(*(f"{source}: {problem}" for problem in problems))
    return table.reindex(columns=np.arange(low, high + 1), fill_value=0)


def _age_problems(used: pd.DataFrame, low: int, high: int) -> list[str]:
    if not 1 <= low <= high <= OLDEST_AGE:
        return [
            f"the ages run from {low} to {high}. Give total ages (return year minus brood year) from 1 to "
            f"{OLDEST_AGE}, youngest first; a code such as 42 or 1.2 must be converted."
        ]
    problems = [
        f"{used[age].sum():.0f} fish of age {age} in {year_spans(used.index[used[age] > 0])} are outside "
        f"the age range {low}-{high}. Widen age_range, or add them to the nearest age."
        for age in used
        if not low <= age <= high and (used[age] > 0).any()
    ]
    if absent := [age for age in range(low, high + 1) if age not in used]:
        problems.append(
            f"there is no column for age {listing(absent)}, inside the range {low}-{high}. "
            "Add it, with 0 where no such fish was seen."
        )
    if (partly := used.isna().any(axis=1)).any():
        problems.append(
            f"some ages are blank in {year_spans(used.index[partly])} and others are not. "
            "Write 0 where no fish of that age was seen; leave the whole row blank if there was no sample."
        )
    if (fractions := ((used - used.round()).abs() > 1e-6).any(axis=1)).any():
        problems.append(
            f"the ages for {year_spans(used.index[fractions])} are not whole numbers. Give the numbers of "
            "fish aged, not proportions: multiply by the sample size and round."
        )
    if high > low and not used.to_numpy().any():
        problems.append("no fish was aged in the fitted years. The model needs at least one age sample.")
    return problems


def _catch_problems(catch: pd.Series, escapement: pd.Series, model: IpmModel, source: str) -> list[str]:
    problems = []
    if catch.isna().any():
        problems.append(
            f"{source}: there is no catch for {year_spans(catch.index[catch.isna()])}. "
            "Write 0 for a year without a fishery, and an estimate where the catch is not known."
        )
    huge = catch[catch > model.max_catch_ratio * escapement.max()]
    if len(huge):
        places = listing(f"{value:,.10g} in {year}" for year, value in huge.items())
        problems.append(
            f"{source}: catch is {places}, above any plausible run: more than {model.max_catch_ratio:g} "
            f"times the largest escapement ({escapement.max():,.10g}). Check for a typing error, and that "
            "both tables are in the same units. If the catch is right, raise max_catch_ratio."
        )
    return problems


def _odd_ages(ages: pd.DataFrame, sampled: pd.DataFrame, stock: str) -> list[str]:
    labels = {"stock": stock} | {name: ages[c].iloc[0] for name in ("stock", "species") for c in matching(ages, name)}
    return table_slips.odd_ages(pd.DataFrame(labels, index=sampled.index), sampled.div(sampled.sum(axis=1), axis=0))


def _cautions(escapement: pd.Series, catch: pd.Series, sampled: pd.DataFrame) -> list[str]:
    cautions = []
    if 0 < catch.max() < 1 < escapement.min():
        cautions.append(
            "Every catch is below 1. It was read as fish; if these are harvest rates, give the fish caught."
        )
    if (heavy := catch > 9 * escapement.interpolate()).any():
        cautions.append(f"The catch is over 90% of the run in {year_spans(catch.index[heavy])}. Check it.")
    sizes = sampled.sum(axis=1)[lambda size: size > 0]
    if len(sizes) > 2 and sampled.shape[1] > 1:
        if sizes.between(99, 101).all():
            cautions.append(
                "Every age sample adds up to about 100. They were read as numbers of fish; "
                "if they are percentages, give the numbers of fish aged."
            )
        elif (sizes > 0.95 * escapement[sizes.index]).mean() > 0.5:
            cautions.append(
                "The age samples are as large as the escapement. They were read as numbers of fish aged; "
                "if they were expanded to the run, the fit is overconfident."
            )
    return cautions
