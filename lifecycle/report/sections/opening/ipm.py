"""What the integrated population model says of one stock. A fit that has not converged gives no number."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lifecycle.findings.evidence import MOST_LINES, Change, Trust, is_bounded, trust_in
from lifecycle.findings.ipm import Evidence, YieldVerdict, judge_effects, judge_yield
from lifecycle.models.ipm.posterior import rounded
from lifecycle.plots.evidence import Scale
from lifecycle.report.document import Answer, Topic
from lifecycle.report.sections.opening import effects, phrases
from lifecycle.report.sections.opening.curves import SETTLE_YIELD

_NOT_CONVERGED = "There is no answer, because the model did not converge. Fit it again with longer chains."
_RANGE = ["median", "lower", "upper"]


def of_yield(points: pd.DataFrame, weak: Sequence[str], converged: bool) -> Answer:
    """`points` are the reference points, by quantity."""
    question, verdict = "How many spawners give the most yield?", judge_yield(points.loc["s_msy"])
    if not converged:
        return Answer(Topic.YIELD, question, _NOT_CONVERGED, Trust.NONE, ())
    if verdict in (YieldVerdict.NONE, YieldVerdict.MOST_DRAWS_HAVE_NONE):
        text = "No number does: the stock probably cannot replace itself, even unfished."
        return Answer(Topic.YIELD, question, text, Trust.LOW, ("This takes the past as a guide to the future.",))
    spawners, catch = (points.loc[name, _RANGE].tolist() for name in ("s_msy", "msy"))
    doubts = phrases.those_that_apply(
        {
            "The data say little about the curve's shape, so prior assumptions matter.": weak,
            "There is some chance that the stock cannot replace itself at all.": verdict is not YieldVerdict.FOUND,
        }
    )
    text = (
        f"About {phrases.count_in_words(*spawners, unit='spawners')}, which would sustain a yearly catch of "
        f"{phrases.count_in_words(*catch, unit='fish')}."
    )
    scale = Scale(
        "Fish a year", [phrases.count_mark(*spawners), phrases.count_mark(*catch)], "{:,.10g}", 0, (0, np.inf)
    )
    figure = phrases.evidence_figure(["Spawners", "Catch"], [scale], "With 95% intervals.")
    trust = trust_in(clear=is_bounded(*spawners[1:]), doubted=doubts)
    doubts = (*doubts, "The past is taken as a guide to the future.")
    return Answer(Topic.YIELD, question, text, trust, doubts, figure, settle=SETTLE_YIELD)


def of_effects(table: pd.DataFrame, units: Mapping[str, str], converged: bool) -> Answer:
    """`table` has a row for each covariate and error model, the main one first."""
    question = "What changes the recruits?"
    if not converged:
        return Answer(Topic.EFFECTS, question, _NOT_CONVERGED, Trust.NONE, ())
    tested, judged = [], judge_effects(table)
    for effect in judged:
        row = table[table["term"] == effect.name].iloc[0]
        step = f"{rounded(row['sd'], 3)} {phrases.clipped(units.get(effect.name, ''))}".rstrip()
        change = Change(*(row[f"percent_{name}"] for name in _RANGE))
        tested.append(effects.of_covariate(effect.name, step, change, effect.evidence is Evidence.CLEAR))
    borderline = any(effect.evidence not in (Evidence.CLEAR, Evidence.UNCLEAR) for effect in judged)
    doubts = phrases.those_that_apply(
        {"An effect is borderline, or depends on how chance years are modelled.": borderline}
    )
    trust = trust_in(clear=any(effect.clear for effect in tested), doubted=doubts)
    reasons = (*doubts, effects.ASSOCIATION)
    return Answer(
        Topic.EFFECTS, question, effects.sentence(tested), trust, reasons, effects.figure(tested), settle=effects.SETTLE
    )


def of_forecasts(runs: pd.DataFrame, causal: bool, cautioned: bool, converged: bool) -> Answer:
    """`runs` has each scenario's run in the last year; `causal` says that a scenario sets a covariate."""
    question = f"How many fish will return in {runs['year'].iloc[0]}?"
    if not converged:
        return Answer(Topic.FORECAST, question, _NOT_CONVERGED, Trust.NONE, ())
    first = runs.iloc[0]
    text = f"About {phrases.count_in_words(*first[_RANGE], unit='fish')} under '{phrases.clipped(first['scenario'])}'."
    if len(runs) > 1:
        low, high = map(phrases.count, (runs["median"].min(), runs["median"].max()))
        text += f" Over the {len(runs)} scenarios, the best estimate runs from {low} to {high}."
    doubts = phrases.those_that_apply(
        {
            "The scenarios treat past associations as if they were causes.": causal,
            "There are cautions beside the forecasts.": cautioned,
        }
    )
    shown = runs.head(MOST_LINES)
    marks = [phrases.count_mark(*row) for row in shown[_RANGE].to_numpy()]
    scale = Scale("Fish returning, before harvest", marks, "{:,.10g}", 0, (0, np.inf))
    figure = phrases.evidence_figure(list(shown["scenario"]), [scale], "With 95% intervals.", lead=0, of=len(runs))
    reasons = (*doubts, "Future years are taken to vary as past ones did.")
    return Answer(Topic.FORECAST, question, text, trust_in(clear=True, doubted=doubts), reasons, figure)
