import subprocess
import sys

from rolandic.core.decoding.model import save_model
from tests.decoding.planted import fit_all, planted_data

# A process of its own has loaded nothing that an earlier test needed.
RUN = """
import gc, sys
from pathlib import Path
import numpy as np
from numba.core.dispatcher import Dispatcher
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.online.hand_learner import HandLearner
from rolandic.core.decoding.model import load_model
from rolandic.core.signal.hops import HopCutter
from rolandic.core.signal.stream import StreamInfo

def loaded():
    kernels = [item for item in gc.get_objects() if type(item) in Dispatcher.__subclasses__()]
    return set(sys.modules), sum(len(kernel.signatures) for kernel in kernels)

info = StreamInfo(name="cap", rate_hz=500, channels=[{"label": c} for c in ("C3", "C4", "Cz")])
hops = HopCutter(info).push(np.random.default_rng(0).normal(size=(12_000, 3)))
decoders = [Decoder(load_model(Path(path))) for path in sys.argv[1:]]
learner = HandLearner(info, "low", "execution")
before = loaded()
assert before[1] and "sklearn" not in sys.modules
for decoder in decoders:
    decoded = [decoder.push(hop.samples_uv[:, info.pick(decoder.channels)]) for hop in hops[:30]]
    decoder.learn(np.array([decoded[-1].features]), np.ones(1))
    decoder.restart()
for hop in hops:
    learner.add_hop(hop)
for trial in range(20):
    fit = learner.learn(learner.classes[trial % 2], 500 * trial, 500 * trial + 1000)
Decoder(fit())
assert loaded() == before, (loaded()[0] - before[0], loaded()[1], before[1])
"""


def test_nothing_is_imported_or_compiled_once_a_run_has_started(tmp_path):
    data = planted_data(rate_hz=500, channels=("C3", "C4", "Cz"), each=3)
    paths = [
        save_model(fit_all(name, data).model(name, data), tmp_path / f"{name}.json")
        for name in ("ar", "fft", "plv", "csp", "swlda", "piv", "plf")
    ]
    done = subprocess.run([sys.executable, "-c", RUN, *paths], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
