"""One hindcast of a least-squares fit, to the end of the record, with the coverage of its intervals."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, year_spans
from lifecycle.models.contract import Figure, notebook_html
from lifecycle.projection.hindcasts.later import as_observed, for_the_past, past_projection, with_later_passage
from lifecycle.projection.hindcasts.least_squares import long_enough
from lifecycle.projection.hindcasts.record import as_it_stood
from lifecycle.projection.hindcasts.subject import FEWEST_BROODS, lacking_start_years
from lifecycle.projection.histories.history import choose_stocks
from lifecycle.projection.histories.start import Ages, age_shares, by_year
from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.running.outcomes import ALL_STOCKS, QUANTILES
from lifecycle.projection.running.scenario import mortality_change, paths
from lifecycle.projection.scenarios.design import Design
from lifecycle.support.limits import is_whole
from lifecycle.validation.tables import TableSpec, validate

_RETURNS = TableSpec(
    "returns",
    {"stock": "label", "year": "year"},
    {"wild_fraction": "share", "harvest_rate": "rate", "upstream_survival": "survival"},
    key=("stock", "year"),
)


@dataclass(frozen=True, eq=False)
class Hindcast:
    """What `hindcast` returns; its help has an example.

    The quantity 'spawners' tests the whole projection; 'recruits' tests one generation from known spawners.

    Attributes
    ----------
    last_year : int
        The last year whose data were used.
    fitted_years, reference_years : tuple of int
        The broods that were fitted, and those that the future was drawn from.
    notes : tuple of str
        What was taken as known, and what was not.
    simulated : bool
        Whether the data were marked as simulated.
    """

    last_year: int
    fitted_years: tuple[int, ...]
    reference_years: tuple[int, ...]
    notes: tuple[str, ...]
    _table: pd.DataFrame
    _excluded: pd.DataFrame
    simulated: bool = False

    def __repr__(self) -> str:
        return f"Hindcast from {self.last_year + 1} of {self._table['stock'].nunique()} stocks"

    def _repr_html_(self) -> str:
        from lifecycle import display

        notes = [display.hindcast_words.finding({"spawners": self}).text, *self.notes]
        if len(self._excluded):
            notes.append(f"excluded() lists {len(self._excluded)} stock-years that were left out.")
        return notebook_html([repr(self)], self.coverage(), notes, self.simulated)

    def plot(self, kind: Literal["spawners", "recruits"] = "spawners") -> Figure:
        """Each stock's projected median and 50% and 90% intervals, with crosses for observations outside them.

        Parameters
        ----------
        kind : {'spawners', 'recruits'}
            The whole projection, or one generation from each later brood's observed spawners.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from lifecycle import display

        return display.projection_plots.plot_hindcast(self, kind)

    def table(self) -> pd.DataFrame:
        """Quantiles beside each observation, and the share of replicates below it."""
        return self._table.copy()

    def excluded(self) -> pd.DataFrame:
        """The stocks and years that could not be used, with the reason."""
        return self._excluded.copy()

    def coverage(self) -> pd.DataFrame:
        """The share of observations inside the central 50% and 90% intervals, and outside the latter."""
        rows = self._table.dropna(subset="observed")
        seen = rows["observed"]
        marks = rows[["quantity", "stock"]].assign(
            within_50=seen.between(rows["q25"], rows["q75"]),
            within_90=seen.between(rows["q05"], rows["q95"]),
            below_90=seen < rows["q05"],
            above_90=seen > rows["q95"],
        )
        groups = pd.concat([marks.assign(stock=ALL_STOCKS), marks]).groupby(["quantity", "stock"], sort=False)
        return pd.concat([groups.size().rename("observations"), groups.mean()], axis=1).reset_index()


def hindcast(
    model: Model,
    last_year: int,
    *,
    ages: Ages,
    design: Design | None = None,
    returns: pd.DataFrame | None = None,
    seed: int = 1,
) -> Hindcast:
    """Fit `model` again to what was known in `last_year`, and project to the last observed year.

    Extra mortality persists. Later passage is taken as known, to within any errors that it states, if the passage
    table has all of it.

    Parameters
    ----------
    model : Model
        With a fit, not draws.
    last_year : int
        The last spawning year whose data may be used.
    ages : dict or DataFrame
        Shares of adults by age, as in {4: 0.6, 5: 0.4}, or a table by stock as `mean_ages` gives.
    design : Design, optional
        As for a projection. Its `first_year`, `years`, `standards`, hatchery spawners and broodstock play no part.
    returns : DataFrame, optional
        By `stock` and `year`, any of the observed `harvest_rate` and `upstream_survival`, and the `wild_fraction`
        that makes observed spawners comparable.
    seed : int
        For the random numbers.

    Returns
    -------
    Hindcast
        Projected quantiles beside each observation, and how many the intervals held.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Design, Model, hindcast
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> test = hindcast(model, 1982, ages={4: 0.6, 5: 0.4}, design=Design(replicates=50), returns=basin.returns)
    >>> test
    Hindcast from 1983 of 7 stocks
    >>> coverage = test.coverage()
    """
    if not model._has_fit:
        raise InputError("A hindcast fits the model again. Give its fit, not its draws.")
    design = design or Design()
    broods = model.fit.broods
    stocks = choose_stocks(design.stocks, {model.label: model.stocks})
    observed_years = broods.loc[broods["stock"].isin(stocks) & broods["spawners"].notna(), "brood_year"]
    check_last_year(last_year, observed_years)
    last_year = int(last_year)
    if design.first_year not in (None, last_year + 1) or design.years != Design().years:
        caution("A hindcast runs from last_year to the last count, so the design's first_year and years are not used.")
    early, reasons = _known_then(model, last_year, stocks, ages)
    shortened = {
        "stocks": tuple(stock for stock in stocks if stock not in reasons),
        "first_year": last_year + 1,
        "years": int(observed_years.max()) - last_year,
    }
    design = for_the_past(design).model_copy(update=shortened)
    every_stock = broods.assign(recruits=early["recruits"])  # settings may name a stock that is left out
    try:
        refitted = model.refitted(broods=early)
        projection = past_projection(refitted, design, ages, every_stock, seed)
    except InputError as error:
        raise InputError(f"The hindcast from the data of {last_year} cannot be made.", *error.problems) from None

    if returns is not None:
        returns = validate(returns, _RETURNS)
    table, notes, unknown = _compare(projection, broods, returns)
    rows = broods.loc[broods["stock"].isin(reasons), ["stock", "brood_year"]]
    left_out = [(stock, year, reasons[stock]) for stock, year in rows.itertuples(index=False)]
    excluded = pd.DataFrame([*left_out, *unknown], columns=["stock", "year", "reason"])
    years = tuple(int(year) for year in refitted.fit.years)
    return Hindcast(last_year, years, projection.reference_years, notes, table, excluded, projection.simulated)


