"""The weights in the page, moved in a browser, against `decide`."""

import docx
import numpy as np
import pytest

from lifecycle import fit_alpha, fit_delta, fit_sars, simulate_basin, simulate_sars
from lifecycle.findings.projection import choice
from lifecycle.plots.projection import METRIC_LABELS, UNCERTAINTY_LABELS
from lifecycle.projection import (
    Action,
    CovariatePath,
    Design,
    Hatchery,
    Hydro,
    Model,
    Persistent,
    Projection,
    Standards,
    Weights,
    decide,
)
from lifecycle.report.document import Report
from lifecycle.report.files import write_files
from lifecycle.report.sections.projection import weights as section

BREACH = {"direct_survival": 0.6, "inriver_survival": 0.6, "transported": 0}
ACTIONS = {
    "</script><script>console.log('run')</script>": Action(),
    '<img src=x onerror="console.log(1)"> & {{ 1 }}': Action(passage=BREACH, adults={"mainstem_harvest": 0.3}),
    "__proto__ \\ Río <!--": Action(releases={"times": 0.3}, adults={"mainstem_harvest": 0.1}),
    "the same again": Action(releases={"times": 0.3}, adults={"mainstem_harvest": 0.1}),
}
HYPOTHESES = {"persistent": Persistent(), '"><b>hydro': Hydro(), "hatchery": Hatchery()}
OWN = Weights(life_cycle_model={"Delta": 0.7, "Alpha": 0.3})


@pytest.fixture(scope="module")
def outcomes():
    basin = simulate_basin(seed=3, upriver=3, downriver=4)
    delta, models = fit_delta(basin.broods, mu_from=basin.mu_from), []
    for name, passage in {"low D": basin.passage.assign(d=0.4), "high D": basin.passage.assign(d=1.0)}.items():
        alpha = fit_alpha(basin.broods, passage, step_from=basin.mu_from, releases=True)
        models += [
            Model(delta, passage, name="Delta", passage_name=name),
            Model(alpha, name="Alpha", passage_name=name),
        ]
    standards = Standards(survival=400, recovery=700, quasi_extinction=300, kth_best=2)
    design = Design(replicates=60, years=50, standards=standards)
    return Projection(models, ACTIONS, HYPOTHESES, ages={4: 0.6, 5: 0.4}, design=design, seed=1).run()


def report_of(outcomes, weights=OWN):
    report = Report("Simulated weights", simulated=True)
    section.add_weights(report, outcomes, decide(outcomes, weights=weights))
    return report


@pytest.fixture(scope="module")
def page(outcomes, tmp_path_factory):
    folder = tmp_path_factory.mktemp("weights")
    write_files(report_of(outcomes), folder)
    return folder / "report.html"


def rows(tab, table):
    script = (
        "rows => rows.map(row => [row.cells[0].textContent, ...[...row.cells].flatMap(c => c.dataset.value ?? [])])"
    )
    found = tab.locator(f"#weights_{table} tbody tr").evaluate_all(script)
    return {name: list(map(float, values)) for name, *values in found}


def assert_shows(tab, decision):
    actions, shown = decision.actions().set_index("action"), rows(tab, "ranking")
    exact = ["weighted", "behind_best", "worst_case", "expected_regret", "maximum_regret"]
    values, scale = np.array([shown[name] for name in actions.index]), max(1, actions["weighted"].max())
    np.testing.assert_allclose(values[:, [0, 2, 4, 5, 6]], actions[exact], atol=1e-12 * scale)
    np.testing.assert_allclose(values[:, [1, 3]], actions[["weighted_mc_se", "behind_best_mc_se"]], atol=1e-6 * scale)
    assert list(shown) == list(actions.index)
    worth, shown = decision.information().set_index("uncertainty").rename(UNCERTAINTY_LABELS), rows(tab, "information")
    np.testing.assert_allclose([shown[name] for name in worth.index], worth[["value", "mc_se"]], atol=1e-6 * scale)
    shown, given = rows(tab, "table"), decision.given()
    order = list(given["action"].unique())
    assert shown.pop("All, as weighted") == pytest.approx(actions.loc[order, "weighted"].tolist())
    for (uncertainty, name), own in given.groupby(["uncertainty", "alternative"]):
        if len(decision._levels[uncertainty]) > 1:
            label = f"{UNCERTAINTY_LABELS[uncertainty].capitalize()}: {name}"
            assert shown.pop(label) == pytest.approx(own["estimate"].tolist())
    assert not shown
    verdict = tab.get_by_role("status").text_content()
    assert {name for name in ACTIONS if f"'{name}'" in verdict} == set(choice(decision).leaders)
    best = actions["weighted"].iloc[0]
    printed = tab.locator("#weights_ranking td").first.text_content()
    assert printed == (f"{best:,.{0 if best >= 100 else 1}f}" if decision.in_fish else f"{best:.2%}")


def test_moved_weights_give_the_numbers_of_decide(open_page, page, outcomes):
    tab, rng, winners, worth = open_page(page), np.random.default_rng(1), set(), 0
    assert_shows(tab, decide(outcomes, weights=OWN))
    groups = {
        "hypothesis": list(HYPOTHESES),
        "passage_model": ["low D", "high D"],
        "life_cycle_model": ["Delta", "Alpha"],
    }
    for number, metric in enumerate(outcomes.metrics):
        weights, stock = {}, outcomes.stocks[number % len(outcomes.stocks)]
        for group, names in groups.items():
            moved = rng.integers(1, 101, len(names)) * (np.arange(len(names)) != rng.integers(5))  # at times, one is 0
            weights[group] = dict(zip(names, moved / moved.sum(), strict=True))
            for name, value in zip(names, moved, strict=True):
                tab.get_by_label(name, exact=True).fill(str(value))
        tab.get_by_label("Metric").select_option(label=METRIC_LABELS[metric])
        tab.get_by_label("Stock").select_option(label=stock)
        decision = decide(outcomes, metric=metric, stock=stock, weights=Weights(**weights))
        assert_shows(tab, decision)
        winners.add(decision.best)
        worth += decision.information()["value"].iloc[0] > 0
    assert len(winners) > 1 and worth > 0
    assert tab.locator("#weights img, #weights label b").count() == 0


