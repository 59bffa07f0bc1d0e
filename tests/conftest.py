import os
from pathlib import Path

import pytest
from click.testing import CliRunner

ROOT = Path(__file__).resolve().parent.parent

# The tests already run on every core, so a run starts no workers unless it is told to.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "LOKY_MAX_CPU_COUNT"):
    os.environ.setdefault(name, "1")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("LIFECYCLE_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder that holds data/ and reference/."""
    folder = Path(os.environ.get("LIFECYCLE_DATA", ROOT.parent / "shared"))
    if not ((folder / "data").is_dir() and (folder / "reference").is_dir()):
        pytest.skip("the public data files are not here; set LIFECYCLE_DATA to their folder")
    return folder.resolve()


@pytest.fixture(scope="session")
def cli():
    """Run the command line in this process; a traceback fails the test."""
    from lifecycle.cli import main

    return lambda *args: CliRunner().invoke(main, [str(arg) for arg in args], catch_exceptions=False)