def check_last_year(last_year: int, observed: pd.Series) -> None:
    """`observed` has the years with a count."""
    if not is_whole(last_year) or not observed.min() < last_year < observed.max():
        raise InputError(
            f"The hindcast's last_year is {last_year!r}, and spawners were observed in "
            f"{year_spans(observed)}. Choose a year that leaves some to fit and some to project."
        )


def _known_then(
    model: Model, last_year: int, stocks: tuple[str, ...], ages: Ages
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The broods to fit, as they stood in `last_year`, and the stocks that are left out, with the reason."""
    fit = model.fit
    oldest_age = len(age_shares(ages, stocks))
    broods = as_it_stood(fit.broods, last_year, oldest_age)
    early, too_short = long_enough(fit, broods, fit.stocks, last_year)
    reasons = lacking_start_years(broods, ages, stocks, last_year) | too_short
    if all(stock in reasons for stock in stocks):
        complete = last_year - oldest_age
        raise InputError(
            f"No stock can be hindcast from {last_year}: each needs {FEWEST_BROODS} fitted broods up to "
            f"{complete}, and spawners in {complete + 1}-{last_year}. Choose another last_year."
        )
    return early, reasons


def _compare(
    projection: Projection, broods: pd.DataFrame, returns: pd.DataFrame | None
) -> tuple[pd.DataFrame, tuple[str, ...], list[tuple[str, int, str]]]:
    """`Hindcast.table`, its notes, and the stock-years that could not be compared."""
    basis = projection._prepared.bases[0]
    stocks = projection.stocks
    years = projection._prepared.start.years
    scenario, harvest_note = as_observed(projection, returns)
    future, passage_note = with_later_passage(scenario.future, projection)
    scenario = replace(scenario, future=future)
    notes = [passage_note, harvest_note]

    observed = by_year(broods, "spawners", stocks, years, "brood_year")
    unknown = []
    if returns is not None and "wild_fraction" in returns:
        wild = by_year(returns, "wild_fraction", stocks, years, "year")
        for year, stock in np.argwhere(np.isnan(wild) & (observed > 0)):
            unknown.append((stocks[stock], years[year], "wild fraction unknown, so spawners not compared"))
        observed = np.where(observed == 0, 0, observed * wild)
        if (wild < 1).any():
            notes.append(
                "Observed spawners are those of natural origin. The projection has no hatchery fish on the "
                "spawning grounds, so it lacks their offspring too."
            )

    chance = basis.chance()
    spawners, _, _ = paths(basis, chance, scenario)
    # Recruits are one generation on from the spawners that were counted, not from the projected ones.
    parents = by_year(broods, "spawners", stocks, basis.brood_years, "brood_year").astype(FISH)
    change, _ = mortality_change(chance, scenario)
    recruits = basis.recruitment.recruits(parents[:, :, None], chance.productivity - change)
    returned = by_year(broods, "recruits", stocks, basis.brood_years, "brood_year")
    tables = [
        _beside("spawners", spawners, observed, years, stocks),
        _beside("recruits", recruits, returned, basis.brood_years, stocks),
    ]
    return pd.concat(tables, ignore_index=True).dropna(subset="q50"), tuple(notes), unknown


def _beside(
    quantity: str, simulated: np.ndarray, observed: np.ndarray, years: np.ndarray, stocks: tuple[str, ...]
) -> pd.DataFrame:
    """Quantiles of `simulated` (year x stock x replicate) beside `observed` (year x stock)."""
    table = pd.MultiIndex.from_product([[quantity], stocks, years], names=["quantity", "stock", "year"])
    quantiles = np.quantile(simulated, QUANTILES, axis=-1).astype(float)
    below = np.where(np.isnan(observed), np.nan, (simulated < observed[..., None]).mean(axis=-1))
    return table.to_frame(index=False).assign(
        observed=observed.T.ravel(),
        **{f"q{level * 100:02.0f}": values.T.ravel() for level, values in zip(QUANTILES, quantiles, strict=True)},
        share_below=below.T.ravel(),
    )
