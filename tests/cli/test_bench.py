import subprocess
import sys

import pytest

from tests.commands import rolandic_json

pytestmark = pytest.mark.slow

COUNT_WORK_IN_HOPS = """
import sys
from numba.core import event
from rolandic.core.session.link import Link
from rolandic.core.session.settings import RunSettings
from rolandic.core.process import execute
from rolandic.core.session.updates import Started, Tick

def watch(update):
    global before, after
    if isinstance(update, Started):
        before = set(sys.modules)
        event.register("numba:compiler_lock", listener)
    elif isinstance(update, Tick):
        after = set(sys.modules), len(listener.buffer)

listener = event.RecordingListener()
task = {"kind": sys.argv[1], "trials": 3}
execute(RunSettings(model=sys.argv[2], task=task, seed=1), Link(watch))
print(sorted(after[0] - before), after[1])
"""


def test_bench_times_the_profiles_stream():
    result = rolandic_json("bench", "--profile", "openbci-cyton")
    assert (result["n_channels"], result["rate_hz"]) == (8, 250)
    assert 0 < result["hop_us"]["p50"] <= result["hop_us"]["p99"]
    assert result["keeps_up"] == (result["hop_us"]["p99"] < 25_000)
    assert result["real_time_factor"] > 0


@pytest.mark.parametrize(
    ("task", "model"), [("cursor", None), ("cursor", "prior"), ("hand", "none")]
)
def test_nothing_is_imported_or_compiled_once_a_run_has_started(sim_model, task, model):
    command = [sys.executable, "-c", COUNT_WORK_IN_HOPS, task, model or sim_model]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout.strip() == "[] 0", done.stderr
