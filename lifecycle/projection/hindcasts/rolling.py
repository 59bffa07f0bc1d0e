"""Hindcasts from several cut-offs, scored beside simple forecasts."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from lifecycle.errors import InputError, caution, listing
from lifecycle.fish.borrowed_ages import Reconstruction
from lifecycle.fish.passage_error import SHARED_ERROR
from lifecycle.projection.hindcasts.baselines import naive_forecast, ricker_forecast
from lifecycle.projection.hindcasts.basin import BasinSubject
from lifecycle.projection.hindcasts.cut_offs import trials_of
from lifecycle.projection.hindcasts.ipm import IpmSubject
from lifecycle.projection.hindcasts.later import for_the_past
from lifecycle.projection.hindcasts.least_squares import AlphaSubject, CurveSubject, DeltaSubject
from lifecycle.projection.hindcasts.record import Record
from lifecycle.projection.hindcasts.skill import NAIVE, RICKER, RollingHindcast, score
from lifecycle.projection.hindcasts.subject import Effort, Subject, Trial, natural_spawners, quietly
from lifecycle.projection.histories.start import Ages
from lifecycle.projection.model import Model
from lifecycle.projection.scenarios.design import Design
from lifecycle.support.limits import check_count
from lifecycle.support.problems import validated
from lifecycle.support.progress import task
from lifecycle.support.seeds import check_seed, random_generator
from lifecycle.tags.result import TagFit

SUBJECTS = (DeltaSubject, AlphaSubject, CurveSubject, BasinSubject, IpmSubject)
MOST_LEADS = 30
_FEW_FISH = 10


def rolling_hindcast(
    model: Model,
    cut_offs: Sequence[int] | None = None,
    *,
    leads: int = 10,
    returns: pd.DataFrame | None = None,
    broods: pd.DataFrame | None = None,
    ages: Ages | None = None,
    reconstruction: Mapping[str, Any] | None = None,
    tags: TagFit | None = None,
    design: Design | None = None,
    sampler: Mapping[str, Any] | None = None,
    seed: int = 1,
    workers: int | None = None,
    progress: bool = False,
) -> RollingHindcast:
    """Fit `model` again to what was known at several cut-offs, project it, and score it beside simple forecasts.

    Those are the mean of the last five counts and a Ricker curve for each stock. Of later years, only harvest rates
    and upstream survival are taken as known.

    Parameters
    ----------
    model : Model
        With a fit, not draws: Delta, Alpha, curve, basin or IPM. The last two bring their own returns and ages, and
        are sampled again for each cut-off.
    cut_offs : list of int, optional
        The last year of data in each refit. By default up to six, spread over the whole record.
    leads : int
        How many years to forecast from each.
    returns : DataFrame, optional
        For a least-squares fit or a curve: the returns behind its broods, for their ages, harvest and wild fraction.
    broods : DataFrame, optional
        For a curve: its brood table, with the later broods that have spawners but no recruits yet.
    ages : dict or DataFrame, optional
        Stated shares of adults by age. By default, each stock's means in `returns` up to each cut-off.
    reconstruction : dict, optional
        The `ages` and `age_data` given to `reconstruct_broods`, and the `borrowed_ages` given to `borrow_ages`.
        Both steps are then repeated at each cut-off. It is needed if ages were filled in or borrowed.
    tags : TagFit, optional
        The fit that the passage table came from, so that D is pooled again at each cut-off.
    design : Design, optional
        As for a projection. Its `first_year`, `years`, `standards`, hatchery spawners and broodstock play no part. Any
        `reference_years` keep their number, and end with each refit's last brood.
    sampler : dict, optional
        For the refits of a Bayesian model: `chains` (2), `warmup` (150), `draws` (250) and its other settings.
    seed : int
        For the random numbers. A cut-off's scores do not depend on which others are asked for.
    workers : int, optional
        Chains run at once. By default, one for each core.
    progress : bool
        Show progress.

    Returns
    -------
    RollingHindcast
        With `comparison()`, `skill()` by cut-off and lead, and `plot()`.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Design, Model, rolling_hindcast
    >>> basin = lc.simulate_basin(seed=1, upriver=2)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970))
    >>> test = rolling_hindcast(model, [1980, 1985], leads=5, returns=basin.returns, design=Design(replicates=50))
    >>> test.comparison()[["baseline", "n"]].to_dict("list")
    {'baseline': ['naive', 'ricker'], 'n': [20, 20]}
    """
    design = design or Design()
    if design.first_year or design.years != Design().years:
        caution(
            "A hindcast runs for `leads` years from each cut-off, so the design's first_year and years are not used."
        )
    how = None if reconstruction is None else validated(Reconstruction, reconstruction, "reconstruction")
    subject = subject_of(model, Record(returns, broods, how, ages, tags), design, leads, Effort(sampler, workers))
    return scored(subject, cut_offs, check_seed(seed), progress)


def subject_of(model: Model, given: Record, design: Design, leads: int, effort: Effort) -> Subject:
    """The model under test, once it is clear that it has a use for all that was given."""
    kinds = [kind for kind in SUBJECTS if isinstance(getattr(model, "fit", None), kind.fit_type)]
    if not kinds:
        raise InputError("A hindcast fits the model again. Give Model(fit), with a fit and not its draws.")
    kind = kinds[0]
    idle: dict[str, Any] = {"sampler": effort.sampler}
    if kind.sampled:
        idle = {"returns": given.returns, "broods": given.broods, "ages": given.ages}
    elif model.passage is None:
        idle["tags"] = given.tags
    named = [f"`{name}`" for name, value in idle.items() if value is not None]
    if named:
        raise InputError(f"A hindcast of {model.label} has no use for {listing(named)}. Leave it out.")
    design = for_the_past(design).model_copy(update={"years": check_count("leads", leads, 1, MOST_LEADS)})
    return kind(model, kind.record_of(model.fit, given).checked(), design, effort)


def scored(subject: Subject, cut_offs: Sequence[int] | None, seed: int, progress: bool) -> RollingHindcast:
    """Refit and project at each cut-off, and score the forecasts."""
    trials, notes = trials_of(subject, cut_offs)
    scores: list[pd.DataFrame] = []
    refits = []
    excluded = []
    with quietly(), task("Hindcasts", len(trials), unit="refits", shown=progress) as counted:
        for trial in trials:
            cut_off = trial.cut_off
            rng = random_generator(seed, cut_off)
            fit_seed, path_seed = rng.integers(2**31, size=2).tolist()
            years = min(subject.design.years, int(subject.counts.index[-1]) - cut_off)
            design = subject.design.model_copy(update={"years": years})
            refitted = trial.refit(fit_seed)
            spawners = natural_spawners(trial.projection(refitted, design, path_seed), subject.record)
            ricker, no_ricker = ricker_forecast(subject, trial, design, path_seed)
            forecasts = {subject.method: subject.counted(trial, refitted, spawners, rng), RICKER: ricker}
            scores += _by_lead(forecasts, subject.counts, trial)
            refits.append({"cut_off": cut_off, "stocks": len(trial.stocks), **subject.diagnostics(refitted)})
            excluded += [(cut_off, subject.method, *item) for item in _left_out(subject, trial).items()]
            excluded += [(cut_off, RICKER, *item) for item in no_ricker.items()]
            notes += trial.notes
            counted.update()
    found = RollingHindcast(
        subject.method,
        tuple(dict.fromkeys([*_data_notes(subject), *notes])),
        subject.model.fit.simulated,
        pd.concat(scores, ignore_index=True),
        pd.DataFrame(refits),
        pd.DataFrame(excluded, columns=["cut_off", "method", "stock", "reason"]),
    )
    if found.unsettled:
        caution(
            f"The refits to {listing(found.unsettled)} did not converge, so do not quote the hindcast's scores. "
            "Raise the draws and warmup of its sampler."
        )
    return found


def _left_out(subject: Subject, trial: Trial) -> dict[str, str]:
    unscored = "too few earlier counts for the naive forecast, or no later one to score"
    return {stock: trial.left_out.get(stock, unscored) for stock in subject.counts if stock not in trial.stocks}


def _by_lead(forecasts: Mapping[str, np.ndarray], counts: pd.DataFrame, trial: Trial) -> Iterator[pd.DataFrame]:
    """The scores of each method, at the leads for which the naive forecast has past errors to go by."""
    past = np.log1p(counts.loc[: trial.cut_off])
    chosen = counts.columns.get_indexer(trial.stocks)
    for lead in range(1, len(forecasts[RICKER]) + 1):
        naive = naive_forecast(past, lead)[chosen]
        if np.isnan(naive).any():
            continue
        logs = {method: np.log1p(spawners[lead - 1], dtype=float) for method, spawners in forecasts.items()}
        for method, draws in (logs | {NAIVE: naive}).items():
            case = {"cut_off": trial.cut_off, "lead": lead, "year": trial.cut_off + lead, "method": method}
            table = score(draws, counts.loc[case["year"]].iloc[chosen])
            yield table.assign(**case)[[*case, *table]]


def _data_notes(subject: Subject) -> Iterator[str]:
    """What the forecasts take as known."""
    record = subject.record
    passage = subject.model.passage
    if "harvest_rate" in record.yearly:
        yield "Later harvest rates are as observed, wherever the returns give them."
    else:
        yield "No harvest is known, so it is the projection's own."
    if "upstream_survival" in record.yearly:
        yield "Later upstream survival is as observed, wherever the returns give it."
    if record.broods is not None and not record.reconstruction:
        yield (
            "The brood table is taken as given, less the broods then at sea. If it was built with mean ages, those "
            "include later years."
        )
    if record.returns is None:
        yield "With no returns table, every spawner is taken to be of natural origin."
    if passage is not None:
        yield "Later passage is not taken as known: it is drawn from the reference years, with any errors it states."
        if not record.tags and len(passage.filter(regex=f"^{SHARED_ERROR}$").columns):
            yield "The passage table's D was pooled over later years too. Give `tags` to pool it again at each cut-off."
    if np.nanmedian(subject.counts) < _FEW_FISH:
        yield f"Most counts are under {_FEW_FISH}. The scores add 1 to each, so give them in fish if they are not."
