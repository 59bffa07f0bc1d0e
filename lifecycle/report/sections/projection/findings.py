"""The results of a projection, and their finding in plain words."""

from collections.abc import Sequence
from dataclasses import dataclass

from lifecycle.errors import listing
from lifecycle.projection import Decision, DSweep, Outcomes, Projection, Weights
from lifecycle.projection.inputs_used import release_slopes
from lifecycle.projection.outcomes import ALL_STOCKS, METRICS

HEADERS = {
    "survival_24": "survival, 24 years",
    "survival_100": "survival, 100 years",
    "recovery_48": "recovery, 48 years",
    "quasi_extinction_consecutive": "quasi-extinction, running",
    "quasi_extinction_mean": "quasi-extinction, mean",
    "median_spawners": "median spawners",
    "median_harvest": "median harvest",
    "mean_harvest": "mean harvest",
}
FACTORS = {
    "hypothesis": "hypothesis",
    "passage_model": "passage model",
    "life_cycle_model": "life-cycle model",
    "all": "all together",
}


@dataclass(frozen=True)
class Results:
    projection: Projection
    outcomes: Outcomes
    weights: Weights
    decision: Decision
    sweep: DSweep | None
    illustrative: Sequence[str]

    @property
    def measure(self) -> str:
        whose = self.decision.stock
        if whose == ALL_STOCKS:
            whose = "all stocks together" if self.decision.in_fish else "the average stock"
        elif whose not in self.projection.stocks:
            whose = f"the {whose}"
        return f"{METRICS[self.decision.metric]}, for {whose}"

    @property
    def axis_label(self) -> str:
        unit = "fish a year" if self.decision.in_fish else "proportion"
        return f"{HEADERS[self.decision.metric].capitalize()} ({unit})"


def finding(results: Results) -> str:
    lead = "Projections, on illustrative assumptions." if results.illustrative else "Projections."
    return " ".join(filter(None, (lead, _ranking(results), _dependence(results), _release_doubt(results))))


def _amount(value: float, in_fish: bool) -> str:
    if not in_fish:
        return f"{value:.1%}"
    return f"{value:,.0f} fish" if abs(value) >= 100 else f"{value:.3g} fish"


def _ranking(results: Results) -> str:
    table = results.decision.actions()
    amounts = {row.action: _amount(row.weighted, results.decision.in_fish) for row in table.itertuples()}
    each = listing((f"{amount} under '{action}'" for action, amount in amounts.items()), most=6)
    values = f"Weighted over hypotheses and models, the {results.measure}, is {each}."
    if len(table) == 1:
        return values
    level = [f"'{name}'" for name in table.loc[table["behind_best"] <= 2 * table["behind_best_mc_se"], "action"]]
    verdict = "do best, and cannot be told apart within Monte Carlo error" if len(level) > 1 else "does best"
    return f"{listing(level)} {verdict}. {values}"


def _dependence(results: Results) -> str:
    decision, worth = results.decision, results.decision.information().set_index("uncertainty")
    if not decision.actions()["maximum_regret"].any():
        return ""
    clear = worth[worth["value"] > 2 * worth["mc_se"]]
    if clear.empty:
        text = "No other action does clearly better under any hypothesis or model that has weight."
    elif clear.index[0] == "all":
        text = "Another action does better only under some combinations of hypothesis and models."
    else:
        others = decision.given().query("uncertainty == @clear.index[0] and best and weight > 0")
        others = others[~others["alternative"].isin(others.loc[others["action"] == decision.best, "alternative"])]
        cases = (
            f"'{row.action}' is best under '{row.alternative}'"
            for row in others.drop_duplicates("alternative").itertuples()
        )
        text = f"The choice depends most on the {FACTORS[clear.index[0]]}: {listing(cases, most=3)}."
    if results.sweep and len(switches := results.sweep.switches()):
        at = listing(f"{d:.2f}" for d in switches["d"])
        text += f" The best action changes where D, the relative later survival of barged fish, is about {at}."
    return text


def _release_doubt(results: Results) -> str:
    slopes = release_slopes(results.projection)
    if slopes.empty or all(action.releases is None for action in results.projection.actions.values()):
        return ""
    unsure = ((slopes["lower"] <= 0) & (slopes["upper"] >= 0)).sum()
    where = "" if unsure == len(slopes) else f" in {unsure} of {len(slopes)} cases"
    return "Any gain from changing releases assumes that they affect mortality, which these data cannot prove" + (
        f"; the 95% interval of their slope includes 0{where}." if unsure else "."
    )
