"""Whether SARs go with the river and the ocean that smolts met, and whether they agree with the Delta fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from lifecycle.findings.association import association, verdict
from lifecycle.hypotheses.attempts import attempt, tabulate
from lifecycle.hypotheses.correlation import holm
from lifecycle.hypotheses.power import detectable_effect
from lifecycle.models.delta import DeltaFit
from lifecycle.tags.contrast import SarContrast

_Y = "log_mortality"
_COLUMNS = ("n", "slope", "lower", "upper", "percent_change", "percent_lower", "percent_upper", "p", "p_chelton")


def sar_findings(table: pd.DataFrame, conditions: Sequence[str], seed: int) -> pd.DataFrame:
    """A row for each of the `conditions`, which are columns of a SAR series' `by_year()`.

    The slope is that of -ln SAR, so a positive association means fewer adults. The verdict allows for the number
    of conditions. `_given_others` is the same test adjusted for the other conditions. Slopes are for one unit of a
    condition, and percentages for `per` units: 1, or a smaller power of ten if the condition spans less.
    """
    # Dated so, the years that a slope rests on are migration years.
    table = table.assign(year=table["migration_year"]).drop(columns=["brood_year", "migration_year"])
    rows = []
    for name in conditions:
        values = pd.to_numeric(table[name], errors="coerce")
        per = 10.0 ** np.floor(np.log10(span)) if 0 < (span := values.max() - values.min()) < 1 else 1.0
        scaled = table if per == 1 else table.assign(**{name: values.div(per).fillna(table[name])})
        test = partial(association, scaled, name, _Y, measure="log mortality")
        row = attempt(test)
        row |= {key: row[key] / per for key in ("slope", "lower", "upper") if key in row}
        others = [other for other in conditions if other != name]
        joint = attempt(test, covariates=others) if others else {}
        power = attempt(detectable_effect, table, name, _Y, seed=seed, errors="association")
        rows.append(
            {
                "against": name,
                **row,
                "per": per,
                "rests_on": " ".join(map(str, row.get("rests_on", ()))),
                "percent_given_others": joint.get("percent_change"),
                "p_given_others": joint.get("p"),
                "detectable_slope": power.get("needed"),
            }
        )
    more = ("per", "rests_on", "percent_given_others", "p_given_others", "detectable_slope")
    found = tabulate(rows, "against", *_COLUMNS, *more)
    found.insert(found.columns.get_loc("p") + 1, "p_holm", holm(found["p"]))
    cases = found[["n", "slope", "p_holm", "rests_on"]].itertuples(index=False)
    return found.assign(verdict=[str(verdict(n, slope, slope, p, fragile=bool(year))) for n, slope, p, year in cases])


@dataclass(frozen=True, eq=False)
class LevelConflict:
    """A Delta fit and a contrast of SARs whose intervals for the mean of mu do not meet."""

    fit: str
    contrast: str
    of_fit: pd.Series  # estimate, lower and upper
    of_contrast: pd.Series


def level_conflicts(fits: Mapping[str, DeltaFit], contrasts: Mapping[str, SarContrast]) -> list[LevelConflict]:
    """Only a fit of one region, with no baseline and no dam term, has a mu that means what a contrast's does."""
    found = []
    for name, fit in fits.items():
        means = fit.mean_mu().rename(columns={"mu": "estimate"})
        if fit.baseline_years or fit.has_dam_term or len(means) > 1:
            continue
        for other, contrast in contrasts.items():
            ours, theirs = means.iloc[0], contrast.tidy().set_index("term").loc["mu"]
            if ours["upper"] < theirs["lower"] or theirs["upper"] < ours["lower"]:
                found.append(LevelConflict(name, other, ours, theirs))
    return found
