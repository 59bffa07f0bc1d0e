"""The report's account of the data: what they cover, and how their years line up."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import pandas as pd

from lifecycle.errors import listing, year_spans
from lifecycle.fish.borrowed_ages import Loan
from lifecycle.fish.broods import age_columns
from lifecycle.plots.data import coverage_figure
from lifecycle.report.document import Block, Bullets, Equation, Figure, Part, Report, Table, Text, Topic
from lifecycle.validation.tables import name_key, stacked

_DRAWN = 45  # stocks that fit on one page
_AGE_DATA = {
    "yearly": "Each return year uses its own age sample, and a year without one is unknown.",
    "fill": "A return year without an age sample takes its stock's mean shares.",
    "mean": "Every return year takes its stock's mean shares.",
}


class Series(NamedTuple):
    name: str
    values: pd.Series
    lag: int
    unit: str
    uses: list[str]


def add_broods(report: Report, broods: pd.DataFrame, rebuilt: pd.DataFrame | None, cautions: list[str]) -> None:
    """`rebuilt` is the same table with the reason for each incomplete brood, if it came from returns."""
    complete = (broods["spawners"].notna() & broods["recruits"].notna()).to_numpy()
    coverage = _coverage(broods.assign(complete=complete))
    # Stocks are labelled upriver by default, which says nothing unless there is another region.
    shown = coverage.drop(columns="region") if "region" in coverage and coverage["region"].nunique() == 1 else coverage
    said = (
        f"The brood table holds {len(coverage):,} {'stock' if len(coverage) == 1 else 'stocks'}{_by_region(coverage)} "
        f"and {len(broods):,} broods, {complete.sum():,} of them complete. A brood is one year's spawners and the "
        "adults (recruits) that they produced; it is incomplete while either number is unknown."
    )
    if complete.any():
        said += f" Complete broods span {year_spans(broods.loc[complete, 'brood_year'], most=4)}."
    details: list[Block] = [
        Table("data_coverage", coverage, "Brood years of each stock.", _readable(shown)),
        Table("broods", broods, "Spawners and recruits by stock and brood year.", printed=False),
    ]
    if len(coverage) <= _DRAWN:
        caption = "The broods of each stock. A blank is a year with no row."
        details.append(Figure("data_coverage", partial(coverage_figure, broods), caption))
    if cautions:
        said += f" Screening found {len(cautions)} {'kind' if len(cautions) == 1 else 'kinds'} of weakness in it."
        details[:0] = [Text("Screening the table found these weaknesses."), Bullets(tuple(cautions))]
    report.add(Part.DATA, "Spawners and recruits", Text(said))
    report.add_appendix(Part.DATA, "Spawners and recruits", *details)

    reasons = (
        "incomplete: a return year has no " + rebuilt["lacks"].astype(str).to_numpy(dtype=object)
        if rebuilt is not None
        else "incomplete: spawners or recruits are blank"
    )
    incomplete = broods.assign(reason=reasons)[~complete]
    if rebuilt is not None:  # blank spawners are listed with the reconstruction
        incomplete = incomplete.dropna(subset="spawners")
    for (stock, reason), years in incomplete.groupby(["stock", "reason"])["brood_year"]:
        report.exclude("Brood table", stock, years, reason)
    if rebuilt is not None and "ages_filled" in broods and (filled := broods["ages_filled"].sum()):
        limit = (
            f"The recruits of {filled:,} broods rest on mean age shares (ages_filled in the brood table). "
            "That spreads a strong or weak brood over its neighbours, and so understates how recruitment "
            "varies."
        )
        report.limit([limit])


def _by_region(coverage: pd.DataFrame) -> str:
    counts = coverage["region"].value_counts() if "region" in coverage else ()
    return f" ({listing(f'{count} {region}' for region, count in dict(counts).items())})" if len(counts) > 1 else ""


def _coverage(broods: pd.DataFrame) -> pd.DataFrame:
    stocks = broods.groupby([c for c in ("stock", "region") if c in broods])
    table = stocks.agg(broods=("complete", "size"), complete=("complete", "sum"))
    table = table.join(stocks["spawners"].agg(fewest_spawners="min", most_spawners="max")).reset_index()
    years = broods[broods["complete"]].groupby("stock")["brood_year"]
    spans = {stock: year_spans(found) for stock, found in years}
    table.insert(len(table.columns) - 2, "complete_years", [spans.get(s, "none") for s in table["stock"]])
    return table


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename(columns=lambda name: name.replace("_", " ").capitalize())


def add_reconstruction(report: Report, returns: pd.DataFrame, ages: tuple[int, int] | None, age_data: str) -> None:
    for stock, years in returns[returns["spawners"].isna()].groupby("stock")["year"]:
        report.exclude("Brood table", stock, years, "spawners are blank")
    given = {column for column in returns if returns[column].notna().any()}
    given |= {"wild_fraction"} if "wild_sampled" in given else set()
    run = "spawners × wild fraction" if "wild_fraction" in given else "spawners"
    run = f"({run} + broodstock)" if "broodstock" in given else run
    terms = {"upstream_survival": " / upstream survival", "harvest_rate": " / (1 − harvest rate)", "catch": " + catch"}
    run += "".join(term for column, term in terms.items() if column in given)
    if "total_run" in given:
        run = f"{run}, or the total run where no harvest is given" if {"harvest_rate", "catch"} & given else "total run"
    if "repeat_fraction" in given:
        run = f"({run}) × (1 − share of repeat spawners)"
        limit = (
            "Repeat spawners count as parents, but not as recruits. Curves and projections made from the brood table "
            "have no fish that spawn again, so they understate future spawners by about that share of the run."
        )
        report.limit([limit], Topic.ACTIONS)
    found = list(age_columns(returns))
    youngest, oldest = ages or (found[0], found[-1])
    assumed = [
        text
        for columns, text in (
            ({"wild_fraction", "total_run"}, "all spawners count as wild"),
            ({"harvest_rate", "catch", "total_run"}, "no harvest is added back"),
            ({"upstream_survival", "total_run"}, "adults lost on the way upstream are not added back"),
            ({"region"}, "every stock is labelled upriver"),
        )
        if not columns & given
    ]
    summary = (
        f"Each year's returning adults, aged {youngest} to {oldest}, were credited to the brood that produced them. "
        + _AGE_DATA[age_data]
        + (f" As the returns do not say otherwise, {listing(assumed)}." if assumed else "")
    )
    report.add(Part.METHODS, "Run reconstruction", Text(summary))
    report.add_appendix(
        Part.METHODS,
        "Run reconstruction",
        Equation(f"run[y] = {run}\nrecruits[t] = Σ run[t + a] × share[t + a, a], over ages a = {youngest} to {oldest}"),
        Text(
            "The run is the wild adults of return year y, and the shares of these ages are rescaled to sum "
            "to 1. A brood's spawners include any of hatchery origin. Its recruits "
            "are given only if all its return years are known."
            + (" A row has a harvest rate or a catch, never both." if {"harvest_rate", "catch"} <= given else "")
        ),
    )


def add_borrowed_ages(report: Report, ages: pd.DataFrame, loans: Mapping[str, Loan]) -> None:
    """`ages` has each stock's mean shares."""
    lenders = {
        name_key(stock): "as stated"
        if isinstance(loan, Mapping)
        else listing([loan] if isinstance(loan, str) else loan)
        for stock, loan in loans.items()
    }
    table = ages.add_prefix("age_").rename_axis(columns=None).reset_index()
    table = table.assign(borrowed_from=table["stock"].map(name_key).map(lenders)).dropna(subset="borrowed_from")
    shares = Table("borrowed_ages", table, "Shares by age.", _readable(table.round(2)))
    report.add_appendix(Part.DATA, "Borrowed ages", shares)
    limit = (
        f"The ages of {listing(table['stock'])} are borrowed, and the same in every year (ages_borrowed in the brood "
        "table). That spreads a strong or weak brood over its neighbours, and wrong ages move it to another year."
    )
    report.limit([limit])


