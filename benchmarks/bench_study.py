"""The released Columbia study, from the command line with default settings, by today's code and by the released.

It needs the public files in `data` of the folder that LIFECYCLE_DATA names, and an idle machine. Where the system
allows, both sides are held to the same two cores.
"""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple

from released import ROOT, released_code


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float  # of every process; Windows does not report it


def _run(code: Path, *arguments: object) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "lifecycle", *map(str, arguments)]
        start, before = time.perf_counter(), os.times()
        done = subprocess.run(command, cwd=folder, env={**os.environ, "PYTHONPATH": str(code)}, capture_output=True)
        seconds, after = time.perf_counter() - start, os.times()
    if done.returncode:
        raise SystemExit(done.stderr.decode(errors="replace"))
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return Timing(seconds, used)


def measure(quick: bool) -> dict[str, float]:
    data = (Path(os.environ.get("LIFECYCLE_DATA", ROOT.parent / "shared")) / "data").resolve()
    if not data.is_dir():
        raise SystemExit(
            "This benchmark needs the Columbia files. Set LIFECYCLE_DATA to the folder above their `data`."
        )
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with released_code() as released:
        run = ("run", released / "analyses/columbia_chinook/study.toml", "--data", data, "--out", "results")
        for code in (released, ROOT):  # an install would have compiled them
            compileall.compile_dir(code / "lifecycle", quiet=1)
        turns = [(_run(released, *run), _run(ROOT, *run)) for _ in range(1 if quick else 3)]
    baseline, ours = zip(*turns, strict=True)
    ratios = [theirs.seconds / mine.seconds for theirs, mine in turns]
    return {
        "ratio": median(ratios),
        "worst_ratio": min(ratios),
        "seconds": median(one.seconds for one in ours),
        "baseline_seconds": median(one.seconds for one in baseline),
        "cpu_seconds": median(one.cpu_seconds for one in ours),
        "baseline_cpu_seconds": median(one.cpu_seconds for one in baseline),
    }
