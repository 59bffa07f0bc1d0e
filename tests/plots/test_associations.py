import json
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from matplotlib.text import Text

import lifecycle as lc
from lifecycle import hypotheses as h

XY = ("releases", "total")


@pytest.fixture(scope="module")
def table():
    basin = lc.simulate_basin(seed=1)
    return basin.truth.assign(releases=basin.passage["releases"] / 1e6)


def texts(figure):
    return {text.get_text() for text in figure.findobj(Text)}


def test_every_test_plots_its_series_and_says_if_they_are_simulated(table):
    for result in (
        lc.correlate(table, *XY),
        lc.regress(table, *XY),
        h.surrogate_test(table, *XY, seed=1),
        h.compare_correlations(table, *XY, "inriver"),
    ):
        figure = pickle.loads(pickle.dumps(result)).plot()
        np.testing.assert_allclose(figure.axes[0].lines[0].get_ydata(), table["total"])
        assert "SIMULATED DATA" in texts(figure)
        assert json.loads(json.dumps(asdict(result))).keys() == vars(result).keys()
    assert "SIMULATED DATA" not in texts(lc.correlate(table.drop(columns="simulated"), *XY).plot())
    with pytest.raises(lc.InputError, match="Did you mean 'scatter'"):
        result.plot("scater")


def test_the_scatter_shows_what_was_tested(table):
    line = lc.regress(table, *XY, detrend=True, log_y="survival")
    (ax,) = line.plot("scatter").axes
    for x, y in (np.asarray(ax.collections[0].get_offsets()).T, ax.lines[0].get_data()):
        assert np.polyfit(x, y, 1)[0] == pytest.approx(line.slope)
    assert ax.get_ylabel() == "-ln(1 - total), adjusted"


def test_power_and_slopes_plot_their_tables(table):
    for power in (
        h.detectable_effect(table, *XY, seed=1, runs=100),
        h.years_needed(table, *XY, slope=0.05, seed=1, runs=100, horizon=3),
    ):
        np.testing.assert_allclose(power.plot().axes[0].lines[0].get_xydata(), power.curve.iloc[:, :2])
    slopes = h.slope_draws([table["total"]] * 50, table["releases"], table["brood_year"], seed=1)
    np.testing.assert_allclose(slopes.plot().axes[0].collections[1].get_offsets()[:, 0], slopes.summary()["median"])


def test_a_figure_displays_in_a_notebook_and_opens_in_pyplot(table, monkeypatch):
    from matplotlib import pyplot

    figure, shown = lc.correlate(table, *XY).plot(), []
    assert figure._repr_png_().startswith(b"\x89PNG")
    monkeypatch.setattr(pyplot, "show", lambda: shown.append(pyplot.gcf()))
    pyplot.switch_backend("agg")
    figure.show()
    pyplot.close(figure)
    assert shown == [figure]
