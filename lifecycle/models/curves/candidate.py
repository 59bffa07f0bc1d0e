"""What to fit: one candidate model, or every combination of some choices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from lifecycle.errors import InputError, unknown

MODELS = {"density-independent": "Density-independent", "ricker": "Ricker", "beverton-holt": "Beverton-Holt"}
ERRORS = ("lognormal", "additive")
PROCESSES = {"independent": "", "ar1": "AR(1)", "random-walk": "random walk"}
PERIOD_EFFECTS = ("productivity", "capacity")
MAX_CANDIDATES = 2_000


def names(given: str | Iterable[str]) -> tuple[str, ...]:
    """One name or several, without repeats."""
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))


def check_choice(what: str, value: str, known: Iterable[str]) -> None:
    if value not in known:
        raise InputError(unknown(what, value, known))


@dataclass(frozen=True)
class Candidate:
    """One model. A period effect on productivity moves alpha; one on capacity moves beta."""

    model: str = "ricker"
    errors: str = "lognormal"
    process: str = "independent"
    covariates: tuple[str, ...] = ()
    period_effects: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("model", self.model, MODELS)
        check_choice("kind of errors", self.errors, ERRORS)
        check_choice("process", self.process, PROCESSES)
        effects = names(self.period_effects)
        for effect in effects:
            check_choice("period effect", effect, PERIOD_EFFECTS)
        object.__setattr__(self, "covariates", names(self.covariates))
        object.__setattr__(self, "period_effects", tuple(e for e in PERIOD_EFFECTS if e in effects))
        if conflict := _conflict(self.model, self.errors, self.process, effects):
            raise InputError(conflict)

    @property
    def label(self) -> str:
        terms = [*self.covariates, *(f"period on {effect}" for effect in self.period_effects)]
        notes = ", ".join(filter(None, ["additive" * (self.errors == "additive"), PROCESSES[self.process]]))
        return " + ".join([MODELS[self.model], *terms]) + (f" ({notes})" if notes else "")


def candidate_set(
    models: str | Sequence[str] = ("ricker", "beverton-holt"),
    *,
    errors: str | Sequence[str] = "lognormal",
    processes: str | Sequence[str] = "independent",
    covariates: str | Sequence[str] = (),
    period_effects: str | Sequence[str] = (),
    max_covariates: int | None = None,
) -> tuple[Candidate, ...]:
    """Every model, kind of errors and process, with every subset of the covariates and period effects."""
    choices = names(models), names(errors), names(processes)
    found = []
    for chosen in _subsets(names(covariates), max_covariates):
        for model, error, process, effects in product(*choices, _subsets(names(period_effects))):
            if not _conflict(model, error, process, effects):
                found.append(Candidate(model, error, process, chosen, effects))
        if len(found) > MAX_CANDIDATES:
            raise InputError(
                f"These choices make more than {MAX_CANDIDATES:,} models. Use fewer covariates, or set max_covariates."
            )
    if not found:
        conflicts = [_conflict(model, error, process, ()) for model, error, process in product(*choices)]
        raise InputError(*conflicts[:1] or ["Name at least one model, kind of errors and process."])
    return tuple(found)


def _subsets(items: tuple[str, ...], most: int | None = None) -> Iterable[tuple[str, ...]]:
    largest = len(items) if most is None else min(most, len(items))
    return (subset for size in range(largest + 1) for subset in combinations(items, size))


def _conflict(model: str, errors: str, process: str, effects: Sequence[str]) -> str:
    if process == "random-walk" and errors == "additive":
        return "Random-walk productivity is a walk in ln(alpha), so it needs lognormal errors."
    if model == "density-independent" and "capacity" in effects:
        return "A density-independent model has no capacity. Give it a period effect on productivity only."
    return ""
