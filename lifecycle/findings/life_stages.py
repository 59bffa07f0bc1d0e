"""The survival of upriver and downriver tagged fish, stage by stage."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lifecycle.findings.association import long_enough
from lifecycle.findings.evidence import Change
from lifecycle.tags.contrast import SarContrast


class StockStages(NamedTuple):
    """Each is a geometric mean over the years."""

    name: str
    through_dams: float  # in-river survival
    below_dams: float  # from there to adult return

    @property
    def sar(self) -> float:
        return self.through_dams * self.below_dams


@dataclass(frozen=True)
class LifeStages:
    upriver: StockStages
    downriver: StockStages
    years: tuple[int, ...]  # of migration
    downriver_assumed: bool  # its survival through the dams is taken as 1
    after_passage: Change  # the gap below the dams

    @property
    def in_passage(self) -> float:
        """The gap through the dams, in percent."""
        return 100 * (self.upriver.through_dams / self.downriver.through_dams - 1)


def life_stages(contrast: SarContrast) -> LifeStages | None:
    """None unless enough years have in-river survival."""
    if "extra" not in contrast._table:
        return None
    rows = contrast._table.dropna(subset="extra").set_index("migration_year")
    if not long_enough(len(rows)):
        return None
    stocks = []
    for side, series in (("upriver", contrast.upriver), ("downriver", contrast.downriver)):
        log_mortality = series.by_year().set_index("migration_year").loc[rows.index, "log_mortality"]
        through_dams = float(np.exp(np.log(rows[f"{side}_survival"]).mean()))
        stocks.append(StockStages(series.name, through_dams, float(np.exp(-log_mortality.mean())) / through_dams))
    extra = contrast.tidy().set_index("term").loc["inriver_extra_mortality", ["estimate", "lower", "upper"]]
    return LifeStages(stocks[0], stocks[1], tuple(rows.index), contrast.lower_bound, Change.of_share_lost(*extra))
