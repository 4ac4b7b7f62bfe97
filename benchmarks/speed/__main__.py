"""Rolandic's speed beside its peers: python -m benchmarks.speed [PART...]

Run it on an otherwise idle computer, with the `benchmarks` extra installed. The parts that draw
need a display. All parts take about 40 minutes.
"""

import os
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from rolandic.app.gui.probe import display_problem

PARTS = (
    "hop",
    "latency",
    "drawing",
    "long_runs",
    "start_up",
    "waiting",
    "wide_stream",
    "evaluation",
    "viewer",
)
DRAWING = {"latency", "drawing", "start_up", "viewer"}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {unknown.pop()}. Choose from {', '.join(PARTS)}.")
    if DRAWING & {*(sys.argv[1:] or PARTS)} and display_problem():
        sys.exit(
            f"These need a display: {', '.join(sorted(DRAWING))}. `rolandic doctor` says more."
        )
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            os.environ["ROLANDIC_DATA"] = folder
            import_module(f"benchmarks.speed.{part}").measure(Path(folder))
