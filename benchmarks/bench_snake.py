"""The Snake study file of an earlier release, by that release's code and by today's, from the command line.

It needs the public files in `data` of the folder that LIFECYCLE_DATA names, an idle machine, and about 20 minutes.
`quick` leaves out the three further fits that compare the samplers.
"""

import json
import tempfile
from pathlib import Path

from bench_study import ready, timed
from released import ROOT, released_code

COMMIT = "6531ec3"
ACTION = "share_barged = 0.8"
# The study's main fit alone, as a program that either release can run. It is charged for compiling too.
FIT = """
import json, sys, time, warnings
import lifecycle as lc

warnings.simplefilter("ignore")
saved = lc.load_fit(sys.argv[1])
names = ("years", "age_sample_size", "oldest_age", "success")
options = {name: getattr(saved.asked, name) for name in names} | json.loads(sys.argv[2])
cpu = time.process_time()
tables = saved.data.tables
fit = lc.fit_basin(tables["returns"], tables["covariates"], sampler=saved.sampler.model_dump(), **options)
cpu = time.process_time() - cpu
found = {"cpu_seconds": cpu, "converged": fit.converged, "slowest": fit.diagnostics.slowest}
found["ess_per_cpu_second"] = fit.diagnostics.ess / cpu
found["of_slowest_term"] = fit.tidy()["ess"].min() / cpu
print(json.dumps(found))
"""


def sampling(released: Path, saved: Path) -> dict:
    """Effective draws per CPU second: of the slowest term or state, and of the slowest basin-wide term."""
    sides = {
        "baseline": (released, {}),
        "pooled": (ROOT, {"errors": "pooled"}),
        "by_stock": (ROOT, {"errors": "by-stock"}),
    }
    found = {
        name: json.loads(timed(code, "-c", FIT, saved, json.dumps(options)).output)
        for name, (code, options) in sides.items()
    }
    for name in ("pooled", "by_stock"):
        found[f"{name}_ratio"] = found[name]["ess_per_cpu_second"] / found["baseline"]["ess_per_cpu_second"]
    return found


def measure(quick: bool) -> dict:
    with released_code(COMMIT) as released, tempfile.TemporaryDirectory() as folder:
        data = ready(released)
        study = released / "analyses/snake_hydrosystem/study.toml"
        run = ("-m", "lifecycle", "run", study, "--data", data, "--out")
        baseline = timed(released, *run, Path(folder, "released"))
        first = timed(ROOT, *run, Path(folder, "today"))
        text = study.read_text(encoding="utf-8")
        assert ACTION in text
        study.write_text(text.replace(ACTION, "share_barged = 0.7"), encoding="utf-8")
        second = timed(ROOT, *run, Path(folder, "today"))
        found = {
            "ratio": baseline.seconds / first.seconds,
            "seconds": first.seconds,
            "baseline_seconds": baseline.seconds,
            "cpu_seconds": first.cpu_seconds,
            "baseline_cpu_seconds": baseline.cpu_seconds,
            "second_run_seconds": second.seconds,
            "second_run_share": second.seconds / first.seconds,
        }
        print(found, flush=True)
        if quick:
            return found
        return found | sampling(released, Path(folder, "released/saved/basin-beverton-holt.npz"))
