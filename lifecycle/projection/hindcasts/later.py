"""What a hindcast takes as known about the years that it projects: harvest, adult survival and passage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifecycle.fish.passage_error import has_error
from lifecycle.projection.histories.history import PASSAGE_COLUMNS, drawn_by_year, passage_by_year, system_survival
from lifecycle.projection.histories.start import by_year
from lifecycle.projection.plan import Projection
from lifecycle.projection.running.engine import FISH, Ascent, Fishery
from lifecycle.projection.scenarios.conditions import Stream
from lifecycle.projection.scenarios.design import Design
from lifecycle.projection.scenarios.future import Future, with_passage
from lifecycle.projection.scenarios.passage import DrawnPassage


def for_the_past(design: Design) -> Design:
    """Without the standards and the hatchery programmes that it sets for the future."""
    adults = design.adults.model_copy(update={"hatchery_spawners": None, "broodstock_share": None})
    return design.model_copy(update={"adults": adults, "standards": Design().standards})


def with_later_harvest(future: Future, projection: Projection, returns: pd.DataFrame | None) -> tuple[Future, str]:
    """The future with the harvest rates and upstream survival that `returns` has, and a note of which those are."""
    ascents, note, years = future.ascents, "Harvest is the projection's own.", projection._prepared.start.years
    if returns is not None and "harvest_rate" in returns:
        rates = by_year(returns, "harvest_rate", projection.stocks, years, "year")
        ascents = tuple(_fished(ascent, rate) for ascent, rate in zip(ascents, rates, strict=True))
        used = sum(new is not old for new, old in zip(ascents, future.ascents, strict=True))
        note = f"Harvest is as observed in {used} of {len(rates)} years" + (
            "." if used == len(rates) else ", and the projection's own in the others."
        )
        if (np.isnan(rates).any(axis=1) & ~np.isnan(rates).all(axis=1)).any():
            note += " A stock without a rate in some year takes the median of the other stocks."
    if returns is not None and "upstream_survival" in returns:
        survival = by_year(returns, "upstream_survival", projection.stocks, years, "year")
        ascents = tuple(_ascended(ascent, observed) for ascent, observed in zip(ascents, survival, strict=True))
        note += " Upstream survival is as observed, wherever the returns give it."
    return replace(future, ascents=ascents), note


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
    basis, passage = projection._prepared.bases[0], projection.models[0].passage
    history, later = basis.history, passage_by_year(passage, basis.brood_years)
    if passage is None or np.isnan(later["direct_survival"]).any():
        return future, "Passage is drawn from the reference years, because it is not known for every projected brood."
    own = {c: np.broadcast_to(later[c][:, None], future.columns[c].shape) for c in PASSAGE_COLUMNS}
    future = with_passage(future.columns | own, history, future.ascents)
    note = "Each projected brood has its own observed passage; all else is drawn from the reference years."
    if not has_error(passage):
        return future, note
    # The seed of the past years' draws, so that errors which all years share are the same in past and future.
    drawn = drawn_by_year(passage, basis.brood_years, len(history.sigma), Stream.POSTERIOR.seed(projection.seed))
    tables = {c: np.stack(np.broadcast_arrays(history.drawn[c], *drawn[c].T[..., None])) for c in PASSAGE_COLUMNS}
    omega = system_survival(tables)
    tables["mortality"] = np.log(omega[0] / omega)
    each_brood = DrawnPassage(1 + np.arange(len(basis.brood_years)), {c: t.astype(FISH) for c, t in tables.items()})
    note += " The errors of passage are drawn, but its D may have been pooled over later years too."
    return replace(future, drawn=each_brood), note
