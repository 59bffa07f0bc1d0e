"""What one stock's curves say, in plain words."""

import numpy as np
import pandas as pd

from lifecycle.errors import listing
from lifecycle.models.curves.candidate import MODELS
from lifecycle.models.curves.wording import number
from lifecycle.report.document import Alert, Text
from lifecycle.report.sections.curves.results import CurveResults, with_span


def findings(results: CurveResults) -> list[Text | Alert]:
    best = results.fits.best
    sentences = [f"{results.heading.title}.", *_effects(results), _choice(results), *_curve(results)]
    cautions = [warning for warning in best.warnings if not warning.startswith("Left out")]  # those have a table
    return [(Alert if cautions else Text)(" ".join([*sentences, *cautions]))]


def _choice(results: CurveResults) -> str:
    fits = results.fits
    if len(fits.fits) == 1:
        return f"The model is {fits.best.candidate.label}."
    ranking = fits.ranking()
    ranked = ranking[ranking[fits.criterion].notna()]
    said = f"The model is {fits.best.candidate.label}."
    if len(ranked) > 1:
        weight = ranked[f"{fits.criterion}_weight"].iloc[0]
        said = f"The best of {len(ranked)} models is {fits.best.candidate.label}, with {weight:.0%} of the weight."
    if unranked := len(ranking) - len(ranked):
        said += f" {unranked} more could not be ranked against it, and may tell another story: see the ranking."
    return said


def _curve(results: CurveResults) -> list[str]:
    best = results.fits.best
    if best.candidate.period_effects or np.isnan(best.alpha):
        return []
    alpha = best.confint().query("term == 'alpha'").iloc[0]
    value = with_span(alpha["estimate"], alpha["lower"], alpha["upper"])
    means = " and average covariates" * bool(best.candidate.covariates)
    means += ", at the latest productivity," * (best.candidate.process == "random-walk")
    sentences = [f"At low density{means} it gives {value} {results.heading.recruits} per spawner."]
    for row in results.points.query("quantity == 's_msy'").head(1).dropna(subset="estimate").itertuples():
        assumed = f" if {results.survival:.1%} of smolts become adults" * (results.heading.recruits == "smolts")
        sentences.append(
            f"Its {results.basis}-based S_MSY, the escapement with the most sustained yield, is "
            f"{with_span(row.estimate, row.lower, row.upper)}{assumed}."
        )
    return sentences


def _effects(results: CurveResults) -> list[str]:
    """Averages over the best curve's models, so that choosing a model cannot sharpen them."""
    best = results.fits.best
    table = results.averaged[results.averaged["curve"] == best.candidate.model]
    sentences = []
    names = {"productivity_effect": "productivity", "max_recruits_effect": "maximum recruits"}
    for period, rows in table[table["term"].isin(list(names))].groupby("period", sort=False):
        changes = [
            f"the change in {names[row.term]} is {'not identified' if np.isnan(row.se) else _percent(row, 1)}"
            for row in rows.sort_values("term", ascending=False).itertuples()
        ]
        sentences.append(f"In the period '{period}' against '{best.periods[0]}', {listing(changes)}.")
    spread = {name: values.std() for fit in results.fits.fits for name, values in fit.covariates().items()}
    effects = table[table["term"].isin(list(spread))]
    clear = effects[effects["lower"] * effects["upper"] > 0]
    for row in clear.itertuples():
        step = spread[row.term]
        sentences.append(
            f"A rise of {number(step)} (one SD) in {row.term} goes with a change in recruits of {_percent(row, step)}."
        )
    if unclear := [name for name in spread if name not in set(clear["term"])]:
        sentences.append(f"The data neither show nor rule out an effect of {listing(unclear)}.")
    if sentences and len(results.fits.fits) > 1:
        among = f"the {'leading ' * bool(results.within)}{MODELS[best.candidate.model]} models"
        sentences[0] = f"Averaged over {among}, {_lower_first(sentences[0])}"
    return sentences


def _percent(row: pd.Series, step: float) -> str:
    middle, lower, upper = np.expm1(np.minimum(np.array([row.estimate, row.lower, row.upper]) * step, 50))
    return f"{middle:+.0%} (95% interval {lower:+.0%} to {'no limit' if np.isinf(row.upper) else f'{upper:+,.0%}'})"


def _lower_first(text: str) -> str:
    return text[0].lower() + text[1:]
