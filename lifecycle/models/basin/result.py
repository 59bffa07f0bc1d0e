"""A fitted basin model."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
import pandas as pd

from lifecycle.errors import caution, check_choice, year_spans
from lifecycle.models.basin.data import BasinData
from lifecycle.models.basin.paths import Paths
from lifecycle.models.basin.posterior import mu_assumption, mu_rows, unused_priors
from lifecycle.models.basin.settings import SIGNED, BasinModel, BasinSampler
from lifecycle.models.bayes.result import BayesFit
from lifecycle.models.contract import Figure
from lifecycle.mortality import MortalityDraws, covered_by, passage_draws, split_mortality
from lifecycle.passage import passage_table
from lifecycle.seeds import check_seed
from lifecycle.tables import is_simulated

Kind = Literal["years", "stocks"]


@dataclass(frozen=True, eq=False, repr=False)
class BasinFit(BayesFit):
    """The result of `fit_basin`. Tables give medians and central 95% credible intervals (`lower`, `upper`).

    `tidy` has the basin-wide terms. `states` has each stock's `ln_alpha` and `ln_capacity`, `delta` and `mu` by brood
    year, and `natural_spawners` by stock and year. Its fields are for this package's own use, and may change.
    """

    data: BasinData
    model: BasinModel  # with its priors scaled to the data
    paths: Paths
    asked: BasinModel  # as it was given, for refits to other data
    sampler: BasinSampler

    @property
    def simulated(self) -> bool:
        """Whether any table was marked as simulated."""
        return self.data.simulated

    def caveats(self) -> tuple[str, ...]:
        """What a reader has to know: a failure to converge first, then other failed checks, then the assumptions."""
        return (*super().caveats(), *([mu_assumption(self.model)] if self.data.shared else []), *self.data.notes)

    def _title(self) -> str:
        return f"Basin model of {len(self.data.stocks)} stocks, {year_spans(self.data.years)}: {self.name}"

    def plot(self, kind: Kind = "years") -> Figure:
        """The year effect and mu by brood year ("years"), or the productivity and capacity of the "stocks"."""
        from lifecycle.plots import basin, canvas

        check_choice("kind of plot", kind, get_args(Kind))
        return canvas.labelled(basin.figure_of(kind, self._estimates.states, self.converged), self.simulated)

    def priors(self) -> pd.DataFrame:
        """The priors that can be set, as used after scaling to the data."""
        priors, unused = self.model.priors, ["rho", *unused_priors(self.model, self.data)]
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
        table = covered_by(mu_rows(self.data), passage := passage_table(passage))
        m = self.paths.mu.reshape(len(self.paths), -1)[:, table["place"]]
        drawn = passage_draws(passage, table, len(m), check_seed(seed))
        groups = split_mortality(np.exp(drawn["direct_mortality"] - m), drawn["transported"], drawn["d"])
        if not self.converged:
            caution(str(self.diagnostics))
        index = table[["brood_year", "region"]].assign(stock=None, baseline=False)
        simulated = self.simulated or is_simulated(passage)
        return MortalityDraws(index, **groups, prior=mu_assumption(self.model), simulated=simulated)
