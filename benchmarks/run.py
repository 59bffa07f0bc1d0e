"""Run one benchmark: python benchmarks/run.py NAME [--json] [--quick].

Each bench_NAME.py has `measure(quick)`, which returns its figures as a dict.
"""

import argparse
import contextlib
import importlib
import json
import sys
from pathlib import Path


def main() -> None:
    names = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description="Measure speed, memory or statistical calibration.")
    parser.add_argument("name", choices=names)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--quick", action="store_true", help="a smaller run, not for quoting")
    args = parser.parse_args()
    with contextlib.redirect_stdout(sys.stderr):
        result = importlib.import_module(f"bench_{args.name}").measure(args.quick)
    print(json.dumps(result, indent=None if args.json else 2))


if __name__ == "__main__":
    main()
