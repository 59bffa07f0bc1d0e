"""What the hindcasts of the basin model and the integrated model share."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from lifecycle.fish.borrowed_ages import borrow_ages
from lifecycle.fish.broods import mean_ages, reconstruct_broods
from lifecycle.models.bayes.settings import Sampler
from lifecycle.projection.hindcasts.skill import passes
from lifecycle.projection.hindcasts.subject import Subject, Trial
from lifecycle.projection.histories.start import Ages
from lifecycle.projection.model import Model
from lifecycle.support.problems import validated

SHORT_CHAINS = {"chains": 2, "warmup": 150, "draws": 250, "extensions": 0}
AnySampler = TypeVar("AnySampler", bound=Sampler)


class StateSpaceSubject(Subject):
    sampled = True

    def sampler(self, kind: type[AnySampler]) -> AnySampler:
        return validated(kind, SHORT_CHAINS | dict(self.effort.sampler or {}), "sampler")

    def settled(self, fit_with: Callable[[AnySampler], Any], sampler: AnySampler) -> Any:
        """Short chains that fail are run once more, longer and with smaller steps, unless the user set their length."""
        fit = fit_with(sampler)
        chains = fit.diagnostics
        if passes(chains.rhat, chains.divergences / chains.draws) or "draws" in (self.effort.sampler or {}):
            return fit
        return fit_with(sampler.more_careful(longer=3))

    def counted(self, trial: Trial, refitted: Model, spawners: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        sd = rng.choice(refitted.fit._estimates.terms["sigma_observation"].ravel(), spawners.shape[-1])
        return np.asarray(spawners * np.exp(sd * rng.standard_normal(spawners.shape)))

    def diagnostics(self, refitted: Model) -> dict[str, float]:
        chains = refitted.fit.diagnostics
        return {
            "rhat": chains.rhat,
            "ess": chains.ess,
            "divergent": chains.divergences / chains.draws,
            "draws": chains.draws,
        }

    def for_ricker(self, trial: Trial) -> tuple[pd.DataFrame, Ages]:
        """A year without ages takes its stock's mean, and a stock without any takes the mean of the others."""
        returns = self.record.returns_until(trial.cut_off)
        ages = mean_ages(returns)
        aged = list(ages.dropna().index)
        returns = borrow_ages(returns, dict.fromkeys(ages.index.difference(aged), aged))
        return reconstruct_broods(returns, age_data="fill"), mean_ages(returns)