def add_dams(report: Report, lag: int, broods: pd.DataFrame) -> None:
    text = (
        f"A dam counts for a brood if it is listed for the stock and was in service in the brood year + "
        f"{lag}, when the smolts migrated. The counts, from {broods['dams'].min()} to "
        f"{broods['dams'].max()}, are the dams column of the brood table."
    )
    report.add_appendix(Part.METHODS, "Dams passed", Text(text))


def add_passage(report: Report, models: dict[str, pd.DataFrame], tagged: list[str]) -> None:
    origin = "All are inputs to this study, not estimates from it."
    if tagged:
        origin = f"Those of {listing(tagged)} are estimated in this study from tagged fish."
    labels = {
        "direct_survival": "Direct survival",
        "inriver_survival": "In-river survival V",
        "transported": "Transported P",
        "d": "D",
        "system_survival": "System survival",
    }
    shown = pd.DataFrame(
        {"Passage model": name, "Migration years": year_spans(model["migration_year"])}
        | {label: _range(model[column]) for column, label in labels.items()}
        for name, model in models.items()
    )
    report.add_support(
        Part.DATA,
        "Passage",
        Text(
            "Direct survival, exp(−M), is the share of smolts that reach the river below the dams, in the "
            "water or by barge. P is the transported share of those that arrive, and D their later survival "
            f"relative to in-river fish. System survival is direct survival × (D P + 1 − P). {origin}"
        ),
        Table("passage", stacked(models, "passage"), "Passage values: the mean, and the range over years.", shown),
    )


