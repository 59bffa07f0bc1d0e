"""The released code, to measure today's against."""

import io
import subprocess
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "0888c63"
ROOT = Path(__file__).resolve().parent.parent


@contextmanager
def released_code(commit: str = COMMIT) -> Iterator[Path]:
    """A temporary folder that holds the released tree. Run Python with it as PYTHONPATH, from outside this checkout."""
    found = subprocess.run(["git", "-C", ROOT, "archive", "--format=zip", commit], capture_output=True)
    if found.returncode:
        raise SystemExit(f"This benchmark needs commit {commit}. Run it in a git clone with the whole history.")
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(found.stdout)).extractall(folder)
        yield Path(folder)
