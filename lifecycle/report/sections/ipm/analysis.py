"""The fits that one report describes, and the phrases that its sections share."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from lifecycle.models.bayes.settings import Sampler
from lifecycle.models.ipm import IpmFit
from lifecycle.models.ipm.posterior import rounded
from lifecycle.models.ipm.settings import ERROR_NAMES
from lifecycle.report.document import Alert, Text


@dataclass(frozen=True)
class IpmAnalysis:
    stock: str
    fit: IpmFit
    by_errors: list[IpmFit]  # `fit`, then the same model under any other errors
    effects: pd.DataFrame  # under each of those
    units: Mapping[str, str]  # of the covariates
    sampler: Sampler


def errors_in_words(errors: str) -> str:
    return f"{ERROR_NAMES[errors]} errors"


def estimate(row: pd.Series, unit: str = "") -> str:
    """'8,000 fish (95% interval 6,200 to 14,000)'."""
    median = f"{rounded(row['median'])} {unit}".rstrip()
    return f"{median} (95% interval {rounded(row['lower'])} to {rounded(row['upper'])})"


def finding(text: str, *fits: IpmFit) -> Text | Alert:
    """A finding must not be quotable without the news that its chains failed."""
    return Text(text) if all(fit.converged for fit in fits) else Alert(f"Not converged: {text}")


def headed(table: pd.DataFrame) -> pd.DataFrame:
    """Column names for the printed page."""
    names = {"lower": "2.5%", "upper": "97.5%", "ess": "ESS", "rhat": "R-hat"}
    if "ess" in table:
        table = table.assign(ess=table["ess"].round(), rhat=table["rhat"].map("{:.3f}".format, na_action="ignore"))
    return table.rename(columns=lambda name: names.get(name, name.replace("_", " ")))
