"""What a projection assumed: its equations, hypotheses and actions, and the limits that follow."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.models.curves.forms import CURVES
from lifecycle.projection import (
    Action,
    Adults,
    Delayed,
    Design,
    EscapementGoal,
    Habitat,
    Hatchery,
    Hydro,
    Projection,
    RegimeShift,
)
from lifecycle.projection.histories.continued import ContinuedHistory
from lifecycle.projection.histories.history import History
from lifecycle.projection.inputs_used import action_values, left_out, release_slopes, stock_values
from lifecycle.projection.scenarios.actions import Recorded, Times, given
from lifecycle.report import names
from lifecycle.report.document import Alert, Block, Bullets, Definitions, Equation, Part, Report, Table, Text, Topic

_EQUATIONS = {
    "Delta": "Delta:  ln(R/S) = a − b S − m[y] + δ[r] + e\n"
    "        m[y] = −ln(ω[y] λ[y]),   λ[r] = exp(−m[r]) / ω[r],   ω = exp(−M) (D P + 1 − P)",
    "Alpha": "Alpha:  ln(R/S) = a − b S − M[y] − α[y] + shared residual[r] + e,   with b0 as fitted",
    "Basin": "Basin:  ln R = ln f(S) + δ[y] − μ[y] + covariates + e\n"
    "        δ and μ are each AR(1), from their last values\n"
    "        e is centred on the stock's mean e of the last five broods,\n"
    "        which fades by a tenth each brood\n"
    "        an action adds −ln(ω[y] / ω[r]) to μ\n"
    "        λ = exp(−μ) / ω[r],   ω = exp(−M) (D P + 1 − P)",
    "Curve": "Curve:  ln R = ln f(S) + covariates + e[y],   with errors as fitted, going on from the last",
    "IPM": "IPM:    ln R = ln f(S) + covariates + e[y],   with errors as fitted, going on from the last",
}
_ADULTS = (
    "run[y] = Σ over ages of share[age] × R[y − age]\n"
    "S = run × (1 − mainstem harvest) × upstream survival × (1 − tributary harvest)\n    × pre-spawning survival"
)
_SUPPLEMENTED = "natural spawners = S × (1 − broodstock share)\nsuccess × hatchery spawners breed beside them"
_OPERATIONS = (
    "Conditions x:  V[y] = V[r] exp(c · (x[y] − x[r])), at most 1\n"
    "        ω[y] = barge survival × p × D[r] + (1 − p) V[y] λ′,   with the share p barged\n"
    "        ln λ′ = (b − c) · (x[y] − x[r]) under delayed mortality, and otherwise 0\n"
    "        b and c are the slopes of the SAR and of ln V, drawn for each replicate"
)
_PROJECTED = "What was projected"
_SYMBOLS = {
    "direct_survival": "direct survival",
    "inriver_survival": "V",
    "transported": "P",
    "d": "D",
    "share_barged": "share barged",
}


def readable(table: pd.DataFrame, **names: str) -> pd.DataFrame:
    """With headers for the page."""
    usual = {"mc_se": "MC error", "life_cycle_model": "life-cycle model", "d": "D"}
    return table.rename(columns=lambda column: (usual | names).get(column, str(column).replace("_", " ")))


def add_methods(
    report: Report, projection: Projection, fits: Mapping[str, Sequence[str]], illustrative: Sequence[str]
) -> None:
    """`fits` names the fits behind each life-cycle model."""
    design, kinds = projection.design, sorted({m._kind.model for m in projection.models}, key=list(_EQUATIONS).index)
    histories = projection._prepared.histories
    models = listing(f"'{name}' is from {listing(_called(report, key) for key in keys)}" for name, keys in fits.items())
    report.add(
        Part.METHODS,
        "Projections",
        Text(
            f"Each of {design.replicates:,} replicates takes one joint draw of a model's terms, and runs from "
            f"{projection.first_year} to {projection.first_year + design.years - 1}, starting with the latest spawners "
            f"and the broods still at sea. {' '.join(_how_years_go_on(projection, histories))} Every scenario uses the "
            f"same random numbers. Of the life-cycle models, {models}."
        ),
    )
    adults = projection._adults
    supplemented = [_SUPPLEMENTED] if any(one.hatchery_spawners or one.broodstock_share for one in adults) else []
    operated = [_OPERATIONS] if design.operations else []
    report.add_appendix(
        Part.METHODS,
        "Projections",
        Equation("\n".join([*(_EQUATIONS[kind] for kind in kinds), *operated, _ADULTS, *supplemented])),
        Text(f"{_symbols(projection, histories)} {_adult_text(design)}"),
        Bullets(tuple(f"{name}: {_hypothesis(h, histories)}" for name, h in projection.hypotheses.items())),
    )
    if illustrative:
        assumed = f"These are illustrative assumptions, not estimates: {'; '.join(illustrative)}."
        report.add(Part.PROJECTIONS, _PROJECTED, Alert(assumed))
    actions = tuple(f"{name}: {_action(action)}" for name, action in projection.actions.items())
    meanings = _meanings(projection)
    report.terms |= meanings
    named = Definitions(tuple(meanings.items()))
    report.add(Part.PROJECTIONS, _PROJECTED, Bullets(actions), named, Text(_standards(projection)))
    report.add_appendix(Part.PROJECTIONS, _PROJECTED, *_inputs(projection, illustrative))
    for stock, years, reason in left_out(projection):
        report.exclude("Projection", stock, years, reason)
    report.limit(projection.caveats(), Topic.ACTIONS)


def _called(report: Report, fit: str) -> str:
    origin = report.origins.get(fit) or report.origins.get(fit.partition(".")[0])  # as in basin.ricker
    return f"the {names.plain(origin)}" if origin else f"the fit '{fit}'"


def _meanings(projection: Projection) -> dict[str, str]:
    """Of each hypothesis and future, by its name as the report quotes it."""
    meanings = {}
    operations = projection.design.operations
    for name, one in projection.hypotheses.items():
        if isinstance(one, Delayed) and operations and not one.sar_model:
            one = one.model_copy(update={"sar_model": operations.sar_model})
        meanings[f"'{name}'"] = f"the hypothesis that {_hypothesis(one, ())}"
    for name, future in projection.futures.items():
        trend = projection._prepared.trends[0][name]
        meaning = "a future in which the years to come are like the reference years."
        if trend is not None:
            source = f"the SAR model '{future.sar_model}'" if future.sar_model else "each life-cycle model"
            meaning = (
                f"a future in which {future.covariate} has moved by {trend.change[-1]:+.2g} by the last brood, with "
                f"the effect that {source} gives it."
            )
        quoted = f"'{name}'"
        meanings[quoted] = f"{meanings[quoted]} Also {meaning}" if quoted in meanings else meaning
    return meanings


def _standards(projection: Projection) -> str:
    """The level and years that the results are stated in, and whose conditions the smolts meet."""
    said = []
    if (levels := stock_values(projection).get("quasi_extinction_level")) is not None:
        span = " to ".join(dict.fromkeys(f"{level:,.10g}" for level in (levels.min(), levels.max())))
        said.append(f"The quasi-extinction level of a stock is {span} spawners.")
    risk_years = projection.design.standards.risk_years
    if risk_years:
        first, last = (projection.first_year + number - 1 for number in risk_years)
        said.append(f"The risk years are {first}-{last}.")
    operations = projection.design.operations
    if operations:
        said.append(
            f"Smolts meet the conditions of {operations.stock}, whose effects on survival in the river are those of "
            f"the SAR model '{operations.sar_model}'."
        )
    return " ".join(said)


def _how_years_go_on(projection: Projection, histories: Sequence[History]) -> Iterator[str]:
    years, block = year_spans(projection.reference_years), projection.design.block_years
    if any(history.replays for history in histories):
        drawn = "one at a time" if block == 1 else f"in blocks of {block} consecutive years"
        yield (
            "A least-squares model has every b above 0, and pairs each future brood y with a past reference year r, "
            f"the same for all stocks, drawn {drawn} from the broods of {years}."
        )
    if kept := dict.fromkeys(m.name for m, past in zip(projection.models, histories, strict=True) if not past.replays):
        yield (
            f"In {listing(kept)}, good and bad years go on from their last values as they were fitted, round their "
            f"means over the broods of {years}, which also supply any passage and covariates."
        )
    if any(model._has_states for model in projection.models):
        yield "In a state-space model ages at return vary by brood, and only natural-origin spawners are counted."


def _symbols(projection: Projection, histories: Sequence[History]) -> str:
    text = "R is recruits and S spawners."
    if curves := dict.fromkeys(CURVES[model.curve].label for model in projection.models if not model._kind.replays):
        text += f" f is the fitted curve: {' or '.join(curves)}."
    if any(history.replays or history.has_passage for history in histories):
        text += (
            " M is direct passage mortality, V in-river survival, P the share transported, D the later survival of "
            "transported relative to in-river fish, and 1 − λ the extra mortality of in-river fish. The scheme follows "
            "the style of PATH's Bayesian Simulation Model; its details are this software's own."
        )
    if any(isinstance(history, ContinuedHistory) and history.pairs_by_rank for history in histories):
        text += " In a basin model, a brood's reference year r is the one whose μ had the same rank as its own."
    return text


def _adult_text(design: Design) -> str:
    text = f"Without any action, adults meet {_adults(design.adults) or 'no harvest and no further loss'}."
    if design.recruits_expanded is False:
        text += " The fitted recruits already include those survivals, so only a change to them is applied."
    if design.flat_beyond_peak:
        text += " A Ricker curve's recruits are held at their peak when there are more spawners than give it."
    if depensation := design.depensation:
        text += (
            f" Below a level of spawners ({_value(depensation.below)}), recruits are multiplied by "
            f"(S / level) to the power {depensation.power:g}."
        )
    return text


def _hypothesis(hypothesis: object, histories: Sequence[History]) -> str:
    """What it says, and what it does in each of the projected kinds of model."""
    if isinstance(hypothesis, Delayed):
        source = (
            f"the SAR model '{hypothesis.sar_model}'" if hypothesis.sar_model else "the SAR model of the operations"
        )
        return f"conditions also change the later survival of in-river fish, by as much as is measured in {source}."
    lead, delta, alpha = "extra mortality stays as it was, whatever is done.", "λ[y] = λ[r]", "the step stays on"
    if isinstance(hypothesis, Hydro):
        lead = "extra mortality is proportional to in-river mortality."
        if hypothesis.extra_mortality is not None:
            lead += f" Its level is taken to be {hypothesis.extra_mortality:g} and not the fit's own."
        delta = f"1 − λ[y] = (1 − λ[r]) (1 − V[y]) / (1 − V[r]), with λ at least {hypothesis.floor:g}"
        alpha = "the step effect is multiplied by (1 − V[y]) / (1 − V[r])"
    elif isinstance(hypothesis, RegimeShift):
        lead = (
            f"climate alternates between good and poor phases of {hypothesis.phase_years} years, and a good "
            f"one begins with brood {hypothesis.good_from}."
        )
        delta = f"in good phases λ is drawn from the broods of {_span(hypothesis.good_years)}"
        alpha = "the step is off in good phases"
    elif isinstance(hypothesis, Hatchery):
        lead = "extra mortality changes with hatchery releases, by a slope that each replicate draws."
        side = "1 − λ" if hypothesis.form == "linear" else "−ln λ"
        delta = f"{side}[y] = {side}[r] + slope × (releases[y] − releases[r])"
        alpha = f"the slope is b4, from the fit with a releases term and {'a' if hypothesis.detrend else 'no'} trend"
        if hypothesis.slope is None:
            detrended = ", after detrending" if hypothesis.detrend else ""
            delta += f", regressed on releases over {_span(hypothesis.years)}{detrended}"
        else:
            lead += f" The slope is assumed: {hypothesis.slope:g}, with standard error {hypothesis.slope_se:g}."
            alpha = "α[y] changes by slope × (releases[y] − releases[r])"
    least_squares = {"Delta": delta, "Alpha": alpha}
    effects = {h.model: least_squares.get(h.model) or _in_continued(hypothesis, h, delta, alpha) for h in histories}
    return " ".join([lead, *(f"{kind}: {effects[kind]}." for kind in _EQUATIONS if kind in effects)])


def _in_continued(hypothesis: object, history: History, delta: str, alpha: str) -> str:
    """With a mu it is much as in the Delta model, and with a step as in the Alpha model."""
    has_step = "good_years" in history.unused_keys
    if isinstance(hypothesis, Hydro):
        return alpha if has_step else delta.replace("λ[r]", "λ")
    if isinstance(hypothesis, RegimeShift):
        moved = f"in good phases mean mortality is that of the broods of {_span(hypothesis.good_years)}"
        return alpha if has_step else moved
    if isinstance(hypothesis, Hatchery):
        side = "1 − λ" if hypothesis.form == "linear" else "mortality"
        source = ", the slope being the fit's own effect of releases" if hypothesis.slope is None else ""
        return f"{side} changes by slope × (releases[y] − releases[r]){source}"
    return "nothing is added to the fitted mortality"


def _span(years: tuple[int, int] | None) -> str:
    return f"{years[0]}-{years[1]}" if years else "the reference years"


def _value(value: object) -> str:
    if isinstance(value, Times):
        return f"× {value.times:g}"
    if isinstance(value, Recorded):
        whose = f" for {value.stock}" if value.stock else ""
        when = f"on average in {_span(value.years)}" if value.years else "in the same year"
        return f"as recorded{whose} {when}" + (f", {value.plus:+g}" if value.plus else "")
    if isinstance(value, EscapementGoal):
        limits = f"at a rate from {value.min_rate:g} to {value.max_rate:g}"
        return f"of the fish beyond an escapement of {value.escapement_goal:,.10g}, {limits}"
    if isinstance(value, tuple):
        return "by run size (" + ", ".join(f"{rate:g} from {run:,.10g}" for run, rate in value) + ")"
    if isinstance(value, dict):
        return "(" + listing((f"{key}: {number:,.10g}" for key, number in value.items()), most=6) + ")"
    return f"{value:,.10g}"


def _adults(adults: Adults) -> str:
    parts = [
        f"{name.replace('prespawning', 'pre-spawning').replace('_', ' ')} {_value(v)}"
        for name, v in given(adults).items()
    ]
    return listing(parts) if parts else ""


def _habitat(habitat: Habitat) -> str:
    multiples = {"productivity": habitat.productivity, "capacity": habitat.capacity}
    text = ", ".join(f"{name} × {_value(level)}" for name, level in multiples.items() if level != 1)
    return f"{text}, reached over {habitat.years} years" if text and habitat.years > 1 else text


def _action(action: Action) -> str:
    def passage(values: dict) -> str:
        words = _SYMBOLS | {"inriver_survival": "in-river survival"}
        return ", ".join(f"{words[c]} {'by year' if isinstance(v, dict) else _value(v)}" for c, v in values.items())

    parts = [
        passage(given(action.passage)),
        *(f"under {model}, {passage(given(values))}" for model, values in action.by_passage_model.items()),
        _adults(action.adults),
        f"releases {_value(action.releases)}" if action.releases is not None else "",
        *(f"{name} {_value(level)}" for name, level in action.covariates.items()),
        *(f"{_SYMBOLS.get(name, name)} {_value(level)}" for name, level in action.conditions.items()),
        _habitat(action.habitat),
    ]
    changes = "; ".join(filter(None, parts))
    text = f"Sets {changes}." if changes else "Everything stays as in the reference years."
    until = f" Until it starts, '{action.interim}' holds." if action.interim else ""
    return f"{action.description.strip().rstrip('.')}. {text}{until}" if action.description else text + until


def _inputs(projection: Projection, illustrative: Sequence[str]) -> Iterator[Block]:
    actions, stocks, slopes = action_values(projection), stock_values(projection), release_slopes(projection)
    caption = "Passage, releases and covariates under each action in full effect, as means over the reference years."
    if illustrative:
        caption += " Assumed values are illustrative."
    yield Table("projection_actions", actions, caption, readable(actions, **_SYMBOLS))
    caption = "Each stock's mean shares of adults by age, and the levels of spawners that it is judged by."
    yield Table("projection_stocks", stocks, caption, readable(stocks))
    if len(slopes):
        yield Table(
            "projection_release_slopes",
            slopes,
            "The slope of mortality on releases that the replicates drew, per unit of releases: its median "
            "and 95% interval. In a replicate with a negative slope, fewer releases mean more mortality. "
            "This is not the test of releases, whose interval may differ: a Delta slope is drawn with Chelton's "
            "errors, and an Alpha slope with AR(1) errors.",
            readable(slopes if (slopes["stock"] != "each").any() else slopes.drop(columns="stock")),
        )
