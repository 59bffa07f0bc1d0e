"""What a projection assumed: its equations, hypotheses and actions, and the limits that follow."""

from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.projection import Action, Adults, Design, Hatchery, Hydro, Projection, RegimeShift
from lifecycle.projection.actions import Times, given
from lifecycle.projection.inputs_used import action_values, left_out, release_slopes, stock_values
from lifecycle.report.document import Alert, Block, Bullets, Equation, Part, Report, Table, Text

_EQUATIONS = {
    "Delta": "Delta:  ln(R/S) = a − b S − m[y] + δ[r] + e\n"
    "        m[y] = −ln(ω[y] λ[y]),   λ[r] = exp(−m[r]) / ω[r],   ω = exp(−M) (D P + 1 − P)",
    "Alpha": "Alpha:  ln(R/S) = a − b S − M[y] − α[y] + shared residual[r] + e,   with b0 as fitted",
}
_ADULTS = (
    "run[y] = Σ over ages of share[age] × R[y − age]\n"
    "S = run × (1 − mainstem harvest) × upstream survival × (1 − tributary harvest) × pre-spawning survival"
)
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


def add_methods(report: Report, projection: Projection, fits: Mapping[str, str], illustrative: Sequence[str]) -> None:
    """`fits` names the fits behind each life-cycle model."""
    design, kinds = projection.design, sorted({m._kind.model for m in projection.models}, key=list(_EQUATIONS).index)
    drawn = "one at a time" if design.block_years == 1 else f"in blocks of {design.block_years} consecutive years"
    models = listing(f"{name} (fit: {fit})" for name, fit in fits.items())
    report.add(
        Part.METHODS,
        "Projections",
        Text(
            f"Each of {design.replicates:,} replicates takes one joint draw from the posterior, with every "
            f"b above 0, and runs from {projection.first_year} to "
            f"{projection.first_year + design.years - 1}. It starts from the last observed spawners and the "
            "broods still at sea. Each future brood y is paired with a past reference year r, the same for "
            f"all stocks, drawn {drawn} from the broods of {year_spans(projection.reference_years)}. Every "
            "scenario uses the same random numbers. The life-cycle "
            f"models are {models}. This scheme follows the "
            "style of PATH's Bayesian Simulation Model; its details are this software's own."
        ),
        Equation("\n".join([*(_EQUATIONS[kind] for kind in kinds), _ADULTS])),
        Text(
            "R is recruits and S spawners. M is direct passage mortality, V in-river survival, P the share "
            "transported, D the later survival of transported relative to in-river fish, and 1 − λ the extra "
            f"mortality of in-river fish. {_adult_text(design)}"
        ),
        Bullets(tuple(f"{name}: {_hypothesis(h, kinds)}" for name, h in projection.hypotheses.items())),
    )
    report.add(Part.PROJECTIONS, "What was projected", *_inputs(projection, illustrative))
    for stock, years, reason in left_out(projection):
        report.exclude("Projection", stock, years, reason)
    report.limits += projection.caveats()


def _adult_text(design: Design) -> str:
    text = f"Without any action, adults meet {_adults(design.adults) or 'no harvest and no further loss'}."
    if design.recruits_expanded is False:
        text += " The fitted recruits already include those survivals, so only a change to them is applied."
    if depensation := design.depensation:
        text += (
            f" Below a level of spawners ({_value(depensation.below)}), recruits are multiplied by "
            f"(S / level) to the power {depensation.power:g}."
        )
    return text


def _hypothesis(hypothesis: object, kinds: Sequence[str]) -> str:
    """What it says, and what it does in each of the projected kinds of model."""
    lead, delta, alpha = "extra mortality stays as it was, whatever is done.", "λ[y] = λ[r]", "the step stays on"
    if isinstance(hypothesis, Hydro):
        lead = "extra mortality is proportional to in-river mortality."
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
    effects = {"Delta": delta, "Alpha": alpha}
    return " ".join([lead, *(f"{kind}: {effects[kind]}." for kind in kinds)])


def _span(years: tuple[int, int] | None) -> str:
    return f"{years[0]}-{years[1]}" if years else "the reference years"


def _value(value: object) -> str:
    if isinstance(value, Times):
        return f"× {value.times:g}"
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


def _action(action: Action) -> str:
    def passage(values: dict) -> str:
        return ", ".join(f"{_SYMBOLS[c]} {'by year' if isinstance(v, dict) else _value(v)}" for c, v in values.items())

    parts = [
        passage(given(action.passage)),
        *(f"under {model}, {passage(given(values))}" for model, values in action.by_passage_model.items()),
        _adults(action.adults),
        f"releases {_value(action.releases)}" if action.releases is not None else "",
    ]
    changes = "; ".join(filter(None, parts))
    text = f"Sets {changes}." if changes else "Everything stays as in the reference years."
    until = f" Until it starts, '{action.interim}' holds." if action.interim else ""
    return f"{action.description.strip().rstrip('.')}. {text}{until}" if action.description else text + until


def _inputs(projection: Projection, illustrative: Sequence[str]) -> Iterator[Block]:
    if illustrative:
        yield Alert(f"These are illustrative assumptions, not estimates: {'; '.join(illustrative)}.")
    yield Bullets(tuple(f"{name}: {_action(action)}" for name, action in projection.actions.items()))
    actions, stocks, slopes = action_values(projection), stock_values(projection), release_slopes(projection)
    caption = "Passage and releases under each action once it is in full effect, as means over the reference years."
    if illustrative:
        caption += " Assumed values are illustrative."
    yield Table("projection_actions", actions, caption, readable(actions, **_SYMBOLS))
    caption = "Each stock's shares of adults by age, and the levels of spawners that it is judged by."
    yield Table("projection_stocks", stocks, caption, readable(stocks))
    if len(slopes):
        yield Table(
            "projection_release_slopes",
            slopes,
            "The slope of mortality on releases that the replicates drew, per unit of releases: its median "
            "and 95% interval. In a replicate with a negative slope, fewer releases mean more mortality.",
            readable(slopes if (slopes["stock"] != "each").any() else slopes.drop(columns="stock")),
        )
