"""Check every Snake River figure in the READMEs against a run: python scripts/check_readmes.py RESULTS [--figures].

It exits with 1 if the run gives another number, or if a README quotes one that no claim here covers.
--figures first copies the run's two leading figures into docs/. A sampled figure's last digit may differ by machine.
"""

import re
import shutil
import sys
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
MAIN, STUDY = "README.md", "analyses/snake_hydrosystem/README.md"
RESULTS = {MAIN: ("For Snake River", "## Run it"), STUDY: ("## The answer", "## The files")}  # first and next words
FIGURES = {"projection_totals.png": "snake_spawners.png", "life_stages.png": "snake_life_cycle.png"}
NUMBER = r"([+-]?\d(?:[\d,]*\d)?(?:\.\d+)?)"
NOT_RESULTS = (
    r"\b(19|20)\d\d(-(19|20)\d\d)?\b|\b9[05]%|RCP \d\.5|under 1%|below 50|\]\([^)]*\)"  # years, settings, links
)
WILD, HATCHERY = "delayed dam effect, as in wild fish", "delayed dam effect, as in hatchery fish"
NOW, BEST = "As in 2007-2018", "Breaching with spill"
FUTURES = ("stationary", "RCP 4.5", "RCP 8.5")

Claim = tuple[str, Sequence[float]]  # words with {} for each number, and the run's numbers


def problems(text: str, claims: Sequence[Claim]) -> list[str]:
    """A number agrees if the run's rounds to it. In one such as 4,200, the last zeros are taken as rounding."""
    found, text = [], " ".join(text.split())
    for words, values in claims:
        pattern = NUMBER.join(map(re.escape, words.split("{}")))
        match = re.search(pattern, text)
        if match is None:
            found.append(f"It no longer says: {words}")
            continue
        if not all(_agrees(written, value) for written, value in zip(match.groups(), values, strict=True)):
            found.append(f"It says '{match[0]}', and the run gives {', '.join(f'{value:.4g}' for value in values)}")
        text = text.replace(match[0], "…", 1)
    for left in re.finditer(r".{0,30}\d.{0,15}", re.sub(NOT_RESULTS, "…", text)):
        found.append(f"No claim covers: {left[0]}")
    return found


def _agrees(written: str, value: float) -> bool:
    step = 10.0 ** -len(written.partition(".")[2])
    if "," in written:
        step = 10.0 ** (len(written) - len(written.rstrip("0")))
    return abs(float(written.replace(",", "")) - value) <= step / 2 + 1e-9


class Run:
    def __init__(self, folder: Path) -> None:
        self.table = cache(lambda name: pd.read_csv(folder / f"tables/{name}.csv"))

    def get(self, name: str, columns: str, /, **where: object) -> np.ndarray:
        """These columns of the one row that has the values in `where`."""
        rows = self.table(name)
        for column, value in where.items():
            rows = rows[rows[column] == value]
        (row,) = rows[columns.split()].to_numpy(float)
        return row

    def risk(self, action: str, given: str | None = None) -> float:
        if given is None:
            return 100 * self.get("projection_decision", "weighted", action=action)[0]
        return 100 * self.get("projection_given", "estimate", action=action, alternative=given)[0]

    def stressed(self, check: str) -> list[float]:
        return [100 * self.get("projection_stress", "estimate", check=check, action=one)[0] for one in (NOW, BEST)]

    def multiples(self, action: str) -> list[float]:
        cases = ("direct only", WILD, HATCHERY)
        return [self.get("operation_effects", "survival_ratio", action=action, hypothesis=one)[0] for one in cases]

    def slope(self, term: str, model: str = "wild fish", part: str | None = None) -> np.ndarray:
        """The change in survival, in percent, with its interval."""
        where = {"term": term, "model": model} | ({"part": part} if part else {})
        return 100 * np.expm1(self.get("sar_delayed" if part else "sar_model", "estimate lower upper", **where))

    def unexplained(self) -> np.ndarray:
        line = "Tagged fish (Snake against John Day)"
        columns = "percent_estimate percent_upper percent_lower"
        return -self.get("unexplained_mortality", columns, line=line, measure="unexplained")

    def gap(self, columns: str) -> np.ndarray:
        return self.get("sar_gaps", columns, model="wild fish", stock="Snake Chinook", against="John Day Chinook")

    def least_shares(self) -> list[float]:
        shares = self.table("sar_shares")
        return [self.get("sar_shares", "lower", response="straight lines")[0], shares["lower"].min()]

    def rest_of_cycle(self) -> np.ndarray:
        return np.exp(self.get("basin_comparison", "gap gap_lower gap_upper", name="Snake-John Day"))


def main_claims(run: Run) -> Iterator[Claim]:
    yield "{}% less well than John Day smolts (95% interval {}% to {}%)", run.unexplained()
    yield "about {} times better", run.rest_of_cycle()[:1]
    yield "falls {}% with each day", -run.slope("water travel time")[:1]
    yield "{}% of that effect", [100 * np.divide(*run.gap("delayed from_conditions"))]
    yield "is {}% on straight lines and {}% on a curve", run.least_shares()
    yield (
        "from {}% to {}%, and its chance of recovery from {}% to {}%",
        [run.risk(NOW), run.risk(BEST), *run.stressed("recovery_48")],
    )
    cuts = [run.risk(NOW, one) - run.risk(BEST, one) for one in (WILD, "direct only", HATCHERY)]
    yield "is {} points with the wild fish's delayed mortality, {} with direct effects alone and {} by", cuts
    yield "from {}% to {}% (RCP 4.5) or {}%", [run.risk(NOW, future) for future in FUTURES]


