"""Productivity against hatchery share across populations."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.errors import Overturning, listing
from lifecycle.findings.populations import ShareLink, index_is_entangled, judge_slopes
from lifecycle.hypotheses.populations import HatcheryEffect, IndexSearch, SearchRules
from lifecycle.hypotheses.populations.ancova import PUBLISHED_SE, PUBLISHED_SLOPE, relative_performance
from lifecycle.plots.populations import effect_figure, slopes_figure
from lifecycle.report.document import Alert, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.curves.results import numbers, spans, with_span
from lifecycle.report.sections.opening import populations as opening

_TITLE = "Hatchery share across populations"
_PAPER = "Chilcote, Goodson & Falcy (2011)"
_LINKS = {
    ShareLink.LOWER: "those with more hatchery spawners were less productive",
    ShareLink.HIGHER: "those with more hatchery spawners were more productive",
    ShareLink.LOST_TO_CLUSTERING: "the link between productivity and hatchery spawners is not clear once errors are "
    "clustered",
    ShareLink.UNCLEAR: "productivity was not clearly related to the share of hatchery spawners",
}


def add_methods(report: Report, indices: Sequence[str], rules: SearchRules, baseline: tuple[int, int] | None) -> None:
    years = f"{baseline[0]}-{baseline[1]}" if baseline else "all its years"
    search = (
        f"The method is that of {_PAPER}. Each population with {rules.min_broods} or more usable broods got "
        f"one Ricker curve for each environmental index E ({listing(indices)}, each standardised over "
        f"{years}) at each lag ({listing(rules.lags, most=12)} years). S is all spawners, and R their wild "
        "recruits."
    )
    average = (
        f"A curve was rejected if α was above {rules.max_alpha:g}, or if its peak was above "
        f"{rules.max_recruits_ratio:g} times the mean recruits (as it is without density dependence). "
        f"Intrinsic productivity, ln α, was averaged over the best curves that hold {rules.coverage:.0%} of "
        "the AICc weight; its SE includes their disagreement. It was then regressed across populations on "
        "the mean hatchery share of spawners, P, with weights 1/SE, and the regressions were ranked by BIC."
    )
    report.add(
        Part.METHODS,
        _TITLE,
        Text(search),
        Equation("ln(R[t] / S[t]) = ln α − β S[t] + γ E[t + lag] + e[t]"),
        Text(average),
        Equation("ln α = intercept + slope × P + other terms + e\nrelative performance = exp(slope)"),
    )
    limits = [
        "The comparison across populations is an association. Hatcheries may be placed where wild fish "
        "were already doing badly, and harvest, habitat and counting methods also differ between "
        "populations.",
        "In a population of steady size with hatchery share P, about 1 − P wild fish must reach the spawning "
        "grounds for each spawner, whatever the cause. So a negative slope also arises where hatchery fish "
        "only make up a shortfall that they did not cause.",
        "Hatchery spawners count in S but hatchery returns do not count in R. So the slope cannot tell poor "
        "breeding by hatchery fish from harm to wild fish, and error in the wild fraction pushes it down.",
    ]
    report.limit(map(Overturning, limits), Topic.POPULATIONS)


def add_search(
    report: Report, search: IndexSearch, table: pd.DataFrame, unused: pd.DataFrame, check: pd.DataFrame
) -> None:
    for (stock, reason), years in unused.groupby(["stock", "reason"])["brood_year"]:
        report.exclude(_TITLE, stock, years, reason)
    outcome = table["reason"].replace("", "used").str.replace(r":.*", "", regex=True)
    tally = outcome.value_counts().rename_axis("outcome").reset_index(name="populations")
    shown = tally.rename(columns=str.capitalize)
    tests = [
        f"{row.choice}: " + ("too few groups to test" if np.isnan(row.p) else f"F = {row.f:.2f}, p = {row.p:.3f}")
        for row in check.itertuples()
    ]
    verdict = "does" if index_is_entangled(check) else "does not clearly"
    chosen = listing(f"{name} for {count}" for name, count in table["best_index"].value_counts().items())
    text = (
        f"The best index was {chosen} populations, and the best curve held "
        f"{table['best_weight'].mean():.0%} of the weight on average. Hatchery share {verdict} differ with "
        f"the index or lag chosen, in analyses of variance of its arcsine square root ({'; '.join(tests)})."
    )
    report.add(
        Part.RESULTS,
        "Each population's productivity",
        Table("populations_outcomes", tally, f"What became of the {len(table)} populations.", shown),
        Text(text),
        Table("populations_productivity", table, "Each one's productivity, or why it was left out.", printed=False),
        Table("populations_curves", search.models, "Every curve, with its weight or rejection.", printed=False),
        Table("populations_index_check", check, "The two analyses of variance.", printed=False),
    )


def add_effect(report: Report, effect: HatcheryEffect, slopes: pd.DataFrame, failures: Mapping[str, str]) -> None:
    report.answers.append(opening.answer(slopes, warned=bool(effect.warnings)))
    report.find(Topic.POPULATIONS, _finding(effect, slopes), *map(Alert, effect.warnings))
    best = effect.ranking[["model", "parameters", "delta_bic", "bic_weight"]].head(12)
    best = best.round({"delta_bic": 1, "bic_weight": 3})
    best.columns = ["Model", "Parameters", "ΔBIC", "BIC weight"]
    terms = effect.coefficients
    shown = pd.DataFrame({"Term": terms["term"], "Estimate": numbers(terms["estimate"]), "SE": numbers(terms["se"])})
    shown["95% interval"], shown["p"] = spans(terms), terms["p"]
    caption = (
        "Left: each population's productivity, adjusted to the average of the model's other terms; larger "
        "points have more weight. Right: weighted residuals."
    )
    report.add(
        Part.RESULTS,
        _TITLE,
        Figure("populations_effect", effect_figure(effect), caption),
        Table("populations_ranking", effect.ranking, "The best regressions by BIC. A blank could not be fitted.", best),
        Table(
            "populations_coefficients",
            terms,
            f"The regression on {effect.model}; adjusted R² is {effect.adjusted_r_squared:.2f}.",
            shown,
        ),
        Table("populations_fitted", effect.fitted, "Fitted values, residuals and leverage.", printed=False),
    )
    shown = pd.DataFrame({"Analysis": slopes["variant"], "Populations": slopes["populations"]})
    shown["Slope"], shown["95% interval"] = slopes["slope"].round(2), spans(slopes.round(2))
    shown.insert(1, "Other terms", slopes["model"].str.replace(r"hatchery_share( \+ )?", "", regex=True))
    shown["Relative performance"] = numbers(slopes["relative_performance"])
    report.add(
        Part.ROBUSTNESS,
        _TITLE,
        Table("populations_slopes", slopes, "The slope under other choices. The first row is the headline.", shown),
        Figure("populations_slopes", slopes_figure(slopes), "The slopes, with 95% intervals."),
        *(Alert(f"{label}: {why}") for label, why in failures.items()),
    )


def _finding(effect: HatcheryEffect, slopes: pd.DataFrame) -> Text:
    head, found = slopes.iloc[0], judge_slopes(slopes)
    return Text(
        f"Across {len(effect.fitted)} populations, {_LINKS[found.link]}. The slope of ln(productivity) on hatchery "
        f"share is {effect.slope:.2f} (95% interval {head['lower']:.2f} to {head['upper']:.2f}). On that "
        "line, a population of only hatchery spawners has "
        f"{with_span(effect.relative_performance, effect.lower, effect.upper)} times the productivity of a "
        f"wild one. With other data, {_PAPER} found a slope of {PUBLISHED_SLOPE} (SE {PUBLISHED_SE}), or "
        f"{relative_performance(PUBLISHED_SLOPE):.2f} times. Over {len(slopes)} versions of our analysis "
        f"the slope runs from {slopes['slope'].min():.2f} to {slopes['slope'].max():.2f}, and "
        f"{found.including_zero or 'none'} of the intervals {'includes' if found.including_zero < 2 else 'include'} 0."
    )
