from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from rolandic.core.analysis.diagnostics import diagnose
from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.decoding.methods.manual import Cell, CellMap, manual_decoder
from rolandic.core.decoding.model import load_model
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.errors import InputError
from rolandic.core.scoring.r_squared import r_squared
from tests.commands import rolandic_json
from tests.decoding.planted import decode_trials, planted_data, planted_recording
from tests.reports.pages import Page


def calibrated(recording, decoder, **settings):
    settings = CalibrationSettings(classes="left,right", decoder=decoder, compare=(), **settings)
    return calibrate([recording], settings)


def strongest(found, count):
    places = np.unravel_index(np.argsort(-np.abs(found.r2), axis=None)[:count], found.r2.shape)
    return [Cell(found.channels[c], found.freqs_hz[f]) for c, f in zip(*places, strict=True)]


def test_the_model_reads_just_the_chosen_cells_and_scores_as_the_preview_did():
    calibration = calibrated(planted_recording(each=12), "manual:c3@12+C4@10")
    assert calibration.usable and calibration.optimistic and "optimistic" in calibration.verdict
    names = calibration.model.input_names()
    assert [("C3" in name, "12" in name) for name in names] == [(True, True), (False, False)]
    preview = calibration.mapped.score([Cell("C3", 12), Cell("C4", 10)])
    assert (preview.score.accuracy, preview.passes_threshold) == (calibration.accuracy, True)
    online = decode_trials(Decoder(calibration.model), calibration.data)
    chosen = [np.mean([hop.control for hop in trial]) > 0 for trial in online]
    assert np.mean(chosen == calibration.data.labels) > 0.9


@pytest.mark.parametrize("window_s", [None, 0.8])
def test_a_cell_of_the_reports_map_has_the_r2_of_the_decoders_feature(window_s):
    recording = planted_recording(channels=("C3", "C4", "Fp1", *(f"E{n}" for n in range(7))))
    calibration = calibrated(recording, "manual:C4@11", window_s=window_s)
    data, found = calibration.data, diagnose(calibration.mapped).map
    means = np.array([trial.mean() for trial in data.values(calibration.model.features)])
    shown = found.r2[found.channels.index("C4"), found.freqs_hz.index(11)]
    assert shown == pytest.approx(r_squared(means, data.labels))
    assert found is calibration.mapped.without(["Oz"]).map
    assert "E0" not in calibration.mapped.without(["E0"]).map.channels


def test_reaching_high_gamma_leaves_the_rhythms_cells_as_they_are():
    data = planted_data(channels=("C3", "C4"), rate_hz=1000, each=3)
    low, whole = CellMap.of(data), CellMap.of(data, gamma=True)
    assert whole.freqs_hz[-1] == 170 and whole.r2[:, :20] == pytest.approx(low.r2[:, ::2])


def test_the_best_cells_of_noise_score_well_but_are_not_usable():
    channels = tuple(f"E{n}" for n in range(32))
    recording = planted_recording(channels=channels, each=12)
    labels = np.random.default_rng(0).permutation([m.label for m in recording.markers])
    markers = [m.replace(label=str(new)) for m, new in zip(recording.markers, labels, strict=True)]
    shuffled = replace(recording, markers=tuple(markers))
    found = calibrated(shuffled, "manual:E0@12").mapped.map
    calibration = calibrated(shuffled, manual_decoder(strongest(found, 5)))
    assert calibration.p_value < 0.05
    assert not calibration.usable and not calibration.model.origin.usable


@pytest.mark.parametrize(
    ("decoder", "settings", "named"),
    [
        ("manual:C3", {}, "C3@12"),
        ("manual:C3@12+C4", {}, "C3@12"),
        ("manual:Oz@12", {}, "Oz"),
        ("manual:C3@120", {}, "120"),
        ("manual:C3@12", {"without": ["c3"]}, "C3"),
        ("csp", {"without": ["Oz"]}, "without="),
    ],
)
def test_a_wrong_choice_is_refused_by_name(decoder, settings, named):
    with pytest.raises(InputError, match=named):
        calibrated(planted_recording(), decoder, **settings)


def test_the_command_says_optimistic_and_does_without_a_bad_electrode(public_data):
    done = rolandic_json(
        *("calibrate", public_data / "eegmmidb/S007/S007R04.edf", "--classes", "T1=left,T2=right"),
        *("--decoder", "manual:C3@14+C4@26", "--without", "Cz"),
    )
    assert done["optimistic"] and "Held-out accuracy, optimistic" in Page(done["report"]).text
    assert "Cz" not in load_model(Path(done["model"])).channels
