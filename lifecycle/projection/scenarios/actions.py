"""Management actions as data: the same classes in Python and in a study file."""

import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Self, cast

import pandas as pd
from pydantic import (
    AfterValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
    model_validator,
)

from lifecycle.errors import InputError, listing
from lifecycle.support import limits
from lifecycle.support.problems import explained
from lifecycle.support.settings import Amount, Positive, Rate, Settings, Survival, Year, YearSpan
from lifecycle.validation.tables import TableSpec, source_of, validate


class _Explaining(type(Settings)):  # type: ignore[misc]
    """Turns pydantic's error into an InputError when the class is called, as in `Action(delay=-1)`.

    An `__init__` would also run for settings nested in others, and a study file would lose its own messages.
    """

    def __call__(cls, /, *positional: Any, **values: Any) -> Any:
        try:
            return super().__call__(*positional, **values)
        except ValidationError as error:
            raise explained(error, cast(type[Settings], cls), values, cls.__name__) from None


if TYPE_CHECKING:  # editors then offer each setting's own keys
    Checked = Settings
else:

    class Checked(Settings, metaclass=_Explaining):
        """Settings that are also made in Python, where a bad value raises InputError."""


def one_of(forms: str) -> WrapValidator:
    """Give a setting with several forms one message, instead of one for each form that it does not have."""

    def check(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValueError:
            raise ValueError(f"write {forms}{_mistyped_key(value, forms)}") from None

    return WrapValidator(check)


def _mistyped_key(value: Any, forms: str) -> str:
    """A hint, if a table has a key that is nearly one of those that the forms show."""
    known = re.findall(r"([a-z_]+) = ", forms)
    for key in value if isinstance(value, Mapping) else ():
        close = get_close_matches(str(key), known, n=1)
        if close and key not in known:
            return f". There is no setting '{key}'. Did you mean '{close[0]}'? If so, correct it"
    return ""


_Share = Annotated[float, Field(ge=0, le=1)]


class Times(Checked):
    """A multiple of the reference year's value."""

    times: Amount


class Recorded(Checked):
    """A condition as it was recorded, plus a change. By default it is the projected fish's own, of the same year."""

    stock: str | None = None  # another tagged stock
    years: YearSpan | None = None  # the mean of these migration years
    plus: float = 0.0


class EscapementGoal(Checked):
    """A fishery that takes every fish beyond a goal, as far as its lowest and highest rates allow.

    Parameters
    ----------
    escapement_goal : float
        The fish to be left after this fishery, before any later loss.
    min_rate : float
        The rate that is taken even from a run below the goal.
    max_rate : float
        The highest rate that the fishery can take.

    Examples
    --------
    >>> from lifecycle.projection import Adults, EscapementGoal
    >>> Adults(tributary_harvest=EscapementGoal(escapement_goal=4000, max_rate=0.6)).tributary_harvest.min_rate
    0.0
    """

    escapement_goal: Positive
    min_rate: Rate = 0.0
    max_rate: _Share = 1.0

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_rate > self.max_rate:
            raise ValueError("give a min_rate that is at most max_rate")
        return self


_OTHER_FORMS = "a multiple as in {times = 1.2}, or values by year as in {1990 = 0.5, 1991 = 0.6}"
SurvivalLevel = Annotated[
    Survival | Times | dict[Year, Survival], one_of(f"a survival above 0 and at most 1, {_OTHER_FORMS}")
]
ShareLevel = Annotated[_Share | Times | dict[Year, _Share], one_of(f"a share from 0 to 1, {_OTHER_FORMS}")]
RatioLevel = Annotated[Positive | Times | dict[Year, Positive], one_of(f"a number above 0, {_OTHER_FORMS}")]
AmountLevel = Annotated[Amount | Times | dict[Year, Amount], one_of(f"a number from 0 up, {_OTHER_FORMS}")]
AdultSurvival = Annotated[
    Survival | dict[str, Survival], one_of("a survival above 0 and at most 1, or one for each stock")
]
Harvest = Annotated[
    Rate | tuple[tuple[Amount, Rate], ...] | EscapementGoal,
    one_of(
        "a rate from 0 up to, but not including, 1, or [run, rate] steps as in [[0, 0.03], [5000, 0.1]], or a goal as "
        "in {escapement_goal = 4000, min_rate = 0.02, max_rate = 0.6}"
    ),
]
CovariateLevel = Annotated[float | Times | dict[Year, float], one_of(f"a number, {_OTHER_FORMS}")]
ConditionLevel = Annotated[
    float | Times | Recorded | dict[Year, float],
    one_of(
        "a number, a change as in {plus = -2} or {times = 0.5}, values by migration year as in {2007 = 12, 2008 = 9}, "
        'or a record as in {stock = "Yakima", plus = 4} or {years = [2020, 2022]}'
    ),
]
Multiple = Annotated[Positive | dict[str, Positive], one_of("a multiple above 0, as in 1.2, or multiples by stock")]
SHARE_BARGED = "share_barged"


def _not_a_slip_for_times(name: str) -> str:
    if get_close_matches(name, ["times"], cutoff=0.8):
        raise ValueError(name)
    return name


HatcherySpawners = Annotated[
    Amount | Times | dict[Annotated[str, AfterValidator(_not_a_slip_for_times)], Amount],
    one_of("a number of fish, numbers by stock, or a multiple as in {times = 0.5}"),
]
Broodstock = Annotated[Rate | dict[str, Rate], one_of("a share from 0 up to, but not including, 1, or shares by stock")]

FUTURE_PASSAGE = TableSpec(
    "future passage",
    {},
    {
        "brood_year": "year",
        "migration_year": "year",
        "direct_survival": "survival",
        "inriver_survival": "survival",
        "transported": "share",
        "share_barged": "share",
        "d": "positive",
    },
    key=("brood_year", "migration_year"),
)


class Passage(Checked):
    """Future juvenile passage. What is left out stays as it was in the reference year.

    Each value is a number, a multiple of the reference year's as in `{"times": 1.2}`, or a dict by the brood year
    of the reference year. Changing one does not move the others, except for `share_barged`.

    Parameters
    ----------
    direct_survival : float or dict, optional
        Survival to below the last dam, of transported and in-river smolts together: exp(-M).
    inriver_survival : float or dict, optional
        Survival of the smolts that stay in the river, V. Of the built-in hypotheses only `Hydro` uses it.
    transported : float or dict, optional
        The share of surviving smolts that were transported, P.
    d : float or dict, optional
        The later survival of transported fish relative to in-river fish, D.
    share_barged : float or dict, optional
        The share of all smolts barged, from any dam, p, in place of `transported`. P follows from it, and with V so
        does direct survival, unless that is given.

    Examples
    --------
    >>> from lifecycle.projection import Passage
    >>> Passage(direct_survival={"times": 1.1}, transported=0).direct_survival
    Times(times=1.1)
    """

    direct_survival: SurvivalLevel | None = None
    inriver_survival: SurvivalLevel | None = None
    transported: ShareLevel | None = None
    d: RatioLevel | None = None
    share_barged: ShareLevel | None = None

    @model_validator(mode="after")
    def _one_share(self) -> Self:
        if self.transported is not None and self.share_barged is not None:
            raise ValueError("give transported, counted below the last dam, or share_barged, of all smolts; not both")
        return self

    def over(self, general: "Passage") -> "Passage":
        """These values, and those of `general` that they leave unsaid."""
        own = given(self)
        inherited = given(general)
        shares = ("transported", "share_barged")
        if any(name in own for name in shares):  # either one stands in for both
            inherited = {name: level for name, level in inherited.items() if name not in shares}
        return Passage(**inherited | own)

    @classmethod
    def from_table(cls, table: pd.DataFrame, *, smolt_age: int = 2) -> Self:
        """From a passage model's run of the action.

        Parameters
        ----------
        table : DataFrame
            One row for each reference year, with `brood_year` or `migration_year`, and any of the values.
        smolt_age : int
            Years from brood to migration, for a table without `brood_year`.

        Returns
        -------
        Passage
        """
        rows = validate(table, FUTURE_PASSAGE)
        columns = [column for column in cls.model_fields if column in rows and rows[column].notna().any()]
        if "transported" in columns and "share_barged" in columns:  # P says it all
            columns.remove("share_barged")
        if not columns or not {"brood_year", "migration_year"} & set(rows):
            raise InputError(
                f"{source_of(table, 'The future passage table')} needs brood_year or migration_year, and "
                f"values for any of {listing(cls.model_fields)}. Found: {listing(rows.columns)}."
            )
        years = rows["brood_year"] if "brood_year" in rows else rows["migration_year"] - smolt_age
        return cls.model_validate({c: rows[c].set_axis(years).dropna().to_dict() for c in columns})


class Adults(Checked):
    """What returning adults pass, in this order. What is left out stays as it is without the action.

    A harvest is a rate, or a list of (run, rate) steps from a run of 0: each rate holds from that run size up.
    It may also be an `EscapementGoal`.
    A survival is a number, or a dict by stock; below 1 it needs `Design.recruits_expanded`.

    Parameters
    ----------
    mainstem_harvest : float, list or EscapementGoal, optional
        Its steps or goal look at the projected stocks' total run.
    upstream_survival : float or dict, optional
        Survival past the dams.
    tributary_harvest : float, list or EscapementGoal, optional
        Its steps or goal look at the run of each stock that reaches its tributary.
    prespawning_survival : float or dict, optional
        Survival from the tributary fishery to spawning.
    broodstock_share : float or dict, optional
        The share of the survivors that is taken for a hatchery. A stock that a dict leaves out stays as it was.
    hatchery_spawners : float or dict, optional
        The hatchery-origin fish that spawn beside each stock every year: a number, numbers by stock or, for a basin
        fit, a multiple of the reference years' mean as in `{"times": 1}`. Outcomes do not count them.

    Examples
    --------
    >>> from lifecycle.projection import Adults
    >>> Adults(mainstem_harvest=[(0, 0.03), (5000, 0.1)]).mainstem_harvest
    ((0.0, 0.03), (5000.0, 0.1))
    """

    mainstem_harvest: Harvest | None = None
    upstream_survival: AdultSurvival | None = None
    tributary_harvest: Harvest | None = None
    prespawning_survival: AdultSurvival | None = None
    broodstock_share: Broodstock | None = None
    hatchery_spawners: HatcherySpawners | None = None

    @field_validator("mainstem_harvest", "tributary_harvest")
    @classmethod
    def _rising_from_zero(cls, steps: Any) -> Any:
        if isinstance(steps, tuple):
            runs = [run for run, _ in steps]
            if runs[:1] != [0] or any(low >= high for low, high in pairwise(runs)):
                raise ValueError("start the schedule at a run of 0 and list the run sizes in rising order")
        return steps


class Habitat(Checked):
    """A change to the streams, for the broods that are spawned from the action's start.

    Parameters
    ----------
    productivity : float or dict
        The multiple of recruits per spawner at low density. A stock that a dict leaves out stays as it was.
    capacity : float or dict
        The multiple of the most recruits that a stock can make. Each leaves the other as it was.
    years : int
        The multiples are reached in this many equal yearly steps.

    Examples
    --------
    >>> from lifecycle.projection import Action, Habitat
    >>> Action(habitat=Habitat(capacity={"Lemhi River": 1.3}, years=15)).habitat.productivity
    1.0
    """

    productivity: Multiple = 1.0
    capacity: Multiple = 1.0
    years: int = Field(default=1, ge=1, le=limits.MAX_YEAR_SPAN)


class Action(Checked):
    """One way to manage the river. `Action()` changes nothing.

    Parameters
    ----------
    description : str
        Words for a report.
    start_year : int, optional
        It applies to smolts that migrate, and adults that return, from this year on.
    delay : int
        Instead of `start_year`: the years after the first projected year.
    interim : str, optional
        The name of another action, which holds until this one starts.
    passage : Passage
        Juvenile passage.
    by_passage_model : dict of Passage
        The same for one passage model, by name. It overrides `passage`, value by value.
    adults : Adults
        Harvest and adult survival.
    releases : float or dict, optional
        Hatchery releases in the unit of past ones: a number, `{"times": 0.5}`, or a schedule by release year whose
        values hold until the next. Of the built-in hypotheses only `Hatchery` gives them an effect.
    covariates : dict
        Values of the covariates of a basin fit, a curve or an IPM, by name and in their own units: a number, a
        multiple, or a schedule by brood year. Their fitted effects apply under every hypothesis.
    conditions : dict
        What smolts meet, by the names in the SAR model of `Design.operations`, and `share_barged`. Each is a number,
        a change (`{"plus": -2}`, `{"times": 0.5}`), a dict by the migration year of the reference year, or a record:
        `{"stock": "Yakima", "plus": 4}` of the same year, or the mean of `{"years": (2020, 2022)}`.
    habitat : Habitat
        Productivity and capacity.

    Examples
    --------
    >>> from lifecycle.projection import Action, Passage
    >>> breach = Action(delay=8, passage=Passage(direct_survival=0.6, inriver_survival=0.6, transported=0))
    >>> breach.passage.transported
    0.0
    """

    description: str = ""
    start_year: Year | None = None
    delay: int = Field(default=0, ge=0, le=limits.MAX_YEAR_SPAN)
    interim: str | None = None
    passage: Passage = Passage()
    by_passage_model: dict[str, Passage] = {}  # overrides `passage`, value by value
    adults: Adults = Adults()
    releases: AmountLevel | None = None
    covariates: dict[str, CovariateLevel] = {}
    conditions: dict[str, ConditionLevel] = {}
    habitat: Habitat = Habitat()

    @model_validator(mode="after")
    def _one_start(self) -> Self:
        if self.start_year is not None and self.delay:
            raise ValueError("give start_year or delay, not both")
        return self

    @model_validator(mode="after")
    def _releases_once(self) -> Self:
        if self.releases is not None and "releases" in self.covariates:
            raise ValueError("set releases for the hatchery hypothesis, or covariates.releases for all; not both")
        return self

    @model_validator(mode="after")
    def _survival_once(self) -> Self:
        stated = {name for passage in (self.passage, *self.by_passage_model.values()) for name in given(passage)}
        if self.river_conditions and stated - {SHARE_BARGED, "d"}:
            raise ValueError("beside conditions, which set survival, passage may have only share_barged and d")
        if SHARE_BARGED in self.conditions and stated & {SHARE_BARGED, "transported"}:
            raise ValueError("give the share barged under conditions or under passage, not both")
        return self

    @property
    def river_conditions(self) -> list[str]:
        """The conditions that it states, other than the share barged."""
        return [name for name in self.conditions if name != SHARE_BARGED]

    def states_survival(self, passage_model: str) -> bool:
        """Whether it gives a survival of smolts outright under one passage model."""
        return not {"direct_survival", "inriver_survival"}.isdisjoint(self.passage_under(passage_model))

    def passage_under(self, passage_model: str) -> dict[str, Any]:
        """The passage values that this action sets under one passage model."""
        return given(self.by_passage_model.get(passage_model, Passage()).over(self.passage))


def baseline_among(actions: Mapping[str, Action]) -> str:
    """The first action that states no change, or else the first."""
    for name, action in actions.items():
        if action == Action(description=action.description):
            return name
    return next(iter(actions))


def given(settings: Settings) -> dict[str, Any]:
    """The settings that have a value."""
    return {name: value for name, value in settings if value is not None}


def check_names(what: str, named: object, is_good: Callable[[Any], bool], wanted: str) -> None:
    """Actions and hypotheses come as a dict by name."""
    if not isinstance(named, Mapping) or not named or not all(isinstance(name, str) for name in named):
        raise InputError(f"Give the {what} as a dict with at least one entry, keyed by name.")
    bad = [f"'{name}'" for name, value in named.items() if not is_good(value)]
    if bad:
        raise InputError(f"Among the {what}, {listing(bad)} must be {wanted}.")
