"""The report's account of the basin model."""

from collections.abc import Sequence

import pandas as pd

from lifecycle.findings.basin import Mortality, TermFinding, judge_basin
from lifecycle.models.basin import BasinFit
from lifecycle.models.basin.posterior import MU_ASSUMPTION
from lifecycle.plots import basin as plots, fits as fit_plots
from lifecycle.report.document import Alert, Block, Equation, Figure, Part, Report, Table, Text
from lifecycle.report.sections.ipm.analysis import headed

_CURVES = {
    "beverton-holt": "f(S) = alpha S / (1 + alpha S / capacity)",
    "ricker": "f(S) = alpha S exp(−alpha S / (e capacity))",
}
_STATES = """natural spawners = (returns − catch) × (1 − harvest rate) × upstream survival − broodstock
S = natural spawners + success × hatchery-origin spawners
ln count = ln(natural + hatchery-origin spawners) + count error"""
_METHOD = (
    "All stocks are fitted at once to their yearly counts and their samples of age and origin. Stocks' productivities "
    "(alpha) and capacities vary round common means, and their ages round the basin's. The year effect (delta) is "
    "autocorrelated, is shared by all stocks, and averages 0. A count of 0 means that fewer than one fish was seen. "
    "Estimates are posterior medians with central 95% intervals."
)
_LEVELS = {
    Mortality.MORE: "survived less well than the downriver stocks",
    Mortality.LESS: "survived better than the downriver stocks",
    Mortality.UNCLEAR: "cannot be shown to have survived better or worse than the downriver stocks",
}
_ASSOCIATION = "beyond their common trend; this is an association, and does not show a cause"
_EFFECTS = {
    Mortality.MORE: f"mortality was higher in years with more {{}}, {_ASSOCIATION}",
    Mortality.LESS: f"mortality was lower in years with more {{}}, {_ASSOCIATION}",
    Mortality.UNCLEAR: "there is no evidence either way that mortality is related to {}, beyond their common trend; "
    "this is not evidence of no effect",
}


def add_basin(report: Report, fits: Sequence[BasinFit], table_name: str) -> None:
    fit = fits[0]
    report.findings += findings(fit)
    report.limits += [f"Basin model: {text}" for text in fit.caveats()]
    _add_methods(report, fit)
    terms, states = fit.tidy().drop(columns="estimate"), fit.states()
    spawners = states["quantity"] == "natural_spawners"
    others = states[~spawners].rename(columns={"quantity": "term", "year": "brood_year"})
    posterior = pd.concat([terms, others], ignore_index=True).astype({"brood_year": "Int64"})
    by_year = states.loc[spawners, ["stock", "year", "median", "lower", "upper", "ess", "rhat"]].astype({"year": int})
    verdict = pd.DataFrame(
        vars(one.diagnostics) | {"converged": one.converged, "curve": one.model.curve} for one in fits
    )
    caption = "The basin-wide terms. The file also has each stock's curve and each brood year's effects."
    blocks: list[Block] = [
        Text(str(fit.diagnostics)) if fit.converged else Alert(str(fit.diagnostics)),
        Table(table_name, posterior, caption, headed(terms)),
        Figure("basin_years", plots.figure_of("years", states, fit.converged), "By brood year, with 95% intervals."),
        Figure("basin_stocks", plots.figure_of("stocks", states, fit.converged), "By stock, with 95% intervals."),
        Table("basin_spawners", by_year, "Natural-origin spawners by stock and year.", printed=False),
        Table("basin_diagnostics", verdict, "The worst R-hat and effective sample size.", printed=False),
    ]
    report.add(Part.RESULTS, "The basin model", *blocks)


def _add_methods(report: Report, fit: BasinFit) -> None:
    mu, offset = " − mu" if fit.data.shared else "", "" if fit.data.offset is None else " + ln(system survival)"
    equations = [f"ln recruits = ln f(S) + delta{mu}{offset} + process error", _CURVES[fit.model.curve], _STATES]
    success = "estimated" if fit.model.success == "estimate" else f"fixed at {fit.model.success:g}"
    texts = [f"{_METHOD} The success of a hatchery-origin spawner, beside a wild one, is {success}."]
    if fit.data.shared:
        texts.append(f"mu is the further mortality of an upriver region, and is autocorrelated too. {MU_ASSUMPTION}")
    priors = Table("basin_priors", fit.priors(), "The priors, after scaling to the data.")
    report.add(Part.METHODS, "The basin model", Equation("\n".join(equations)), *map(Text, texts), priors)


def findings(fit: BasinFit) -> list[Text | Alert]:
    judged = judge_basin(fit)
    if judged is None:
        return [Alert(f"The basin model gives no finding. {fit.diagnostics}")]
    said = [
        f"In the basin model, the {level.name} stocks {_LEVELS[level.mortality]}: mu averages {_interval(level)}. "
        f"{MU_ASSUMPTION}"
        for level in judged.levels
    ] or [
        f"The basin model was fitted to {len(fit.data.stocks)} stocks. It has no mu, which needs both upriver and "
        "downriver stocks."
    ]
    said += [
        f"In the basin model, {_EFFECTS[effect.mortality].format(effect.name)}. One unit more adds "
        f"{_interval(effect)} to log mortality."
        for effect in judged.effects
    ]
    return [*map(Text, said), *map(Alert, fit.sanity().query("not ok")["message"])]


def _interval(term: TermFinding) -> str:
    return f"{term.median:.3g} (95% interval {term.lower:.3g} to {term.upper:.3g})"


def add_extra_mortality(report: Report, table: pd.DataFrame, passage: str, converged: bool) -> None:
    caption = f"Extra mortality from the draws of mu and the passage model {passage}, with 95% intervals."
    report.add(
        Part.RESULTS,
        "Extra mortality in the basin model",
        Text("Total mortality is taken to be mu, so any loss at dams that downriver stocks also pass is not in it."),
        Figure("basin_extra_mortality", plots.flagged(fit_plots.extra_mortality(table), converged), caption),
        Table("basin_extra_mortality", table.drop(columns=["stock", "baseline"]), caption, printed=False),
    )
