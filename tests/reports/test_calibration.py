import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.reports.calibration import calibration_plots, write_calibration_report
from rolandic.core.signal.stream import ChannelKind
from tests.decoding.planted import CAP, planted_recording
from tests.reports.pages import HOSTILE, Page

SCALP = "r² on the scalp"


def calibrated(classes=("left", "right"), decoder="auto", kind=ChannelKind.EEG, **planted):
    recording = planted_recording(classes, **planted)
    info = recording.info.replace(channels=[c.replace(kind=kind) for c in recording.info.channels])
    settings = CalibrationSettings(classes=",".join(classes), decoder=decoder, compare=())
    return calibrate([replace(recording, info=info)], settings)


def test_the_verdict_comes_first_and_names_from_files_stay_text(tmp_path):
    calibration = calibrated(("left", HOSTILE), channels=(HOSTILE, *CAP[1:]))
    model = calibration.model.with_origin(subject=HOSTILE, simulated=True)
    calibration = replace(calibration, model=model, warnings=(HOSTILE + " is loose",))
    page = Page(write_calibration_report(calibration, tmp_path / "page.html"))
    assert page.text.startswith(f"Calibration: {HOSTILE} left against {HOSTILE}")
    order = [
        "Better than chance Simulated",
        calibration.verdict,
        calibration.cues.text,
        "is loose",
        *page.figures,
    ]
    places = [page.text.index(words) for words in order]
    assert places == sorted(places)
    assert len(page.figures) == 7 and SCALP in page.figures


@pytest.mark.parametrize(
    ("settings", "has_scalp"),
    [
        ({"channels": ("C3", "C4"), "decoder": "plv", "rate_hz": 125}, True),
        ({"classes": tuple("abcdefg"), "channels": tuple(map(str, range(256))), "each": 5}, False),
        ({"kind": ChannelKind.ECOG, "rate_hz": 1200, "band_hz": (110, 140)}, False),
    ],
    ids=["two channels", "seven classes on 256 numbered channels", "a grid with names like C3"],
)
def test_only_electrodes_on_the_scalp_are_drawn_on_a_head(settings, has_scalp):
    calibration = calibrated(**{"decoder": "csp"} | settings)
    titles = [plot.title for plot in calibration_plots(calibration)]
    assert (SCALP in titles, len(titles)) == (has_scalp, 6 + has_scalp)


def test_threads_draw_the_same_figures_and_leave_the_users_style_alone():
    calibration = calibrated(channels=("C3", "C4"), decoder="csp")
    with matplotlib.rc_context({"font.size": 30}), ThreadPoolExecutor(2) as threads:
        first, second = threads.map(calibration_plots, [calibration] * 2)
        assert matplotlib.rcParams["font.size"] == 30
    assert first == second


def test_the_consoles_figures_are_dark_and_say_the_same():
    def brightness(plot):
        return np.median(imread(io.BytesIO(plot.png))[..., :3])

    calibration = calibrated(channels=("C3", "C4"), decoder="csp")
    lights, darks = calibration_plots(calibration), calibration_plots(calibration, dark=True)
    for light, dark in zip(lights, darks, strict=True):
        assert brightness(dark) < 0.3 and brightness(light) > 0.8
        assert dark.caption == light.caption
