"""Prints the table in docs/performance.md: `python -m benchmarks [NAME]... [--data DIR]`."""

import argparse
import importlib
from pathlib import Path

NAMES = ("runs", "battery_dispatch", "thermostat", "allocation", "reading", "node")

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
parser.add_argument("--data", type=Path, help="the real data sets, as in docs/validation.md")
options = parser.parse_args()

print("| What | Measured | Target |\n|---|---|---|")
for name in options.names or NAMES:
    module = importlib.import_module(f"benchmarks.{name}")
    for figure in module.measure(options.data and options.data.resolve()):
        value, target = figure["value"], figure["target"] or ""
        shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        target = target if isinstance(target, str) else f"<= {target}"
        print(f"| {figure['name']} | {shown} {figure['unit']} | {target} |", flush=True)