def study_claims(run: Run) -> Iterator[Claim]:
    yield from _of_the_gap(run)
    yield from _of_the_hydrosystem(run)
    yield from _of_the_actions(run)
    yield from _of_the_basin_model(run)


def _of_the_gap(run: Run) -> Iterator[Claim]:
    for words, contrast in (
        ("averages {} ({} to {}) against the John Day", "John Day"),
        ("{} ({} to {}) against the Yakima", "Yakima"),
    ):
        yield words, run.get("sar_contrast_summary", "estimate lower upper", term="mu", contrast=f"Snake-{contrast}")
    yield "leave {}% ({}% to {}%) unexplained", run.unexplained()
    for words, case in {
        "as fitted": "as fitted",
        "Ricker curves": "Ricker curve",
        "better survival": "regions share alpha and capacity",
        "twice as productive": "downriver stocks naturally 0.5 times as productive",
    }.items():
        yield words + " | {} ({} to {})", run.get("basin_sensitivity", "median lower upper", case=case)
    left_out = run.table("basin_sensitivity").query("kind == 'stock left out'")["median"]
    yield "downriver stock | {} to {}", [left_out.min(), left_out.max()]
    deltas = run.table("basin_comparison").query("kind == 'least squares'")["mean"]
    yield "Delta fits | {} to {}", [deltas.min(), deltas.max()]
    yield "about {} times ({} to {}) better", run.rest_of_cycle()
    yield "D is {}** ({} to {})", run.get("tag_summary", "estimate lower upper", term="d")
    verdicts = run.table("findings")["verdict"]
    yield "in {} of {} series", [(verdicts == "no evidence either way").sum(), len(verdicts)]
    columns = "percent_change percent_lower percent_upper"
    yield "survival by {}% ({} to {})", run.get("findings", columns, model="basin", passage="none")
    success = [run.get(name, "median lower upper", term="success") for name in ("posterior", "basin_posterior_ricker")]
    yield "is {} ({} to {}), or {} ({} to {})", np.concatenate(success)


def _of_the_hydrosystem(run: Run) -> Iterator[Claim]:
    for words, term in (("travel time", "water travel time"), ("powerhouse passage", "powerhouse passages")):
        parts = [run.slope(term, part=part) for part in (None, "direct", "delayed")]
        yield words + " | {}% ({} to {})" * 4, np.concatenate([*parts, run.slope(term, "hatchery fish")])
    yield "{} ({} to {}) of its {}", run.gap("from_conditions from_conditions_lower from_conditions_upper gap")
    yield "{}% of that is delayed", [100 * np.divide(*run.gap("delayed from_conditions"))]
    yield "is {}% on straight lines and {}% on a curve", run.least_shares()
    yield (
        "temperature changes survival by {}% ({} to {})",
        run.slope("sea temperature", "wild fish, with sea temperature"),
    )


def _of_the_actions(run: Run) -> Iterator[Claim]:
    def risks(action: str) -> list[float]:
        return [run.risk(action, given) for given in (None, *FUTURES)]

    for action in (BEST, "Breaching", "More spill", "More barging"):
        yield f"| {action} |" + " x {} |" * 3 + " {}% |" * 4, [*run.multiples(action), *risks(action)]
    for action in ("No harvest", "Halved releases", NOW):
        yield f"| {action} | | | |" + " {}% |" * 4, risks(action)
    cases = (WILD, "hydro, level from tags", "direct only", HATCHERY)
    words = "by {} points with the wild fish's, {} if all extra mortality follows passage, {} with direct effects "
    words += "alone and {} with"
    yield words, [run.risk(NOW, one) - run.risk(BEST, one) for one in cases]
    yield "over {} days of travel", run.get("projection_condition_switches", "plus", best_above="No harvest")
    yield "over {}% of the weight", 100 * run.get("projection_switches", "weight", alternative="releases are the cause")
    yield "from {}% to {}% with broods 2005-2010", run.stressed("reference broods 2005-2010")
    yield "from {}% to {}% with broods 2011-2016", run.stressed("reference broods 2011-2016")
    yield "recovery goes from {}% to {}%", run.stressed("recovery_48")
    sars = run.get("projection_sars", "mean_sar share_low", action=BEST, hypothesis=WILD, future="stationary")
    yield "mean SAR of {}%, and {}% of years", 100 * sars


def _of_the_basin_model(run: Run) -> Iterator[Claim]:
    checks = run.table("basin_predictive_checks").query("check == 'posterior'")["ok"]
    yield "misses {} of its {}", [(~checks).sum(), len(checks)]
    n, gain, inside = run.get("hindcast_comparison", "n gain coverage_90", baseline="naive")
    yield "On {} later counts its error was {}% higher", [n, -100 * gain]
    yield "held {}% of them", [100 * inside]


def check(results: Path) -> list[str]:
    run, found = Run(results), []
    for name, claims in {MAIN: main_claims, STUDY: study_claims}.items():
        text, (first, after) = (ROOT / name).read_text(encoding="utf-8"), RESULTS[name]
        found += [f"{name}: {one}" for one in problems(text[text.index(first) : text.index(after)], list(claims(run)))]
    return found


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if "--figures" in sys.argv[2:]:
        for source, target in FIGURES.items():
            shutil.copyfile(Path(sys.argv[1], "figures", source), ROOT / "docs" / target)
    wrong = check(Path(sys.argv[1]))
    print("\n".join(wrong) or "Every figure agrees with the run.")
    sys.exit(bool(wrong))