def _range(values: pd.Series) -> str:
    if values.isna().all():
        return "not given"
    if values.nunique() == 1:
        return f"{values.mean():.3g}"
    return f"{values.mean():.2f} ({values.min():.2f}–{values.max():.2f})"


def add_alignment(
    report: Report, broods: pd.DataFrame | None, passage: dict[str, pd.DataFrame], series: list[Series]
) -> None:
    inputs = [
        (
            f"{name} passage",
            model.attrs.get("source", ""),
            pd.Index(model["migration_year"]),
            int((model["migration_year"] - model["brood_year"]).iloc[0]),
        )
        for name, model in passage.items()
    ] + [(s.name, _described(s), s.values.index, s.lag) for s in series]
    rows = []
    for name, what, years, lag in inputs:
        row = {"input": name, "source": what, "years": year_spans(years), "lag": lag}
        row["brood_years"] = year_spans(years - lag)
        if broods is not None:
            complete = broods.dropna(subset=["spawners", "recruits"])["brood_year"]
            row["years_with_broods"] = int((years - lag).isin(complete).sum())
        rows.append(row)
    table = pd.DataFrame(rows)
    blocks: list[Block] = [
        Text(
            "Tables are joined by year, never by row. With a lag of 2, brood year 1990 takes the value of "
            "1992. A series that fills a column of the returns is joined to the return year in the same way."
        ),
        Table("data_alignment", table, "The years of each input, and the broods they fall on.", _readable(table)),
    ]
    if series:
        values = pd.concat(
            pd.DataFrame(
                {"series": s.name, "year": s.values.index, "brood_year": s.values.index - s.lag}
                | {"value": s.values.to_numpy(), "unit": s.unit}
            )
            for s in series
        )
        blocks.append(Table("data_series", values.reset_index(drop=True), "Every series, by year.", printed=False))
    report.add_appendix(Part.DATA, "How the years line up", *blocks)


def _described(series: Series) -> str:
    text = f"{series.values.attrs['source']}: {series.values.attrs['method']}"
    text += f" ({series.unit})" if series.unit else ""
    return text + (f"; gives {listing(series.uses)}" if series.uses else "")
