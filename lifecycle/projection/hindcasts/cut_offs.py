"""The cut-offs of a rolling hindcast. All are checked before the first is sampled."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from lifecycle.errors import InputError, listing
from lifecycle.projection.hindcasts.baselines import RECENT, naive_forecast
from lifecycle.projection.hindcasts.subject import Subject, Trial, quietly
from lifecycle.support.limits import check_count, check_year

MOST_CUT_OFFS = 50
# Of the default cut-offs:
_COUNT = 6  # at most
_APART = 3  # the least years between them
_BEFORE = 15  # years of record before the first
_AFTER = 5  # and after the last


def check_cut_offs(cut_offs: Iterable[int] | None, first: int, last: int) -> list[int]:
    """In order; none if they are to be spread. `first` and `last` are the years of the first and last counts."""
    counted = f"Spawners were counted in {first}-{last}"
    if cut_offs is None:
        if last - first < _BEFORE:
            raise InputError(f"{counted}, and default cut-offs need over {_BEFORE} years. Choose `cut_offs` yourself.")
        return []
    if isinstance(cut_offs, str) or not isinstance(cut_offs, Iterable):
        cut_offs = [cut_offs]
    years = sorted({check_year(year, "A cut-off") for year in cut_offs})
    check_count("The number of cut-offs", len(years), 1, MOST_CUT_OFFS)
    outside = [year for year in years if not first + RECENT <= year < last]
    if outside:
        raise InputError(
            f"{counted}, so there can be no hindcast from {listing(outside)}. "
            f"Choose cut-offs that leave over {RECENT} years to fit and some to forecast."
        )
    return years


def trials_of(subject: Subject, cut_offs: Iterable[int] | None) -> tuple[list[Trial], list[str]]:
    """One for each cut-off, and a note of any default cut-off that had to be passed over."""
    trials = []
    problems = []
    with quietly():
        for year in check_cut_offs(cut_offs, subject.counts.index[0], subject.counts.index[-1]):
            try:
                trials.append(_trial(subject, year))
            except InputError as error:
                problems.append(f"No hindcast can be made from {year}, so choose another cut-off. {error}")
        if problems:
            raise InputError(*problems)
        if not trials:
            return _spread(subject)
    return trials, []


def _spread(subject: Subject) -> tuple[list[Trial], list[str]]:
    """The default cut-offs, evenly spaced."""
    first = _earliest(subject)
    last = max(first, subject.counts.index[-1] - min(subject.design.years, _AFTER))
    years = np.linspace(first, last, min(_COUNT, 1 + (last - first) // _APART)).round().astype(int).tolist()
    trials = []
    failed = []
    for year in years:
        trial = _nearest(subject, year)
        if trial is None:
            failed.append(year)
        else:
            trials.append(trial)
    if not failed:
        return trials, []
    return trials, [f"No hindcast could be made within a year of {listing(failed)}. Ask for such a cut-off to see why."]


def _earliest(subject: Subject) -> int:
    """The first year in which half of the stocks have a long enough record, and the model can project half."""
    counts = subject.counts.dropna(axis=1, how="all")
    why = f"Half of the stocks need over {_BEFORE} years of counts."
    half_begun = int(np.ceil(counts.notna().idxmax().median()))
    for year in range(half_begun + _BEFORE - 1, counts.index[-1]):
        try:
            if 2 * len(_trial(subject, year).stocks) >= counts.shape[1]:
                return year
            why = "Under half of the stocks can be projected. Name those that can, under `stocks`."
        except InputError as error:
            why = str(error)
    raise InputError(f"No year of the record can serve as a cut-off for {subject.model.label}. {why}")


def _nearest(subject: Subject, year: int) -> Trial | None:
    """The trial of this year, or else of one beside it."""
    for cut_off in (year, year - 1, year + 1):
        with suppress(InputError):
            return _trial(subject, cut_off)
    return None


def _trial(subject: Subject, cut_off: int) -> Trial:
    """With only the stocks that there is something to score for."""
    past = np.log1p(subject.counts.loc[:cut_off])
    scored = np.zeros(subject.counts.shape[1], bool)
    for year, counts in subject.counts.loc[cut_off + 1 : cut_off + subject.design.years].iterrows():
        scored |= counts.notna().to_numpy() & ~np.isnan(naive_forecast(past, year - cut_off)[:, 0])
    if not scored.any():
        raise InputError("No stock has both enough earlier counts for the naive forecast, and a later one to score.")
    return subject.at(cut_off, tuple(subject.counts.columns[scored]))
