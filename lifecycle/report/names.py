"""Plain names for a study's models. The names in its file stay in the appendices and the CSV files."""

from collections import Counter
from collections.abc import Mapping

from lifecycle.errors import year_spans
from lifecycle.findings.evidence import EvidenceSource, Origin
from lifecycle.hypotheses.question import Key, Question
from lifecycle.models.delta import DeltaFit
from lifecycle.models.results import StockFit

_SOURCES = {
    EvidenceSource.CONTRAST: "Tagged fish",
    EvidenceSource.TAGS: "Tagged fish",
    EvidenceSource.BASIN: "Basin model",
    EvidenceSource.DELTA: "Delta model",
    EvidenceSource.ALPHA: "Alpha model",
    EvidenceSource.PUBLISHED: "Published values",
}


def plain(origin: Origin) -> str:
    name = _SOURCES[origin.source]
    return f"{name} ({', '.join(origin.details)})" if origin.details else name


def of_model(key: str, origins: Mapping[str, Origin]) -> str:
    return plain(origins[key]) if key in origins else f"Fit '{key}'"


def of_fits(fits: Mapping[str, StockFit], passage: Mapping[str, str]) -> dict[str, Origin]:
    """Each is named by the fewest choices that tell it from the other fits of its model."""
    origins: dict[str, Origin] = {}
    for model, source in (("Delta", EvidenceSource.DELTA), ("Alpha", EvidenceSource.ALPHA)):
        alike = {name: _choices(name, fit, passage) for name, fit in fits.items() if fit.model == model}
        details: dict[str, tuple[str, ...]] = dict.fromkeys(alike, ())
        for choice in zip(*alike.values(), strict=True):
            longer = {name: (*details[name], words) for name, words in zip(alike, choice, strict=True)}
            if len(set(longer.values())) > len(set(details.values())):
                details = longer
        origins |= {name: Origin(source, details[name]) for name in alike}
    return {name: origins[name] for name in fits}


def _choices(name: str, fit: StockFit, passage: Mapping[str, str]) -> tuple[str, ...]:
    options, last_resort = fit.options, (year_spans(fit.years), f"'{name}'")
    if isinstance(fit, DeltaFit):
        own = f"change since {year_spans(fit.baseline_years)}" if fit.baseline_years else "own productivities"
        return (
            "equal productivity" if options["shared_a"] else own,
            "with a loss per dam" if fit.has_dam_term else "no loss per dam",
            "by period" if options["mu_periods"] else "by year",
            *last_resort,
        )
    return (
        f"{passage.get(name)} passage",
        f"step in {options['step_from']}" if options["step_from"] else "no step",
        "with releases" if options["releases"] else "without releases",
        *last_resort,
    )


def of_series(question: Question, origins: Mapping[str, Origin]) -> dict[Key, Origin]:
    """`origins` are those of the study's own models; any other series was published by someone else."""
    found, series_of = {}, Counter(model for model, _ in question.series)
    for (model, passage), series in question.series.items():
        fit = model.removesuffix(f" ({series.region})")
        if model in origins:
            origin = origins[model]
        elif fit in origins:
            origin = origins[fit].further(str(series.region))
        else:
            alone = len(set(series_of) - set(origins)) == 1
            found[model, passage] = Origin(EvidenceSource.PUBLISHED, (passage,) if alone else (model, passage))
            continue
        if series_of[model] > 1 and passage != "none":
            origin = origin.further(f"after {passage} passage")
        found[model, passage] = origin
    return found
