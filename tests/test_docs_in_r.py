"""The manual's R lines run in R, against our output, and give what the manual says that they give."""

import os
import re
import sysconfig

import pandas as pd
import pytest

import lifecycle as lc

STUDY = """version = 2
title = "Simulated"
broods = { file = "broods.csv" }
passage.simulated = { file = "passage.csv" }
[delta.main]
mu_from = 1970
"""


@pytest.fixture(scope="module")
def basin():
    return lc.simulate_basin(seed=1, upriver=2, downriver=2)


def test_every_r_block_runs(run_r, root, basin, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)
    basin.broods.to_csv(tmp_path / "broods.csv", index=False)
    basin.passage.to_csv(tmp_path / "passage.csv", index=False)
    (tmp_path / "study.toml").write_text(STUDY)
    pages = [root / "README.md", *root.glob("docs/**/*.md"), *root.glob("analyses/*/README.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    blocks = sorted(
        re.findall(r"^```[rR]\n(.*?)^```", text, re.DOTALL | re.MULTILINE), key=lambda b: "system2" not in b
    )
    checks = """
    broods <- read.csv("results/tables/broods.csv")
    stopifnot(is.logical(broods$simulated), is.numeric(mortality$total))
    cat("\\n", nrow(broods[broods$simulated == TRUE, ]), sum(estimates$estimate[estimates$term == "mu"]))
    """
    rows, mu = run_r("\n".join([*blocks, checks]), tmp_path).split()[-2:]
    assert int(rows) == len(basin.broods)
    assert float(mu) == pytest.approx(
        lc.fit_delta(basin.broods, mu_from=1970).tidy().query("term == 'mu'").estimate.sum()
    )


def test_the_same_steps_give_the_same_numbers(run_r, root, basin, tmp_path):
    page = (root / "docs/reference/coming-from-r.md").read_text(encoding="utf-8")
    delta, ricker = re.findall(r"^\| `(lm\(.*?)`", page, re.MULTILINE)
    (correlation,) = re.findall(r"^\| `(cor.test.*?)`", page, re.MULTILINE)
    broods = basin.broods.dropna(subset="recruits")
    broods.to_csv(tmp_path / "broods.csv", index=False)
    code = f"""
    d <- transform(read.csv("broods.csv"), R = recruits, S = spawners, x = spawners, y = recruits)
    d$year <- factor(d$brood_year)
    d$mu <- factor(ifelse(d$region == "upriver" & d$brood_year >= 1970, d$brood_year, 0))
    delta <- with(d, {delta})
    one <- d[d$stock == d$stock[1], ]
    ricker <- with(one, {ricker})
    found <- c(-coef(delta)["mu1980"], sigma(delta), BIC(delta), exp(coef(ricker)[1]), AIC(ricker))
    cat(format(c(found, with(one, {correlation})$p.value), digits = 12))
    """
    one = pd.DataFrame(broods[broods["stock"] == broods["stock"].iloc[0]])
    fit, curve = lc.fit_delta(broods.drop(columns="dams", errors="ignore"), mu_from=1970), lc.fit_curve(one)
    mu = fit.tidy(plain=True).query("term == 'mu' and brood_year == 1980")["estimate"].item()
    ours = [mu, fit.sigma, fit.bic, curve.alpha, curve.aic, lc.correlate(one, "spawners", "recruits").p]
    assert list(map(float, run_r(code, tmp_path).split())) == pytest.approx(ours)
