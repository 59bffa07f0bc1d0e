"""The random numbers that all scenarios share, and what a hypothesis sees of one scenario."""

from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property

import numpy as np

from lifecycle.projection.histories.history import History
from lifecycle.projection.running.engine import FISH
from lifecycle.projection.scenarios.future import Future


class Stream(IntEnum):
    """Each use has its own random numbers, so none depends on which scenarios are run, or where."""

    POSTERIOR = 0
    REFERENCE_YEARS = 1
    RECRUITMENT = 2
    GOOD_YEARS = 3
    SLOPE = 4
    YEAR_EFFECTS = 5
    AGES = 6
    SAR_SLOPES = 7

    def seed(self, seed: int) -> int:
        """This use's seed, from the projection's."""
        return int(np.random.SeedSequence([seed, self.value]).generate_state(1)[0])

    def generator(self, seed: int) -> np.random.Generator:
        return np.random.default_rng(self.seed(seed))


def draw_years(years: np.ndarray, block: int, shape: tuple[int, int], rng: np.random.Generator) -> np.ndarray:
    """Positions in `years` as brood x replicate, in blocks of consecutive years.

    A block that reaches a gap or the end goes on from the start of its unbroken run of years, so that every
    year is drawn equally often. Each replicate's blocks begin at their own broods, or the joins would show as
    ripples in the quantiles.
    """
    after_gaps = np.flatnonzero(np.diff(years) != 1) + 1
    unbroken_runs = np.split(np.arange(len(years)), after_gaps)
    following = np.concatenate([np.roll(run, -1) for run in unbroken_runs])
    drawn = rng.integers(len(years), size=shape)
    if block == 1:
        return drawn
    broods, replicates = shape
    first_join = rng.integers(block, size=replicates)
    for brood in range(1, broods):
        starts_a_block = first_join == brood % block
        drawn[brood] = np.where(starts_a_block, drawn[brood], following[drawn[brood - 1]])
    return drawn


