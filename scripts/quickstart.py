"""Set up a virtual environment, then run the demonstration or the tests. Needs only Python.

python scripts/quickstart.py demo [--out DIR]
python scripts/quickstart.py test [pytest options]

The environment is .venv in the project folder, or the folder that LIFECYCLE_VENV names.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("salmon-lifecycle needs Python 3.11 or newer.")
    if not arguments or arguments[0] not in ("demo", "test"):
        sys.exit(__doc__)
    task, rest = arguments[0], arguments[1:]
    home = Path(os.environ.get("LIFECYCLE_VENV", ROOT / ".venv")).resolve()
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(home, with_pip=True)

    print(f"Installing into {home}", flush=True)
    target = ".[test]" if task == "test" else "."
    if failed := subprocess.call([python, "-m", "pip", "install", "--quiet", "--editable", target], cwd=ROOT):
        return failed
    if task == "test":
        return subprocess.call([python, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *rest], cwd=ROOT)
    return subprocess.call([python, "-m", "lifecycle", "demo", "--out", "out", *rest])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