def test_futures_have_sliders_of_their_own(open_page, tmp_path):
    basin = simulate_basin(seed=3, upriver=2, downriver=2)
    model = Model(fit_delta(basin.broods, mu_from=basin.mu_from), basin.passage)
    tags = {"tags": fit_sars(simulate_sars(seed=1, years=(1975, 1990), rivers=2), ["travel_time"])}
    path = {year: 0.1 * year for year in range(1950, 2020)}
    futures = {
        "as it was": CovariatePath(),
        "drier": CovariatePath(covariate="travel_time", path=path, sar_model="tags"),
    }
    design = Design(replicates=60, years=20)
    projection = Projection([model], ACTIONS, HYPOTHESES, ages={4: 1}, design=design, sar_models=tags, futures=futures)
    outcomes = projection.run()
    write_files(report_of(outcomes, Weights()), tmp_path)
    tab = open_page(tmp_path / "report.html")
    tab.get_by_label("as it was", exact=True).fill("20")
    tab.get_by_label("drier", exact=True).fill("80")
    tab.get_by_label("Metric").select_option(label="median spawners")
    decision = decide(outcomes, metric="median_spawners", weights=Weights(future={"as it was": 0.2, "drier": 0.8}))
    shown = rows(tab, "ranking")
    assert [values[0] for values in shown.values()] == pytest.approx(decision.actions()["weighted"].tolist())
    assert "future" in rows(tab, "information")


def test_by_keyboard_alone_through_zero_weights_and_back(open_page, page, outcomes):
    tab = open_page(page)
    status = tab.get_by_role("status")
    tab.get_by_label("persistent").focus()
    for key in ("Home", "Tab", "Home", "Tab", "Home"):
        tab.keyboard.press(key)
    assert "No hypothesis has any weight" in status.inner_text() and tab.locator("#weights_ranking").is_hidden()
    for key in ("ArrowRight", *["Tab"] * 5, "End"):
        tab.keyboard.press(key)
    only = OWN.model_copy(update={"hypothesis": {name: float(name == "hatchery") for name in HYPOTHESES}})
    assert_shows(tab, decide(outcomes, metric=outcomes.metrics[-1], weights=only))
    assert "your choices" in status.inner_text()
    assert tab.get_by_label("hatchery").get_attribute("aria-valuetext") == "100%"
    for key in ("Tab", "Tab", "Enter"):
        tab.keyboard.press(key)
    assert_shows(tab, decide(outcomes, weights=OWN))
    assert "the study's own choices" in status.inner_text()


def test_paper_word_and_a_browser_without_scripts_have_the_weights_of_the_study(open_page, page):
    moved = open_page(page)
    moved.get_by_label("Delta").fill("5")
    moved.emulate_media(media="print")
    texts = [tab.inner_text("main") for tab in (moved, open_page(page, java_script_enabled=False))]
    word = docx.Document(page.with_suffix(".docx"))
    texts.append("\n".join("\t".join(cell.text for cell in row.cells) for row in word.tables[0].rows))
    for text in texts:
        assert "Life-cycle model: Delta\t70%" in text and "Hypothesis: persistent\t33.3%" in text
        assert "Reset" not in text and "comes first" not in text


def test_the_screen_has_one_decision_table_which_starts_as_the_printed_one(open_page, page):
    tab = open_page(page)
    printed, live = tab.locator("#table_projection_given"), tab.locator("#weights_table")
    assert printed.is_hidden() and live.is_visible() and live.locator("caption").inner_text().startswith("Table 1.")
    cells = zip(
        live.locator("tbody th, tbody td").all_text_contents(), printed.locator("td").all_text_contents(), strict=True
    )
    for moving, fixed in cells:
        if moving != fixed:  # the two languages may round an exact half differently
            assert moving[0] == fixed[0] and abs(float(moving.strip("*%")) - float(fixed.strip("*%"))) < 0.11


def test_the_table_follows_the_weights_of_the_study(outcomes):
    weights = Weights(life_cycle_model={"Delta": 0, "Alpha": 1})
    shown = report_of(outcomes, weights).sections[0].blocks[0].shown.set_index("If true")
    assert shown.loc[["Life-cycle model: Delta", "Life-cycle model: Alpha"], "Weight"].tolist() == ["0%", "100%"]
    assert shown.iloc[0, 1:].tolist() == shown.loc["Life-cycle model: Alpha"].iloc[1:].tolist()
    assert shown.iloc[0][decide(outcomes, weights=weights).best].startswith("*")


@pytest.mark.parametrize(("most", "metrics"), [(20_000, 7), (2_000, 1)])
def test_a_large_grid_offers_fewer_choices_and_says_so(outcomes, monkeypatch, most, metrics):
    monkeypatch.setattr(section, "MOST_VALUES", most)
    panel = report_of(outcomes).sections[0].blocks[-1]
    assert (len(panel.measures), panel.stocks) == (metrics, ("2nd best stock",))
    assert panel.metrics[panel.chosen[0]] == METRIC_LABELS["recovery_48"] and "only the study's own" in panel.note
