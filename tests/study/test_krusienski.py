"""The shipped protocol of Krusienski's online loop, on the simulated subject."""

from pathlib import Path

import numpy as np
import pytest

from rolandic.core import api
from rolandic.core.session.protocol import SHIPPED
from tests.commands import rolandic_json

pytestmark = pytest.mark.slow


def test_the_loop_is_a_laplacian_an_ar_spectrum_and_lms(tmp_path):
    text = (SHIPPED / "krusienski.toml").read_text("utf-8")
    assert "runs = 8\ntrials = 32" in text
    (protocol := tmp_path / "short.toml").write_text(text.replace("runs = 8", "runs = 1"), "utf-8")
    session = rolandic_json("session", protocol, "--subject", "P1", "--headless", "--seed", 1)
    (run,) = session["steps"][-1]["runs"]
    fitted, adapted = map(api.load_model, sorted(Path(run["model"]).parent.glob("*-0?.json")))

    (spectrum,) = adapted.features
    assert (spectrum.kind, spectrum.window_s, spectrum.width_hz) == ("ar", 0.4, 3)
    assert spectrum.span_s * 160 == 16  # The paper's order, at its rate.
    laplacians = [
        {label: weight for label, weight in zip(spectrum.channels, row, strict=True) if weight}
        for row in spectrum.spatial.weights
    ]
    assert laplacians == [
        {"C3": 1} | dict.fromkeys(["F3", "T7", "Cz", "P3"], -0.25),
        {"C4": 1} | dict.fromkeys(["F4", "T8", "Cz", "P4"], -0.25),
    ]
    assert adapted.features == fitted.features
    assert not np.allclose(adapted.readout.weights, fitted.readout.weights)
    assert sum(trial["adapted"] for trial in run["trials"]) > 24
    assert np.diff([trial["onset_s"] for trial in run["trials"]]) == pytest.approx(5.5, abs=0.01)
    assert run["accuracy"] > 0.8
