"""What to fit: one candidate model, or every combination of some choices."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, product

from lifecycle.errors import InputError, check_choice
from lifecycle.models.curves.forms import CLASSIC, CURVES
from lifecycle.models.curves.forms.curve import Curve
from lifecycle.support.limits import check_count

ERRORS = {"lognormal": "", "additive": "additive"}
PROCESSES = {"independent": "", "ar1": "AR(1)", "random-walk": "random walk"}
PERIOD_EFFECTS = ("productivity", "capacity")
MAX_CANDIDATES = 2_000


def names(given: str | Iterable[str]) -> tuple[str, ...]:
    """One name or several, without repeats."""
    return (given,) if isinstance(given, str) else tuple(dict.fromkeys(given))


@dataclass(frozen=True)
class Candidate:
    """One model, for `compare_curves` or `fit_stocks`.

    Parameters
    ----------
    model : str
        "ricker", "beverton-holt", "hockey-stick" or "density-independent".
    errors : str
        "lognormal" or "additive".
    process : str
        "independent", "ar1" or "random-walk".
    covariates : tuple of str
        Columns or series that multiply recruits.
    period_effects : tuple of str
        "productivity" gives each period its own alpha, and "capacity" its own beta.

    Examples
    --------
    >>> from lifecycle.models.curves import Candidate
    >>> Candidate("ricker", process="ar1", covariates=("flow",)).label
    'Ricker + flow (AR(1))'
    """

    model: str = "ricker"
    errors: str = "lognormal"
    process: str = "independent"
    covariates: tuple[str, ...] = ()
    period_effects: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_choice("model", self.model, CURVES)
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
    def curve(self) -> Curve:
        """The kind of curve that `model` names."""
        return CURVES[self.model]

    @property
    def label(self) -> str:
        """The model in a few words, as rankings and reports name it."""
        terms = [*self.covariates, *(f"period on {effect}" for effect in self.period_effects)]
        notes = ", ".join(filter(None, [ERRORS[self.errors], PROCESSES[self.process]]))
        return " + ".join([self.curve.label, *terms]) + (f" ({notes})" if notes else "")


def candidate_set(
    models: str | Sequence[str] = CLASSIC,
    *,
    errors: str | Sequence[str] = "lognormal",
    processes: str | Sequence[str] = "independent",
    covariates: str | Sequence[str] = (),
    period_effects: str | Sequence[str] = (),
    max_covariates: int | None = None,
) -> tuple[Candidate, ...]:
    """Every model, kind of errors and process, with every subset of the covariates and period effects.

    Combinations that cannot exist, such as a random walk with additive errors, are passed over.

    Parameters
    ----------
    models, errors, processes : str or sequence of str
        One or several of each, named as for `Candidate`.
    covariates : str or sequence of str
        Columns or series.
    period_effects : str or sequence of str
        "productivity", "capacity" or both.
    max_covariates : int, optional
        The most covariates in any one model.

    Returns
    -------
    tuple of Candidate

    Examples
    --------
    >>> from lifecycle.models.curves import candidate_set
    >>> [one.label for one in candidate_set(["ricker", "hockey-stick"], covariates="flow")]
    ['Ricker', 'Hockey stick', 'Ricker + flow', 'Hockey stick + flow']
    """
    if max_covariates is not None:
        max_covariates = check_count("max_covariates", max_covariates, 0)
    choices = names(models), names(errors), names(processes)
    found = []
    for chosen in subsets(names(covariates), max_covariates):
        for model, error, process, effects in product(*choices, subsets(names(period_effects))):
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


def check_candidates(candidates: Sequence[Candidate] | None) -> tuple[Candidate, ...]:
    """Without repeats; by default, `candidate_set()`."""
    if candidates is not None and not all(isinstance(candidate, Candidate) for candidate in candidates):
        raise InputError("Give the models as Candidate objects, as in candidate_set(['ricker']).")
    chosen = candidate_set() if candidates is None else tuple(dict.fromkeys(candidates))
    check_count("The number of candidates", len(chosen), 1, MAX_CANDIDATES)
    return chosen


def subsets(items: Sequence[str], most: int | None = None) -> Iterable[tuple[str, ...]]:
    largest = len(items) if most is None else min(most, len(items))
    return (subset for size in range(largest + 1) for subset in combinations(items, size))


def _conflict(model: str, errors: str, process: str, effects: Sequence[str]) -> str:
    if process == "random-walk" and errors == "additive":
        return "Random-walk productivity is a walk in ln(alpha), so it needs lognormal errors."
    if model in CURVES and "capacity" in effects and "capacity" not in CURVES[model].effects:
        return (
            f"A {model} model has no capacity that can differ between periods. Give it a period effect on "
            "productivity only, or fit each period's years apart."
        )
    return ""