def pick(table: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """From past year x stock x replicate to brood x stock x replicate, by each replicate's drawn years."""
    return np.take_along_axis(table, drawn[:, None, :], axis=0)


@dataclass(frozen=True, eq=False)
class Chance:
    """One model's replicates before any action or hypothesis. `history` holds the reference years alone."""

    history: History
    brood_years: np.ndarray
    block_years: int
    seed: int
    _good: dict[bytes, np.ndarray] = field(default_factory=dict, init=False)

    @cached_property
    def reference(self) -> np.ndarray:
        """The place of each brood's reference year in `history.years`, as brood x replicate."""
        return self._reference()

    @cached_property
    def productivity(self) -> np.ndarray:
        """ln(R/S) at low density, as brood x stock x replicate."""
        return self._productivity()

    @cached_property
    def extra(self) -> np.ndarray:
        """The extra mortality that `productivity` holds."""
        extra = self._extra()
        extra.flags.writeable = False  # users' hypotheses see it
        return extra

    @cached_property
    def ages(self) -> np.ndarray | None:
        """Each brood's shares, as brood x age x stock x replicate; None if they are fixed."""
        return self._ages()

    # These are for a model that replays its reference years. Other kinds override them.

    def _reference(self) -> np.ndarray:
        return self.draw_years(self.history.years, Stream.REFERENCE_YEARS)

    def _productivity(self) -> np.ndarray:
        """e + a + what the reference year adds."""
        productivity = self._process_errors()
        productivity += self.history.a
        productivity += pick(self.history.shift, self.reference)
        return productivity

    def _process_errors(self) -> np.ndarray:
        shape = (len(self.brood_years), *self.history.a.shape)
        errors = Stream.RECRUITMENT.generator(self.seed).standard_normal(shape, dtype=FISH)
        errors *= self.history.sigma
        return errors

    def _extra(self) -> np.ndarray:
        return pick(self.history.extra, self.reference)

    def _ages(self) -> np.ndarray | None:
        return None

    def change_in_good_phases(self, past: History) -> np.ndarray:
        """In extra mortality, when it is drawn from the years of `past`. Every action needs the same."""
        key = past.years.tobytes()
        if key not in self._good:
            good_years = self.draw_years(past.years, Stream.GOOD_YEARS)
            self._good[key] = pick(past.extra, good_years) - self.extra
        return self._good[key]

    def at_reference_years(self, table: np.ndarray) -> np.ndarray:
        """From a table of brood year x reference year to brood x 1 x replicate."""
        return table.astype(FISH, copy=False).take(self._cells)

    @cached_property
    def _cells(self) -> np.ndarray:
        """Each brood's place in such a table, once it is flattened. Every scenario looks up the same places."""
        broods = np.arange(len(self.brood_years))[:, None]
        table_shape = (len(self.brood_years), len(self.history.years))
        return np.ravel_multi_index((broods, self.reference), table_shape)[:, None, :]

    def draw_years(self, years: np.ndarray, stream: Stream) -> np.ndarray:
        """Places in `years`, as brood x replicate."""
        shape = (len(self.brood_years), len(self.history.sigma))
        return draw_years(years, self.block_years, shape, stream.generator(self.seed))


@dataclass(eq=False)
class Conditions:
    """What a hypothesis may use. Every array broadcasts to brood year x stock x replicate.

    A hypothesis is a function of this object that returns the instantaneous mortality to add to the
    reference year's extra mortality: 0 changes nothing, and ln 2 halves survival.

    Examples
    --------
    >>> import lifecycle as lc
    >>> from lifecycle.projection import Action, Design, Model, Projection
    >>> basin = lc.simulate_basin(seed=1)
    >>> model = Model(lc.fit_delta(basin.broods, mu_from=1970), basin.passage)
    >>> actions = {"as now": Action(), "fishing": Action(adults={"mainstem_harvest": 0.3})}
    >>> design = Design(replicates=50, years=20)
    >>> def warming(conditions):
    ...     return 0.005 * (conditions.brood_year - 1990)
    >>> projection = Projection([model], actions, {"warming": warming}, ages={4: 0.6, 5: 0.4}, design=design)
    >>> print(projection.paths("as now", "warming").mortality_change.max().round(2))
    0.1
    """

    _chance: Chance
    _future: Future
    _floored: float = field(default=0.0, init=False)

    @property
    def model(self) -> str:
        """'delta', 'alpha', 'basin', 'curve' or 'ipm'."""
        return self._chance.history.model.lower()

    @property
    def brood_year(self) -> np.ndarray:
        """The projected brood, y."""
        return self._chance.brood_years[:, None, None].copy()

    @property
    def reference_year(self) -> np.ndarray:
        """The past brood that it is paired with, r."""
        return self._chance.history.years[self._chance.reference][:, None, :]

    @property
    def extra_mortality(self) -> np.ndarray:
        """Of the reference year, as an instantaneous rate. Delta: -ln(lambda). Alpha: the step effect.

        Other models give the projected brood's own: -ln(lambda), a step's effect, or else minus the year effect.
        """
        self._chance.history.require_extra()
        return self._chance.extra

    def past(self, column: str) -> np.ndarray:
        """The reference year's direct_survival, inriver_survival, transported, d or releases.

        It may also be "covariate NAME" or "condition NAME". Where the passage table states errors, each replicate has
        its own draw.
        """
        values = self._chance.history.require(column)
        drawn = self._future.drawn
        if drawn and column in drawn.tables:
            return drawn.pick(column, self._chance.reference, past=True)
        return values.astype(FISH).take(self._chance.reference)[:, None, :]

    def future(self, column: str) -> np.ndarray:
        """The same under the action."""
        self._chance.history.require(column)
        drawn = self._future.drawn
        if drawn and column in drawn.tables:
            return drawn.pick(column, self._chance.reference)
        return self._chance.at_reference_years(self._future.columns[column])

    def _change(self, column: str) -> np.ndarray:
        """The action's value less the reference year's."""
        return self._chance.at_reference_years(self._future.columns[column] - self._chance.history.columns[column])
