"""Short forecasts under chosen harvest and covariates."""

from collections.abc import Mapping

import pandas as pd

from lifecycle.errors import listing
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.forecast import ForecastScenario
from lifecycle.plots.ipm import forecast_figure
from lifecycle.report.document import Alert, Bullets, Figure, Part, Report, Table, Text, Topic
from lifecycle.report.sections.ipm.analysis import estimate, finding, headed
from lifecycle.report.sections.opening import ipm as opening


def _describe(name: str, scenario: ForecastScenario) -> str:
    values = [f"{covariate} at {value:,.10g}" for covariate, value in scenario.covariates.items()]
    return f"{name}: {listing([f'a harvest rate of {scenario.harvest_rate:g}', *values])}."


def add_forecasts(
    report: Report, fit: IpmFit, scenarios: Mapping[str, ForecastScenario], table: pd.DataFrame, cautions: list[str]
) -> None:
    last = table[table["year"] == table["year"].max()]
    runs = last[last["quantity"] == "run"]
    sizes = "; ".join(f"{estimate(row, 'fish')} under '{row['scenario']}'" for _, row in runs.iterrows())
    text = f"The forecast run in {runs['year'].iloc[0]} is {sizes}."
    causal = any(scenario.covariates for scenario in scenarios.values())
    report.answers.append(opening.of_forecasts(runs, causal, bool(cautions), fit.converged))
    if causal:
        text += " This assumes that the fitted covariate effects are causal."
    report.find(Topic.FORECAST, finding(f"{text} See the cautions beside the forecasts." if cautions else text, fit))
    report.add(
        Part.PROJECTIONS,
        "Forecasts from the integrated population model",
        Text(
            "Each draw starts from its own broods at sea and its latest process errors. A chosen covariate "
            "value applies to the broods that have not begun to return, unless their value is already on "
            "record. Other covariates are drawn from the fitted years where the table has none. The "
            "scenarios share their random numbers, and treat the fitted associations as if they were causes."
        ),
        Bullets(tuple(_describe(name, scenario) for name, scenario in scenarios.items())),
        *(Alert(text) for text in dict.fromkeys(cautions)),
        Figure("ipm_forecast", forecast_figure(fit, table), "Recent and forecast runs, with 95% intervals."),
        Table("ipm_forecast", table, "Forecasts of the last year, in fish; the file has every year.", headed(last)),
    )
