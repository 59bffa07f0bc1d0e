"""What a hindcast takes as known about the years that it projects: harvest, adult survival and passage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle.fish.passage_error import has_error
from lifecycle.projection.histories.history import PASSAGE_COLUMNS, drawn_by_year, passage_by_year
from lifecycle.projection.histories.start import Ages, by_year
from lifecycle.projection.model import Model
from lifecycle.projection.plan import Projection
from lifecycle.projection.running.engine import FISH, Ascent, Fishery
from lifecycle.projection.running.scenario import Scenario
from lifecycle.projection.scenarios.actions import Action
from lifecycle.projection.scenarios.conditions import Stream
from lifecycle.projection.scenarios.design import Design
from lifecycle.projection.scenarios.future import Future, with_passage
from lifecycle.projection.scenarios.passage import DrawnPassage

_ACTION = "as observed"


def for_the_past(design: Design) -> Design:
    """Without the standards and the hatchery programmes that it sets for the future."""
    adults = design.adults.model_copy(update={"hatchery_spawners": None, "broodstock_share": None})
    return design.model_copy(update={"adults": adults, "standards": Design().standards, "operations": None})


def past_projection(
    model: Model, design: Design, ages: Ages | None, broods: pd.DataFrame | None, seed: int
) -> Projection:
    """The projection that a hindcast tests: no action, and extra mortality that persists."""
    return Projection([model], {_ACTION: Action()}, ages=ages, design=design, broods=broods, seed=seed)


def as_observed(projection: Projection, returns: pd.DataFrame | None) -> tuple[Scenario, str]:
    """Its scenario, with the harvest rates and upstream survival that `returns` has, and a note of which those are."""
    prepared = projection._prepared
    future = prepared.futures[0][_ACTION]
    ascents = future.ascents
    note = "Harvest is the projection's own."
    if returns is not None and "harvest_rate" in returns:
        rates = by_year(returns, "harvest_rate", projection.stocks, prepared.start.years, "year")
        ascents = tuple(_fished(ascent, rate) for ascent, rate in zip(ascents, rates, strict=True))
        note = _harvest_note(rates)
    if returns is not None and "upstream_survival" in returns:
        survival = by_year(returns, "upstream_survival", projection.stocks, prepared.start.years, "year")
        ascents = tuple(_ascended(ascent, observed) for ascent, observed in zip(ascents, survival, strict=True))
        note += " Upstream survival is as observed, wherever the returns give it."
    future = replace(future, ascents=ascents)
    return Scenario("The hindcast", prepared.bases[0].key, future, prepared.rules[0]["persistent"]), note


def _harvest_note(rates: np.ndarray) -> str:
    """`rates` is year x stock, with NaN where none was observed."""
    some_known = ~np.isnan(rates).all(axis=1)
    note = f"Harvest is as observed in {some_known.sum()} of {len(rates)} years"
    if not some_known.all():
        note += ", and the projection's own in the others"
    if np.isnan(rates[some_known]).any():
        note += ". A stock without a rate in some year takes the median of the other stocks"
    return f"{note}."


def _fished(ascent: Ascent, rates: np.ndarray) -> Ascent:
    """The year with its observed rates, which cover mainstem and tributary together."""
    if np.isnan(rates).all():
        return ascent
    filled = np.where(np.isnan(rates), np.nanmedian(rates), rates).astype(FISH)[:, None]
    return replace(ascent, mainstem=Fishery(filled), tributary=Fishery(np.zeros_like(filled)))


def _ascended(ascent: Ascent, survival: np.ndarray) -> Ascent:
    """Recruits that were expanded for the loss between dams have to suffer it again."""
    known = survival.astype(FISH)[:, None]
    return replace(ascent, upstream_survival=np.where(np.isnan(known), ascent.upstream_survival, known))


def with_later_passage(future: Future, projection: Projection) -> tuple[Future, str]:
    """The future with each brood's own passage, if the table has it for them all, and a note of whether it does."""
    basis = projection._prepared.bases[0]
    history = basis.history
    passage = projection.models[0].passage
    later = passage_by_year(passage, basis.brood_years)
    if passage is None or np.isnan(later["direct_survival"]).any():
        return future, "Passage is drawn from the reference years, because it is not known for every projected brood."
    own = {name: np.broadcast_to(later[name][:, None], future.columns[name].shape) for name in PASSAGE_COLUMNS}
    future = with_passage(future.columns | own, history, future.ascents)
    note = "Each projected brood has its own observed passage; all else is drawn from the reference years."
    if not has_error(passage):
        return future, note

    # The seed of the past years' draws, so that errors which all years share are the same in past and future.
    drawn = drawn_by_year(passage, basis.brood_years, len(history.sigma), Stream.POSTERIOR.seed(projection.seed))
    # Each brood is a phase of its own, with the same passage whatever its reference year.
    tables = {}
    for name in PASSAGE_COLUMNS:
        past = history.drawn[name]  # replicate x reference year
        by_brood = [np.broadcast_to(values[:, None], past.shape) for values in drawn[name].T]
        tables[name] = np.stack([past, *by_brood])
    phases = 1 + np.arange(len(basis.brood_years))
    note += " The errors of passage are drawn, but its D may have been pooled over later years too."
    return replace(future, drawn=DrawnPassage.from_columns(phases, tables)), note
