"""What the model of several stocks' SARs shows: which conditions matter, what speaks against them, and the gap."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np
import pandas as pd

from lifecycle.findings import SIGNIFICANCE
from lifecycle.findings.association import Verdict, long_enough, verdict
from lifecycle.findings.evidence import Change, Trust, trust_in
from lifecycle.findings.tags import Side, side_of
from lifecycle.hypotheses.correlation import holm
from lifecycle.tags.stocks.checks import ACTS_ON_NONE, EACH_YEAR, Check, SarChecks
from lifecycle.tags.stocks.gaps import StockPair, gaps_if_curved
from lifecycle.tags.stocks.result import SarFit

_DRAWS = 20_000
_LARGE_SLOPE = 1.0  # a change in logit SAR, beyond which a unit of the condition is too large a step to quote
_SMALL_SLOPE = 1e-3
_NEARLY_NONE = 0.1  # of a gap, from conditions


@dataclass(frozen=True)
class ConditionFinding:
    """Each `Change` is in survival, for `per` more units of the condition."""

    name: str
    per: float
    change: Change
    clear: bool  # with all the data, after allowing for the number of conditions
    verdict: Verdict  # of survival on the condition
    against: dict[Check, tuple[str, ...]]  # for a clear slope, the cases of each check that do not bear it out
    opposite: dict[Check, tuple[str, ...]]  # those among them that clearly give the other sign
    passed: tuple[Check, ...]  # and the checks that do in every case
    direct: Change | None
    delayed: Change | None
    unit: str = "unit"


class Share(StrEnum):
    """How much of a gap the conditions account for."""

    NO_GAP = auto()
    UNCLEAR = auto()
    NONE = auto()  # they point the other way
    PART = auto()
    POSSIBLY_ALL = auto()
    MORE_THAN_ALL = auto()


@dataclass(frozen=True)
class GapFinding:
    """Each `Change` is in the survival of `stock` beside that of `against`."""

    stock: str
    against: str
    years: tuple[int, ...]
    whole: Change
    from_conditions: Change
    left_over: Change
    share: Share
    percent: tuple[float, float, float]  # of the gap on the log scale, with its bounds
    if_curved: dict[str, tuple[float, float, float]]  # the same, with each condition's logarithm in its place
    counted: tuple[str, ...]  # the conditions in which the two stocks differ
    not_counted: tuple[str, ...]  # those that act on some stocks only
    direct: Change | None
    delayed: Change | None
    percent_delayed: tuple[float, float, float] | None  # of the part from conditions, if that is clear
    extrapolated: tuple[str, ...]  # the conditions of which the two stocks never met the same values

    @property
    def least_if_curved(self) -> float:
        """The lowest bound of the share on any curve; NaN if none was tried."""
        return min((lower for _, lower, _ in self.if_curved.values()), default=np.nan)


@dataclass(frozen=True)
class NaturalGap:
    """Between two stocks, where their conditions account for under a tenth of it."""

    stock: str
    against: str
    change: Change


@dataclass(frozen=True)
class SarFindings:
    conditions: tuple[ConditionFinding, ...]
    gap: GapFinding | None
    checked: bool
    held_out_gain: float  # with each year held out in turn; NaN if that could not be tried
    worse_forecasts: tuple[str, ...]
    forecasts: int
    unseparated: bool  # from the ocean, as all the stocks met the same conditions
    failed_checks: bool
    trust: Trust
    natural_gap: NaturalGap | None = None  # the largest that is clear
    measured_stocks: int = 0  # those with in-river survival

    @property
    def clear(self) -> list[ConditionFinding]:
        return [condition for condition in self.conditions if condition.clear]


def judge_sar_model(
    fit: SarFit,
    checks: SarChecks | None = None,
    gap: tuple[str, str] | None = None,
    seed: int = 1,
    units: Mapping[str, str] | None = None,
) -> SarFindings:
    """Trust is moderate only if some condition has an association and nothing that was tried speaks against any."""
    slopes = fit.tidy().set_index("term").loc[list(fit.conditions)]
    slopes["p_holm"] = holm(slopes["p"].reset_index(drop=True)).to_numpy()
    parts = fit.direct_and_delayed().set_index(["term", "part"]) if fit._split else None
    if parts is not None and not fit._one_river:  # what all rivers share may act at sea, and is not called delayed
        parts = parts.drop(fit._alike_for_all, level="term")
    conditions = tuple(_condition(str(name), row, len(fit.years), checks, parts) for name, row in slopes.iterrows())
    conditions = tuple(replace(one, unit=(units or {}).get(one.name, one.unit)) for one in conditions)

    gains = checks.held_out.set_index("held_out")["gain"].dropna() if checks else pd.Series(dtype=float)
    held_out_gain = float(gains.get(EACH_YEAR, np.nan))
    forecasts = gains.drop(EACH_YEAR, errors="ignore")
    unseparated = fit._one_river or any(one.clear and one.name in fit._alike_for_all for one in conditions)
    failed_checks = not fit.sanity().query("check != 'several rivers'")["ok"].all()
    of_gap = _gap(fit, *gap, checks is not None, seed) if gap else None

    doubts = [
        checks is None,
        unseparated,
        failed_checks,
        any(one.against for one in conditions),
        not held_out_gain > 0,
        (forecasts < 0).any(),
        of_gap and of_gap.share not in (Share.PART, Share.POSSIBLY_ALL),
    ]
    linked = any(one.verdict in (Verdict.POSITIVE, Verdict.NEGATIVE) for one in conditions)
    return SarFindings(
        conditions,
        of_gap,
        checked=checks is not None,
        held_out_gain=held_out_gain,
        worse_forecasts=tuple(forecasts.index[forecasts < 0]),
        forecasts=len(forecasts),
        unseparated=unseparated,
        failed_checks=failed_checks,
        trust=trust_in(clear=linked, doubted=any(doubts)) if long_enough(len(fit.years)) else Trust.NONE,
        natural_gap=_natural_gap(fit),
        measured_stocks=fit._split.design.rows["stock"].nunique() if fit._split else 0,
    )


def _natural_gap(fit: SarFit) -> NaturalGap | None:
    gaps = fit.gaps().dropna(subset="gap")
    alike = gaps[(gaps["gap_lower"] > 0) & (gaps["from_conditions"].abs() < _NEARLY_NONE * gaps["gap"])]
    if alike.empty:
        return None
    row = alike.loc[alike["gap"].astype(float).idxmax()]
    return NaturalGap(row["stock"], row["against"], Change.of_log_mortality(*row[["gap", "gap_lower", "gap_upper"]]))


def _condition(
    name: str, slope: pd.Series, years: int, checks: SarChecks | None, parts: pd.DataFrame | None
) -> ConditionFinding:
    per = _step(max(abs(slope["lower"]), abs(slope["upper"])))
    clear = bool(slope["p_holm"] < SIGNIFICANCE and long_enough(years))
    against: dict[Check, tuple[str, ...]] = {}
    opposite: dict[Check, tuple[str, ...]] = {}
    passed = []
    if clear and checks:
        for check in Check:
            support = _support(check, name, slope["estimate"], checks.slopes)
            if (support <= 0).any():
                against[check] = tuple(support.index[support <= 0])
            elif len(support):
                passed.append(check)
            if (support < 0).any():
                opposite[check] = tuple(support.index[support < 0])
    found = verdict(years, slope["lower"], slope["upper"], slope["p_holm"], fragile=Check.YEAR in against)
    direct = delayed = None
    if parts is not None and (name, "direct") in parts.index:
        direct = _change(parts.loc[name, "direct"], per)
        delayed = _change(parts.loc[name, "delayed"], per)
    return ConditionFinding(
        name, per, _change(slope, per), clear, found, against, opposite, tuple(passed), direct, delayed
    )


def _step(slope: float) -> float:
    """1, unless the condition's unit is so large or small that a power of ten makes a readable percentage."""
    if _SMALL_SLOPE <= slope <= _LARGE_SLOPE:
        return 1.0
    return float(10.0 ** np.floor(np.log10(_LARGE_SLOPE / slope)))


