"""A fit with the passage model that it is projected under."""

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import pandas as pd

from lifecycle.errors import InputError, caution
from lifecycle.fish.passage import passage_table
from lifecycle.models.contract import Fit
from lifecycle.projection.histories.alpha import AlphaHistory
from lifecycle.projection.histories.basin import BasinHistory
from lifecycle.projection.histories.curve import CurveHistory
from lifecycle.projection.histories.delta import DeltaHistory
from lifecycle.projection.histories.history import History
from lifecycle.projection.histories.ipm import IpmHistory

HISTORIES = (DeltaHistory, AlphaHistory, BasinHistory, CurveHistory, IpmHistory)


@dataclass(frozen=True, eq=False)
class Model:
    """A fit, with the passage model that it is projected under.

    Parameters
    ----------
    fit : BasinFit, DeltaFit, AlphaFit, CurveFit, IpmFit, or the draws of a Delta or Alpha fit
        Draws must be made with `positive_b=True`, at least one for each replicate. A hindcast needs the fit.
    passage : DataFrame, optional
        The passage table. An Alpha fit brings its own, and Alpha draws need the one that they were fitted
        with. A Delta or basin model needs one if an action or hypothesis uses passage. A single stock takes none.
    name : str, optional
        The life-cycle model's name in results and weights. By default 'Delta', 'Alpha', 'Basin', 'Curve' or 'IPM'.
    passage_name : str
        The passage model's name in results, weights and `Action.by_passage_model`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Model
    >>> basin = lc.simulate_basin(seed=1)
    >>> Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage, passage_name="simulated").label
    "Delta with passage model 'simulated'"
    """

    fit: Any
    passage: pd.DataFrame | None = None
    _: KW_ONLY
    name: str = ""
    passage_name: str = "passage"

    def __post_init__(self) -> None:
        kind = self._kind
        kind.form_of(self.fit)  # an unknown curve is refused now
        passage = self.passage
        if kind.fitted_to_passage and self._has_fit:
            if passage is not None:
                raise InputError(
                    f"The {kind.model} fit is tied to the passage table that it was fitted with. "
                    "Leave `passage` out, or fit again with the other table."
                )
            passage = self.fit.passage
        if kind.fitted_to_passage and passage is None:
            raise InputError(f"{kind.model} draws need the passage table that they were fitted with, as `passage`.")
        if passage is not None and not kind.takes_passage(self.fit):
            raise InputError(
                f"This {kind.model} fit has no term that holds passage. Leave `passage` out, and let actions set the "
                "fit's covariates; or, for a basin without downriver stocks, fit with passage as its offset."
            )
        if passage is not None:
            passage = passage_table(passage)
        if passage is not None and not kind.agrees_with(self.fit, passage):
            caution(
                f"This {kind.model} fit has another passage table as its offset. Past survival stays as that table has "
                "it, while an action's gain is measured from this one. Give the same table, or fit again with this."
            )
        object.__setattr__(self, "passage", passage)
        object.__setattr__(self, "name", self.name or kind.model)

    @property
    def _kind(self) -> type[History]:
        """The one place that tells the kinds of model apart."""
        types = {f"{one.__module__}.{one.__name__}" for one in type(self.fit).__mro__}
        for kind in HISTORIES:
            if types & {kind.fit_type, kind.draws_type}:
                return kind
        raise InputError(
            "A model needs a Delta or Alpha fit or its draws, a basin fit, one curve or an IPM, not "
            f"{type(self.fit).__name__}."
        )

    @property
    def _has_fit(self) -> bool:
        """False if only draws were given."""
        return isinstance(self.fit, Fit)

    @property
    def _has_states(self) -> bool:
        """Whether it brings its own last spawners, broods at sea and ages."""
        return self._kind.last_year_of(self.fit) is not None

    @property
    def curve(self) -> str:
        """The name of its spawner-recruit curve."""
        return self._kind.curve_of(self.fit)

    @property
    def converged(self) -> bool:
        """False if it is a Bayesian fit whose chains failed their diagnostics."""
        return not self._has_states or self.fit.converged

    @property
    def is_alpha(self) -> bool:
        """Whether this is an Alpha model."""
        return self._kind is AlphaHistory

    @property
    def label(self) -> str:
        """Its name in messages."""
        if self.passage is None:
            return self.name
        return f"{self.name} with passage model '{self.passage_name}'"

    @property
    def stocks(self) -> list[str]:
        """The stocks that it can project: the upriver ones, where it has others."""
        return self._kind.stocks_of(self.fit)

    def draws(self, count: int, seed: int) -> Any:
        """At least `count` joint draws, all with b above 0."""
        if self._has_fit:
            return self._kind.draw(self.fit, count, seed)
        if len(self.fit.sigma) < count:
            raise InputError(
                f"{self.label} has {len(self.fit.sigma):,} draws for {count:,} replicates. "
                "Each replicate takes its own draw: make more draws, or ask for fewer replicates."
            )
        return self.fit

    def refitted(self, *, broods: pd.DataFrame | None = None, passage: pd.DataFrame | None = None) -> Self:
        """The same model on other broods or passage."""
        if passage is None:
            passage = self.passage
        if broods is None and not self._kind.fitted_to_passage:
            return replace(self, passage=passage)
        if not self._has_fit:
            raise InputError(f"{self.label} has to be fitted again for this. Give its fit, not its draws.")
        return self._with(self._kind.refit(self.fit, broods, passage), passage)

    def _with(self, fit: Any, passage: pd.DataFrame | None) -> Self:
        """The same model with another fit, under this passage table."""
        if self._kind.fitted_to_passage:  # the fit brings it
            return replace(self, fit=fit, passage=None)
        return replace(self, fit=fit, passage=passage)
