"""Leave-future-out validation: how well would each model have forecast the broods that followed?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from lifecycle.errors import NotIdentifiedError, year_spans
from lifecycle.models.curves.estimate import Estimate, estimate
from lifecycle.support.limits import MAX_YEAR_SPAN, check_count


def leave_future_out(fits: Sequence[Estimate], min_broods: int, horizon: int) -> pd.DataFrame:
    """`log_score` is the mean log density of the observed recruits, so higher is better for any errors.

    Every model is scored on the same broods: one that any model cannot yet forecast is `skipped` for all.
    """
    data = fits[0].data
    data.need_years("Leave-future-out validation")
    min_broods = check_count("min_broods", min_broods, 3, MAX_YEAR_SPAN)
    horizon = check_count("horizon", horizon, 1, 50)
    scored, skipped = {}, []
    for row, year in enumerate(data.years):
        past = data.years <= year - horizon
        if past.sum() >= min_broods:
            try:
                scored[year] = [_score(fit, past, row) for fit in fits]
            except NotIdentifiedError:
                skipped.append(year)
    if len(scored) < 2:
        raise NotIdentifiedError(
            f"{data.stock}: fewer than 2 broods can be forecast by every model after the first {min_broods}. "
            "Lower min_broods, or compare simpler models."
        )
    density, miss = np.array(list(scored.values())).T  # model x brood
    behind = density - density[np.argmax(density.mean(axis=1))]
    table = pd.DataFrame({"model": [fit.design.candidate.label for fit in fits]})
    table = table.assign(
        log_score=density.mean(axis=1),
        difference=behind.mean(axis=1),
        difference_se=stats.sem(behind, axis=1),
        rmse=np.sqrt((miss**2).mean(axis=1)),
        forecasts=len(scored),
        years=year_spans(scored),
        skipped=year_spans(skipped) if skipped else "",
    )
    return table.sort_values("log_score", ascending=False, kind="stable", ignore_index=True)


def _score(full: Estimate, past: np.ndarray, row: int) -> tuple[float, float]:
    """The log density of one brood's recruits, and the forecast's miss in recruits."""
    fit, brood = estimate(full.design.candidate, full.data.take(past)), full.data.take(np.array([row]))
    mean, sd = fit.forecast(brood)
    observed = brood.recruits[0]
    density = stats.t.logpdf(fit.design.response(observed), fit.df, mean, max(sd, 1e-12))
    per_recruit = fit.design.recruit_unit if fit.design.additive else observed
    return float(density - np.log(per_recruit)), float(observed - fit.design.recruits(np.array(mean)))