def _change(slope: pd.Series, per: float) -> Change:
    return Change.of_log_mortality(-per * slope["estimate"], -per * slope["upper"], -per * slope["lower"])


def _support(check: Check, name: str, estimate: float, slopes: pd.DataFrame) -> pd.Series:
    """By case: 1 if it bears the slope out, 0 if it does not, and -1 if it clearly gives the other sign.

    A refit that could not be made counts against the slope only if the slope rests on the rows left out.
    """
    term = f"{name} squared" if check is Check.SQUARE else name
    rows = slopes[(slopes["check"] == check) & (slopes["term"] == term)].set_index("case")
    rows = rows[rows["note"] != ACTS_ON_NONE]
    if check not in (Check.YEAR, Check.RIVER, Check.SPECIES):
        rows = rows.dropna(subset="p")
    significant = rows["p"] < SIGNIFICANCE
    if check is Check.SQUARE:
        return (~significant).astype(int)
    expected = -estimate if check is Check.BARGED else estimate
    return np.sign(rows["estimate"] * expected).where(significant, 0)


def _gap(fit: SarFit, stock: str, against: str, curved: bool, seed: int) -> GapFinding:
    row = fit.gaps().set_index(["stock", "against"]).loc[stock, against]
    pair = StockPair(fit._design, fit._slopes.fitted().total, stock, against, fit._on_all)

    def change(part: str) -> Change:
        return Change.of_log_mortality(row[part], row[f"{part}_lower"], row[f"{part}_upper"])

    counted = tuple(fit._design.terms.columns[pair.difference != 0])
    if_curved = {}
    if curved and counted:
        rows = gaps_if_curved(fit._design, fit._on_all, stock, against)
        if_curved = {str(name): _percent_of_gap(one) for name, one in rows.iterrows()}
    is_split = pd.notna(row.get("direct"))
    percent_delayed = None
    if is_split and change("from_conditions").side is not Side.UNCLEAR:
        draws = fit.draws(_DRAWS, seed=seed)
        difference = pd.Series(pair.difference, fit._design.terms.columns)[fit._on_all]
        total = draws[fit._on_all].to_numpy() @ difference
        delayed = draws[[f"delayed {name}" for name in fit._on_all]].to_numpy() @ difference
        lower, upper = np.quantile(100 * delayed / total, [0.025, 0.975])
        percent_delayed = (100 * row["delayed"] / row["from_conditions"], lower, upper)
    return GapFinding(
        stock,
        against,
        tuple(pair.years.tolist()),
        whole=change("gap"),
        from_conditions=change("from_conditions"),
        left_over=change("left_over"),
        share=share_of_gap(row),
        percent=_percent_of_gap(row),
        if_curved=if_curved,
        counted=counted,
        not_counted=tuple(name for name in fit.conditions if name not in fit._on_all),
        direct=change("direct") if is_split else None,
        delayed=change("delayed") if is_split else None,
        percent_delayed=percent_delayed,
        extrapolated=tuple(pair.extrapolated),
    )


def _percent_of_gap(row: pd.Series) -> tuple[float, float, float]:
    """What is left over holds both the slopes' error and the stocks' luck, so the share takes its bounds from that."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = 100 * (1 - row[["left_over", "left_over_lower", "left_over_upper"]].to_numpy(float) / row["gap"])
    return shares[0], shares[1:].min(), shares[1:].max()


def share_of_gap(row: pd.Series) -> Share:
    """From a row of a fit's `gaps()`."""
    gap, explained, left_over = (
        side_of(row[f"{part}_lower"], row[f"{part}_upper"], 0) for part in ("gap", "from_conditions", "left_over")
    )
    if gap is Side.UNCLEAR:
        return Share.NO_GAP
    if explained is Side.UNCLEAR:
        return Share.UNCLEAR
    if explained is not gap:
        return Share.NONE
    if left_over is Side.UNCLEAR:
        return Share.POSSIBLY_ALL
    return Share.PART if left_over is gap else Share.MORE_THAN_ALL
