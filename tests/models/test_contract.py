"""The same calls work on every fit. The Bayesian models are tested with their sampled fits."""

import pandas as pd
import pytest
from matplotlib.text import Text

import lifecycle as lc

BASIN = lc.simulate_basin(seed=1, upriver=2, downriver=2)
BROODS = BASIN.broods.replace({"Simulated upriver 1": "<b>$A$"})
SARS = lc.simulate_sars(seed=1, rivers=2).replace({"River 1 Chinook": "<b>$A$"})
FITS = {
    "delta": lambda: lc.fit_delta(BROODS, mu_from=1970),
    "alpha": lambda: lc.fit_alpha(BROODS, BASIN.passage),
    "curve": lambda: lc.fit_curve(BROODS, "ricker", stock="<b>$A$"),
    "tags": lambda: lc.fit_tags(lc.simulate_tags(seed=1)),
    "sars": lambda: lc.fit_sars(SARS, ["travel_time"], returns_through=2030),
}


@pytest.mark.filterwarnings("ignore:estimate, se, lower and upper are plain")
@pytest.mark.parametrize("name", FITS)
def test_every_fit_has_the_same_accessors(name):
    fit = FITS[name]()
    assert {"term", "estimate", "lower", "upper"} <= set(fit.tidy(0.9))
    coef = fit.coef()
    wide, narrow = (fit.confint(level).loc[coef.index].dropna() for level in (0.95, 0.5))
    assert len(wide) > 0
    assert (wide["lower"] < narrow["lower"]).all()
    assert coef[wide.index].between(wide["lower"], wide["upper"]).all()
    draws = [fit.draws(50, seed=2) for _ in range(2)]
    first, second = (one if isinstance(one, pd.DataFrame) else one.to_frame() for one in draws)
    assert len(first) == 50
    pd.testing.assert_frame_equal(first, second)
    assert list(fit.sanity()) == ["check", "ok", "message"]
    assert all(caveat in fit.summary() for caveat in fit.caveats())
    assert fit.summary().startswith("Simulated data")
    assert "<b>" not in fit._repr_html_()
    assert "SIMULATED DATA" in {text.get_text() for text in fit.plot().findobj(Text)}
