"""A fitted basin model."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, check_choice, year_spans
from lifecycle.fish.mortality import MortalityDraws, covered_by, passage_draws, split_mortality
from lifecycle.fish.passage import passage_table
from lifecycle.models.basin import comparisons, juveniles, sensitivity, stock_curves
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import BasinDraws
from lifecycle.models.basin.posterior import mu_assumption, mu_rows, unused_priors
from lifecycle.models.basin.predictive import BasinChecks, predictive_checks
from lifecycle.models.basin.settings import SIGNED, BasinModel, BasinSampler
from lifecycle.models.bayes.result import BayesFit
from lifecycle.models.contract import Figure
from lifecycle.support.limits import check_span
from lifecycle.support.problems import validated
from lifecycle.support.seeds import check_seed
from lifecycle.validation.tables import is_simulated

Kind = Literal["years", "stocks", "juveniles", "predictive", "sensitivity"]


@dataclass(frozen=True, eq=False, repr=False)
class BasinFit(BayesFit):
    """The result of `fit_basin`. Tables give medians and central 95% credible intervals (`lower`, `upper`).

    `tidy` has the basin-wide terms. `states` has each stock's `ln_alpha`, `ln_capacity` and `sigma_count`, `delta`
    and `mu` by brood year, and `natural_spawners` by stock and year. Its fields are for this package's own use, and
    may change.
    """

    data: BasinData
    model: BasinModel  # with its priors scaled to the data
    paths: BasinDraws
    asked: BasinModel  # as it was given, for refits to other data
    sampler: BasinSampler
    refits: pd.DataFrame | None = None  # the rows of `sensitivity` that `with_refits` adds
    compared: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # a study's `sharpening` and `curve_scores`

    @property
    def simulated(self) -> bool:
        """Whether any table was marked as simulated."""
        return self.data.simulated

    def caveats(self) -> tuple[str, ...]:
        """What a reader has to know: a failure to converge first, then other failed checks, then the assumptions."""
        caveats = list(super().caveats())
        if self.data.shared:
            caveats.append(mu_assumption(self.model))
        return (*caveats, *self.data.notes)

    def _title(self) -> str:
        return f"Basin model of {len(self.data.stocks)} stocks, {year_spans(self.data.years)}: {self.name}"

    def plot(self, kind: Kind = "years") -> Figure:
        """mu and the year effect ("years"), the curves of "stocks" or "juveniles", "predictive" or "sensitivity"."""
        from lifecycle import display

        check_choice("kind of plot", kind, get_args(Kind))
        if kind == "predictive":
            table = self.predictive.yearly
        elif kind == "sensitivity":
            table = self.sensitivity()
        elif kind == "juveniles":
            curves = juveniles.juvenile_curves(self.paths, self.data, self.model.curve)
            table = pd.concat([juveniles.by_brood(self.paths, self.data, ()), curves], ignore_index=True)
        else:
            table = self._estimates.states
        return display.labelled(display.basin_plots.figure_of(kind, table, self.converged), self.simulated)

    def _checks(self) -> dict[str, list[str]]:
        return super()._checks() | self.predictive.problems()

    @cached_property
    def predictive(self) -> BasinChecks:
        """The checks behind `predictive_checks`. Their seed is fixed, so a fit always has the same caveats."""
        return predictive_checks(self.paths, self.data, self.model, seed=1)

    def predictive_checks(self) -> pd.DataFrame:
        """Each `statistic` as `observed`, and in histories simulated from the prior and from the posterior.

        `p` is the share of the histories above the observed value, and is `ok` unless it is within 0.005 of 0 or 1.
        The priors may allow more variation than there is.
        """
        return self._flagged(self.predictive.table.copy())

    def yearly_draws(self, region: str | None = None) -> pd.DataFrame:
        """Up to 1,000 joint draws of the year effect, or of the mu of a `region`, with a column for each brood year."""
        years = pd.Index(self.data.brood_years, name="brood_year")
        if region is None:
            return self._flagged(pd.DataFrame(self.paths.delta, columns=years))
        check_choice("region with a mu", region, self.data.shared)
        mu = pd.DataFrame(self.paths.mu[:, list(self.data.shared).index(region)], columns=years)
        return self._flagged(mu.loc[:, self.data.shared[region]])

    def reference_points(self, years: tuple[int, int] | None = None) -> pd.DataFrame:
        """Each stock's S_MSY, U_MSY, S_gen and replacement, for the median recruits of an average year.

        Its curve is net of mu, any passage and any loss upstream, and all its spawners are of natural origin.

        Parameters
        ----------
        years : (int, int), optional
            The brood years whose conditions are averaged. By default, all that the fit has.

        Returns
        -------
        DataFrame
            By `stock` and `quantity`: the `median` and its 95% interval. A draw in which the stock does not replace
            itself counts as 0, and `undefined_share` is their share. From a half on, no value is given.
        """
        if years is not None:
            years = check_span(years)
        return self._flagged(stock_curves.reference_points(self.paths, self.data, self.model.curve, years))

    def juveniles(self, totals: Collection[str] = ()) -> pd.DataFrame:
        """Each count of juveniles that was fitted, beside its brood's estimated spawners and recruits.

        Parameters
        ----------
        totals : list of str
            The stocks whose counts are all of their juveniles, and no index. Only these get a survival.

        Returns
        -------
        DataFrame
            By `stock` and `brood_year`. `survival` is recruits over juveniles, and its 95% interval takes the count
            of juveniles as exact. `spawners` include those of hatchery origin, at their relative success.
        """
        if isinstance(totals, str):
            totals = [totals]
        return self._flagged(juveniles.by_brood(self.paths, self.data, totals))

    def sharpening(
        self,
        *,
        sampler: Mapping[str, Any] | None = None,
        seed: int = 1,
        workers: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """What the juveniles add to each stock's curve, from one short refit to the adults alone.

        Parameters
        ----------
        sampler, seed, workers, progress
            As for `with_refits`.

        Returns
        -------
        DataFrame
            By `stock` and `quantity`, net of mu: the `median` and 95% interval, those of the `adults_` alone, and the
            share by which the interval is `narrower`. It is `usable` if the refit's chains settled.
        """
        return comparisons.sharpening(self, self._short(sampler), check_seed(seed), workers, progress)

    def curve_scores(
        self,
        curves: Sequence[str] = ("beverton-holt", "ricker"),
        *,
        sampler: Mapping[str, Any] | None = None,
        seed: int = 1,
        workers: int | None = None,
        progress: bool = False,
    ) -> pd.DataFrame:
        """Which curve better predicts broods that are left out, from three short refits of each.

        Parameters
        ----------
        curves : list of str
            Each is fitted with this fit's data and other settings.
        sampler, seed, workers, progress
            As for `with_refits`.

        Returns
        -------
        DataFrame
            By `curve`, best first: the `log_score` of the counts left out, its `difference` from the best with its
            `se`, and a `weight` to guide those of a projection. It is `usable` if every refit's chains settled.
        """
        return comparisons.curve_scores(self, curves, self._short(sampler), check_seed(seed), workers, progress)

    def sensitivity(self, baseline: tuple[int, int] | None = None) -> pd.DataFrame:
        """The level of mu under other assumptions and, after `with_refits`, without each downriver stock.

        Parameters
        ----------
        baseline : (int, int), optional
            The brood years over which one case takes mu to have been 0. By default, the first five.

        Returns
        -------
        DataFrame
            By `region`, `kind` and `case`: the `median`, its 95% interval and its `change` from this fit. A refit has
            its Monte Carlo error `mc_se`, `ess` and `rhat`. A row that is not `usable` has a `note` that says why.
        """
        self._require_mu()
        if baseline is not None:
            baseline = check_span(baseline, "baseline")
        rows = sensitivity.from_draws(self, baseline)
        if self.refits is not None:
            rows += self.refits.to_dict("records")
        return sensitivity.tabulated(rows)

    def with_refits(
        self,
        *,
        sampler: Mapping[str, Any] | None = None,
        seed: int = 1,
        workers: int | None = None,
        progress: bool = False,
    ) -> Self:
        """This fit, with short refits for `sensitivity`: under the other assumption, and without each downriver stock.

        Parameters
        ----------
        sampler : dict, optional
            As for `fit_basin`. By default the runs are short, as only the level of mu has to settle.
        seed, workers, progress
            As for `fit_basin`.

        Returns
        -------
        BasinFit
            The same draws. `save_fit` keeps the refits' results with them.
        """
        self._require_mu()
        refits = sensitivity.refitted(self, self._short(sampler), check_seed(seed), workers, progress)
        return replace(self, refits=refits)

    def _short(self, sampler: Mapping[str, Any] | None) -> BasinSampler:
        """The sampler of this fit's refits."""
        if not self.converged:
            raise InputError(f"Refits would have nothing to be compared with. {self.diagnostics}")
        return validated(sensitivity.RefitSampler, sampler or {}, "sampler")

    def _require_mu(self) -> None:
        if not self.data.shared:
            raise InputError("This fit has no mu, which needs both upriver and downriver stocks.")

    def priors(self) -> pd.DataFrame:
        """The priors that can be set, as used after scaling to the data."""
        priors = self.model.priors
        most = self.model.most_rho
        unused = ["rho", *unused_priors(self.model, self.data)]
        rows = [(name, prior.in_words(positive=name not in SIGNED)) for name, prior in priors if name not in unused]
        rows.append(("rho", "Beta({:g}, {:g}), stretched over -{most:g} to {most:g}".format(*priors.rho, most=most)))
        return pd.DataFrame(rows, columns=["setting", "prior"])

    def extra_mortality(self, passage: pd.DataFrame, *, seed: int = 1) -> MortalityDraws:
        """In-river, transported and total extra mortality, from the kept draws of mu and a draw of passage for each.

        Total mortality is taken to be mu, so `passage` should cover the dams that only the upriver stocks pass.

        Parameters
        ----------
        passage : DataFrame
            One passage model, as for `passage_table`. Its values are exact unless it states their errors.
        seed : int
            For the draws of passage.

        Returns
        -------
        MortalityDraws
            By brood year and region, in the years that have passage, with `summary()` and `plot()`.
        """
        reported = mu_rows(self.data)
        passage = passage_table(passage)
        table = covered_by(reported, passage)
        m = self.paths.mu.reshape(len(self.paths), -1)[:, table["place"]]
        drawn = passage_draws(passage, table, len(m), check_seed(seed))
        groups = split_mortality(np.exp(drawn["direct_mortality"] - m), drawn["transported"], drawn["d"])
        if not self.converged:
            caution(str(self.diagnostics))
        index = table[["brood_year", "region"]].assign(stock=None, baseline=False)
        simulated = self.simulated or is_simulated(passage)
        return MortalityDraws(index, **groups, prior=mu_assumption(self.model), simulated=simulated)
