"""A fitted basin model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, check_choice, year_spans
from lifecycle.fish.mortality import MortalityDraws, covered_by, passage_draws, split_mortality
from lifecycle.fish.passage import passage_table
from lifecycle.models.basin import sensitivity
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

Kind = Literal["years", "stocks", "predictive", "sensitivity"]


@dataclass(frozen=True, eq=False, repr=False)
class BasinFit(BayesFit):
    """The result of `fit_basin`. Tables give medians and central 95% credible intervals (`lower`, `upper`).

    `tidy` has the basin-wide terms. `states` has each stock's `ln_alpha` and `ln_capacity`, `delta` and `mu` by brood
    year, and `natural_spawners` by stock and year. Its fields are for this package's own use, and may change.
    """

    data: BasinData
    model: BasinModel  # with its priors scaled to the data
    paths: BasinDraws
    asked: BasinModel  # as it was given, for refits to other data
    sampler: BasinSampler
    refits: pd.DataFrame | None = None  # the rows of `sensitivity` that `with_refits` adds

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
        """mu and the year effect ("years"), the curves of the "stocks", the "predictive" checks or "sensitivity"."""
        from lifecycle import display

        check_choice("kind of plot", kind, get_args(Kind))
        if kind == "predictive":
            table = self.predictive.yearly
        elif kind == "sensitivity":
            table = self.sensitivity()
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
        if not self.converged:
            raise InputError(f"Refits would have nothing to be compared with. {self.diagnostics}")
        short = validated(sensitivity.RefitSampler, sampler or {}, "sampler")
        return replace(self, refits=sensitivity.refitted(self, short, check_seed(seed), workers, progress))

    def _require_mu(self) -> None:
        if not self.data.shared:
            raise InputError("This fit has no mu, which needs both upriver and downriver stocks.")

    def priors(self) -> pd.DataFrame:
        """The priors that can be set, as used after scaling to the data."""
        priors = self.model.priors
        unused = ["rho", *unused_priors(self.model, self.data)]
        rows = [(name, prior.in_words(positive=name not in SIGNED)) for name, prior in priors if name not in unused]
        rows.append(("rho", "Beta({:g}, {:g}), stretched over -1 to 1".format(*priors.rho)))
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
