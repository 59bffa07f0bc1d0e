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
    output: bytes


def timed(code: Path, *arguments: object) -> Timing:
    """One run of Python, with the package in `code`."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *map(str, arguments)]
        start, before = time.perf_counter(), os.times()
        done = subprocess.run(command, cwd=folder, env={**os.environ, "PYTHONPATH": str(code)}, capture_output=True)
        seconds, after = time.perf_counter() - start, os.times()
    if done.returncode:
        raise SystemExit(done.stderr.decode(errors="replace"))
    used = after.children_user + after.children_system - before.children_user - before.children_system
    return Timing(seconds, used, done.stdout)


def ready(released: Path) -> Path:
    """Put both sides on the same footing, and find the folder of the public files."""
    data = (Path(os.environ.get("LIFECYCLE_DATA", ROOT.parent / "shared")) / "data").resolve()
    if not data.is_dir():
        raise SystemExit("This benchmark needs the public files. Set LIFECYCLE_DATA to the folder above their `data`.")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    for code in (released, ROOT):  # an install would have compiled them
        compileall.compile_dir(code / "lifecycle", quiet=1)
    return data


def measure(quick: bool) -> dict[str, float]:
    with released_code() as released:
        study = released / "analyses/columbia_chinook/study.toml"
        run = ("-m", "lifecycle", "run", study, "--data", ready(released), "--out", "results")
        turns = [(timed(released, *run), timed(ROOT, *run)) for _ in range(1 if quick else 3)]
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
