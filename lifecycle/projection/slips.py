"""Settings of a projection that are possible but probably not meant: another unit, and stocks or years not used."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecycle.errors import listing, year_spans
from lifecycle.projection.caveats.operations import unseen_conditions
from lifecycle.projection.histories.history import covariate_key
from lifecycle.projection.scenarios.actions import Action, Adults, EscapementGoal, Recorded, Times, given
from lifecycle.projection.scenarios.future import phases
from lifecycle.projection.scenarios.hypotheses import Hatchery, RegimeShift, unused_keys
from lifecycle.projection.scenarios.operations import condition_key

if TYPE_CHECKING:
    from lifecycle.projection.plan import Projection

_TIMES_ABOVE = 10  # the largest past value
_TIMES_BELOW = 20  # the usual past value
_RANGES_BEYOND = 5  # for a covariate, whose unit may have another zero, as degrees do
_TIMES_THE_COUNTS = 20  # either way: a run or a goal may well be several times the spawners
USUAL_ADULTS = "[projection] adults"


def slip_warnings(projection: "Projection") -> Iterator[str]:
    for _, text in unit_slips(projection):
        yield text
    for unseen in unseen_conditions(projection):
        if unseen.sar_model:
            yield (
                f"Action {unseen}. No stock in the SAR model '{unseen.sar_model}' met such values, so their effect is "
                "extrapolated."
            )
    yield from _steep_paths(projection)
    yield from _stocks_not_projected(projection)
    lost = lost_reference_years(projection)
    if lost:
        yield (
            f"reference_years asks for {year_spans(lost)}, where a model lacks its estimates or passage. The future is "
            f"drawn from {year_spans(projection.reference_years)} alone. Choose other years, or supply those."
        )
    yield from _years_of_hypotheses(projection)
    yield from _years_of_schedules(projection)


def unit_slips(projection: "Projection") -> Iterator[tuple[str, str]]:
    """Each action with a value that is far from the series that it stands in for, and the warning."""
    for text in _fish_slips(projection.design.adults, projection):
        yield USUAL_ADULTS, f"{USUAL_ADULTS} sets {text}"
    for name, action in projection.actions.items():
        texts = [*_series_slips(action, projection), *_fish_slips(action.adults, projection), *_habitat_slips(action)]
        for text in dict.fromkeys(texts):
            yield name, f"Action '{name}' sets {text}"


def _series_slips(action: Action, projection: "Projection") -> Iterator[str]:
    for model, history in zip(projection.models, projection._prepared.whole_histories, strict=True):
        levels = action.passage_under(model.passage_name) | {"releases": action.releases}
        for name in ("direct_survival", "inriver_survival", "d", "releases"):
            yield from _slip(name, levels.get(name), history.columns[name], is_covariate=False)
        for name, level in action.covariates.items():
            yield from _slip(name, level, history.columns[covariate_key(name)], is_covariate=True)
        for name in action.river_conditions:
            stated = action.conditions[name]
            if not isinstance(stated, Recorded):
                yield from _slip(name, stated, history.columns[condition_key(name)], is_covariate=True)


def _habitat_slips(action: Action) -> Iterator[str]:
    for name in ("productivity", "capacity"):
        yield from _large_multiple(name, Times(times=max(_numbers(getattr(action.habitat, name)), default=1)))


def _steep_paths(projection: "Projection") -> Iterator[str]:
    for name, trend in projection._prepared.trends[0].items():
        if trend is not None and np.abs(trend.change).max() > _RANGES_BEYOND * np.ptp(trend.seen):
            least, most = trend.seen
            yield (
                f"The future '{name}' moves {projection.futures[name].covariate} by {_short(abs(trend.change).max())}, "
                f"but its past values run from {_short(least)} to {_short(most)}. Check its unit."
            )


def _slip(name: str, level: Any, past: np.ndarray, is_covariate: bool) -> Iterator[str]:
    past = past[np.isfinite(past)]
    if level is None or not past.any():
        return
    if isinstance(level, Times):
        yield from _large_multiple(name, level)
        return
    far = [value for value in _numbers(level) if _is_far(value, past, is_covariate)]
    if far:
        yield (
            f"{name} to {_listed(far)}, but its past values run from {_short(past.min())} to {_short(past.max())}. "
            "Give it in their unit or, if so large a change is meant, as a multiple of them."
        )


def _is_far(value: float, past: np.ndarray, is_covariate: bool) -> bool:
    if value == 0:  # the same in any unit of an amount
        return False
    if is_covariate and max(value - past.max(), past.min() - value) > _RANGES_BEYOND * np.ptp(past):
        return True
    if past.min() < 0:
        return False
    return bool(value > _TIMES_ABOVE * past.max() or value < np.median(past[past > 0]) / _TIMES_BELOW)


def _large_multiple(name: str, level: Times) -> Iterator[str]:
    if level.times >= _TIMES_ABOVE:
        yield f"{name} to {level.times:g} times its past values. If that is a percentage, write 50% as 0.5."


def _fish_slips(adults: Adults, projection: "Projection") -> Iterator[str]:
    """Numbers of fish are in the unit of the spawner counts."""
    broods = projection._prepared.start.observed
    counts = broods[broods["stock"].isin(projection.stocks) & (broods["spawners"] > 0)]
    if counts.empty:
        return
    for name, level in given(adults).items():
        past = counts["spawners"]
        if name == "mainstem_harvest":
            past = counts.groupby("brood_year")["spawners"].sum()
        least = past.min() / _TIMES_THE_COUNTS
        if isinstance(level, Times):
            yield from _large_multiple(name, level)
            continue
        if isinstance(level, EscapementGoal):
            what, numbers = f"the escapement_goal of {name}", [level.escapement_goal]
        elif isinstance(level, tuple):
            what, numbers = f"a step of {name}", [run for run, _ in level]
        elif name == "hatchery_spawners":
            what, numbers = name, _numbers(level)
            least = min(past.median() / _TIMES_THE_COUNTS, 1)  # a few strays are likely, and a share of a fish is not
        else:
            continue
        far = [number for number in numbers if 0 < number < least or number > _TIMES_THE_COUNTS * past.max()]
        if far:
            yield (
                f"{what} to {_listed(far)}, but past spawners run from {_short(past.min())} to {_short(past.max())}. "
                "Give a number of fish, in the unit of the counts."
            )


def _numbers(level: float | Mapping[Any, float]) -> list[float]:
    return list(level.values()) if isinstance(level, Mapping) else [level]


def _listed(values: list[float]) -> str:
    return listing(dict.fromkeys(f"{value:,.10g}" for value in values), most=3)


def _short(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _stocks_not_projected(projection: "Projection") -> Iterator[str]:
    for name, action in projection.actions.items():
        for setting, level in (given(action.adults) | given(action.habitat)).items():
            if not isinstance(level, dict):
                continue
            others = [stock for stock in level if stock not in projection.stocks]
            if others:
                yield (
                    f"Action '{name}' sets {setting} for {listing(others)}, but only {listing(projection.stocks)} "
                    "can be changed, as no other stock is projected. Leave the rest out, or list upriver ones under "
                    "`stocks`."
                )


def lost_reference_years(projection: "Projection") -> list[int]:
    """Those that were asked for and cannot be used."""
    asked = projection.design.reference_years
    if asked is None or not any(history.uses_reference_years for history in projection._prepared.histories):
        return []
    return _lost(asked, projection.reference_years)


def _lost(asked: tuple[int, int], used: Any) -> list[int]:
    return sorted(set(range(asked[0], asked[1] + 1)) - set(used))


def _years_of_hypotheses(projection: "Projection") -> Iterator[str]:
    for name, hypothesis in projection.hypotheses.items():
        if isinstance(hypothesis, RegimeShift):
            key, asked = "good_years", hypothesis.good_years
        elif isinstance(hypothesis, Hatchery):
            key, asked = "years", hypothesis.years
        else:
            continue
        for history in projection._prepared.whole_histories:
            if asked is None or key in unused_keys(hypothesis, [history]):
                continue
            lost = _lost(asked, history.within(asked))
            if lost:
                yield (
                    f"Hypothesis '{name}': `{key}` asks for {year_spans(lost)}, where a model lacks its estimates or "
                    f"passage, so it uses {year_spans(history.within(asked))} alone. Choose other years."
                )


def _years_of_schedules(projection: "Projection") -> Iterator[str]:
    """A schedule's value is not used if it starts after the projection, or another replaces it before the action."""
    last_brood = projection.first_year + projection.design.years - 1
    smolt_age = projection._prepared.histories[0].smolt_age
    for name, action in projection.actions.items():
        _, start = phases(name, projection.actions, projection.first_year, projection.design.years)[-1]
        schedules = [("releases", action.releases, start, last_brood + smolt_age)]
        for covariate, level in action.covariates.items():
            schedules.append((covariate, level, start - smolt_age, last_brood))
        for setting, schedule, first, last in schedules:
            if not isinstance(schedule, dict):
                continue
            in_force = max((year for year in schedule if year <= first), default=first)
            unused = [year for year in schedule if not in_force <= year <= last]
            if unused:
                yield (
                    f"Action '{name}' gives {setting} for {year_spans(unused)}, but its schedule is read only for "
                    f"{first}-{last}. Correct those years, or leave them out."
                )
