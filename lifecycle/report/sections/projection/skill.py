"""Whether each model forecast the past better than simple rules did."""

from collections.abc import Iterator, Mapping
from functools import partial

from lifecycle.errors import listing, year_spans
from lifecycle.findings.projection import Coverage
from lifecycle.findings.skill import CLEAR_GAIN, Against, Contest, skill
from lifecycle.plots.skill import skill_curves
from lifecycle.projection import RollingHindcast
from lifecycle.projection.hindcasts.skill import REFIT_DIVERGENT, REFIT_RHAT
from lifecycle.report.document import Alert, Block, Bullets, Figure, Part, Report, Table, Text, Topic
from lifecycle.validation.tables import stacked, stacked_last

_HEADING = "How well the past was forecast"
_MODELS = {
    "basin": "The basin model",
    "delta": "The least-squares Delta model",
    "alpha": "The least-squares Alpha model",
    "curve": "The stock's curve",
    "ipm": "The integrated population model",
}
_BASELINES = {"naive": "the mean of the last five counts", "ricker": "a Ricker curve for each stock"}
_CONTESTS = {
    Contest.BETTER: "beat",
    Contest.WORSE: "did worse than",
    Contest.LEVEL: "was not clearly better or worse than",
}
_HEADERS = {
    "n": "counts",
    "crps": "CRPS",
    "baseline_crps": "baseline's CRPS",
    "coverage_90": "in 90% interval",
    "baseline_coverage_90": "in baseline's",
    "cut_off": "cut-off",
}
_METHOD = (
    "The model was fitted again to the data up to each cut-off, and projected from there. Its forecasts of "
    "ln(natural-origin spawners + 1) are scored by the CRPS, a mean error that also charges for intervals that are too "
    "wide or too narrow. The naive forecast is the mean of the last five logs, with its own past errors."
)
_RULES = (
    f"A model is said to beat a baseline if its CRPS is at least {CLEAR_GAIN:.0%} lower, and lower from most cut-offs. "
    "Stocks share their years and the forecasts overlap, so each cut-off is little more than one trial. The Ricker "
    "curves are fitted by least squares to each stock's complete broods without zeros, and have independent errors."
)
_REFIT_RULE = (
    f"A refit passes if every R-hat is under {REFIT_RHAT}, and under {REFIT_DIVERGENT:.0%} of its draws are divergent."
)


def add_skill(report: Report, hindcasts: Mapping[str, RollingHindcast]) -> None:
    tables = {name: test.skill() for name, test in hindcasts.items()}
    report.find(Topic.ACTIONS, finding(hindcasts))
    report.add_support(
        Part.PROJECTIONS,
        _HEADING,
        Text(_METHOD),
        Figure(
            "hindcast_skill",
            partial(skill_curves, dict(list(tables.items())[:4])),
            "The error of the hindcasts, and the share of later counts inside their 90% intervals. The Ricker curves "
            "lack the stocks with gaps in their counts."
            + (" The first four hindcasts are shown." if len(tables) > 4 else ""),
        ),
    )
    report.add_appendix(Part.PROJECTIONS, _HEADING, *_details(hindcasts))


def finding(hindcasts: Mapping[str, RollingHindcast]) -> Text | Alert:
    """An alert if a refit failed, a model lost to the naive forecast, or its intervals were too narrow."""
    methods = [test.method for test in hindcasts.values()]
    sentences, alarming = [], False
    for name, test in hindcasts.items():
        found = skill(test)
        model = _MODELS[test.method] + (f" ('{name}')" if methods.count(test.method) > 1 else "")
        if found.unsettled:
            sentences.append(
                f"{model} has no verdict on its hindcasts, because the refits to {listing(found.unsettled)} did not "
                "converge. Raise the draws and warmup of the hindcast's sampler."
            )
            alarming = True
            continue
        naive, cut_offs = found.against["naive"], test.cut_offs
        results = ", and ".join(
            f"{_CONTESTS[one.contest]} {_BASELINES[baseline]} (error {_change(one.gain)})"
            for baseline, one in found.against.items()
        )
        many = f"each of {len(cut_offs)} cut-offs from {cut_offs[0]} to {cut_offs[-1]}"
        origins = listing(cut_offs) if found.few_cut_offs else many
        sentences.append(f"{model} was refitted to the data up to {origins}, to forecast later spawners. It {results}.")
        sentences.append(_losses(naive, cut_offs))
        sentences.append(f"Its 90% intervals held {found.within_90:.0%} of {found.counts:,} counts.")
        if found.coverage is Coverage.POOR:
            sentences.append("Take its projected chances as less sure than they look.")
        if found.few_cut_offs:
            sentences.append("So few cut-offs are weak evidence either way.")
        alarming |= found.coverage is Coverage.POOR or naive.contest is Contest.WORSE
    text = " ".join(filter(None, sentences))
    return Alert(text) if alarming else Text(text)


def _change(gain: float) -> str:
    return "the same" if abs(gain) < 0.005 else f"{abs(gain):.0%} {'lower' if gain > 0 else 'higher'}"


def _losses(naive: Against, cut_offs: tuple[int, ...]) -> str:
    places = []
    if naive.lost_cut_offs and len(cut_offs) > 1:
        worst = f"worst from {naive.worst_cut_off}, " if len(naive.lost_cut_offs) > 1 else ""
        which = "every cut-off" if naive.lost_cut_offs == cut_offs else listing(naive.lost_cut_offs)
        places.append(f"from {which} ({worst}error {_change(naive.worst_gain)})")
    if naive.lost_leads:
        places.append(f"{year_spans(naive.lost_leads)} {'year' if naive.lost_leads == (1,) else 'years'} ahead")
    return f"It lost to the five-count mean in forecasts made {', and '.join(places)}." if places else ""


def _details(hindcasts: Mapping[str, RollingHindcast]) -> Iterator[Block]:
    yield Text(_RULES)
    pooled = stacked({name: test.comparison() for name, test in hindcasts.items()}, "hindcast")
    yield Table(
        "hindcast_comparison",
        pooled,
        "Each model beside each baseline, on the counts that both forecast. The gain is the share by which the model's "
        "CRPS is lower.",
        pooled.round(2).rename(columns=_HEADERS),
    )
    yield Bullets(tuple(f"{name}: {' '.join(test.notes)}" for name, test in hindcasts.items()))
    refits = stacked({name: test.refits() for name, test in hindcasts.items()}, "hindcast")
    sampled = "rhat" in refits
    shown = refits.dropna(subset="rhat").round({"ess": 0, "rhat": 3}).rename(columns=_HEADERS) if sampled else None
    yield Table("hindcast_refits", refits, f"The refits. {_REFIT_RULE}" if sampled else "The refits.", shown, sampled)
    for file, table, caption in (
        ("hindcast_skill", RollingHindcast.skill, "CRPS and coverage by cut-off, lead and method."),
        ("hindcast_scores", RollingHindcast.scores, "Each later count beside each forecast of it."),
        ("hindcast_excluded", RollingHindcast.excluded, "What the hindcasts could not score, and why."),
    ):
        frame = stacked_last({name: table(test) for name, test in hindcasts.items()}, "hindcast")
        yield Table(file, frame, caption, printed=False)
