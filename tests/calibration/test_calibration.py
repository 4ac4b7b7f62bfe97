"""What a calibration claims, what it leaves out, and what it warns of."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from rolandic.core import api
from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
from rolandic.core.calibration.validation import cross_validate, score_controls
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.methods.registry import find_decoder
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.decoding.prior.prior import load_prior, save_prior
from rolandic.core.decoding.readout import nearest_class
from rolandic.core.errors import InputError
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.signal.inputs import Chunk
from tests.decoding.planted import USUAL, mean_controls, planted_data, planted_recording

pytestmark = pytest.mark.slow

ENDS = np.array([[-1.0], [1.0]])


def person(*classes, **settings):
    return planted_recording(*classes, **{"channels": USUAL} | settings)


def calibrated(*recordings, **settings):
    return calibrate(recordings, CalibrationSettings(**{"compare": ()} | settings))


def with_values(recording, values):
    return replace(recording, read=lambda a, b: Chunk(values[a:b], np.arange(a, b) / 160))


def values_of(recording):
    return recording.read(0, recording.n_samples).values.copy()


def without_imagery(*classes, **settings):
    recording = person(*classes, **settings)
    white = np.random.default_rng(5).normal(0, 5, values_of(recording).shape)
    return with_values(recording, signal.lfilter([1], [1, -0.8], white, axis=0))


def warned(calibration, *named):
    return any(all(name in warning for name in named) for warning in calibration.warnings)


def accuracy_on(model, data):
    chosen = nearest_class(mean_controls(Decoder(model), data), model.positions)
    return np.mean(chosen == data.labels)


def test_a_clear_effect_is_usable_with_no_warning_and_progress_only_rises():
    shares = []
    result = calibrate([person()], CalibrationSettings(), lambda _, done: shares.append(done))
    assert (result.usable, result.chance, result.n_trials, result.warnings) == (True, 0.5, 16, ())
    assert 0.5 < result.interval[0] < result.accuracy <= result.interval[1]
    assert list(result.compared) == ["auto", "csp", "ar", "plv"]
    assert shares == sorted(shares) and shares[-1] == 1


@pytest.mark.parametrize("prior", [None, "none"])
def test_at_chance_it_says_so_and_still_saves_a_model_that_suits_most_people(prior):
    result = calibrated(without_imagery(), prior=prior)
    assert not result.usable and result.model.origin.usable is False
    assert "usable" not in result.verdict and "most people" in result.verdict
    assert accuracy_on(result.model, planted_data(channels=USUAL, seed=1)) >= 0.85


@pytest.mark.parametrize(("decoder", "shuffles", "most"), [("fft", 1000, 50), ("auto", 40, 5)])
def test_shuffled_labels_are_seldom_called_usable(decoder, shuffles, most):
    """The rate is near 4 %. Twice that passes with a probability under 0.001."""
    data, rng = planted_data(channels=USUAL[:4], each=12), np.random.default_rng(0)
    trainer = find_decoder(decoder)(data, DecoderSettings())
    labels = (rng.permutation(data.labels) for _ in range(shuffles))
    scores = [score_controls(cross_validate(trainer, y, ENDS), y, ENDS) for y in labels]
    assert sum(score.significant for score in scores) <= most


def test_uneven_classes_are_weighed_equally():
    recording = person(each=15)
    rights = [marker for marker in recording.markers if marker.label == "right"]
    markers = tuple(
        marker for marker in recording.markers if marker not in rights[::3] + rights[1::3]
    )
    result = calibrated(replace(recording, markers=markers))
    assert result.confusion.sum(axis=1).tolist() == [15, 5]
    assert result.usable and "equally" in result.verdict
    assert accuracy_on(result.model, planted_data(channels=USUAL, seed=1)) >= 0.9


def test_five_classes():
    result = calibrated(person(tuple("abcde"), each=6), classes="a,b,c,d,e")
    assert (result.chance, result.confusion.shape, result.usable) == (0.2, (5, 5), True)
    assert result.accuracy >= 0.8


def test_days_at_two_rates_make_a_model_for_a_third():
    days = person(each=4), person(each=4, rate_hz=500, seed=1)
    result = calibrated(*days, rate_hz=250)
    assert (result.n_trials, result.model.rate_hz) == (16, 250)
    assert warned(result, "planted.xdf", "500", "250")
    assert accuracy_on(result.model, planted_data(channels=USUAL, rate_hz=250, seed=2)) >= 0.9


def test_trials_with_artefacts_and_dead_channels_are_left_out_and_counted():
    recording = person()
    values = values_of(recording)
    for marker in recording.markers[4:10:3]:
        values[marker.row + 120 :][:60] += 2000 * np.sin(np.arange(60) / 6)[:, None]
    values[:, USUAL.index("P4")] = 0
    result = calibrated(with_values(recording, values))
    assert (result.n_trials, result.n_set_aside, list(result.bad_channels)) == (14, 2, ["P4"])
    assert warned(result, "2 of 16", "movement") and "P4" not in result.model.channels


def following_the_cues(channel, wave):
    recording = without_imagery(channels=(*USUAL, channel), each=12)
    assert not calibrated(recording).warnings
    values = values_of(recording)
    for marker in recording.markers:
        values[marker.row + 1 :][:240, -1] += wave * (marker.label == "left")
    return calibrated(with_values(recording, values))


def doubted(result, *words):
    usable = result.usable or result.model.origin.usable
    return not usable and all(word in result.verdict for word in ("not usable", *words))


def test_eyes_that_follow_the_cues_are_warned_of():
    assert warned(following_the_cues("F7", np.full(240, 25.0)), "eyes", "F7")


def test_muscle_that_follows_the_cues_is_not_usable():
    wave = 8 * np.sin(2 * np.pi * 41 * np.arange(240) / 160)
    assert doubted(following_the_cues("T7", wave), "muscle", "T7")


def test_a_headband_is_not_usable_whatever_its_score():
    result = calibrated(person(channels=("TP9", "AF7", "AF8", "TP10")))
    assert result.p_value < 0.05 and doubted(result, "eyes", "C3")


@pytest.mark.parametrize(("label", "words"), [("stimulation",) * 2, ("BAD", "artefacts")])
def test_stimulated_trials_or_too_few_clean_ones_are_not_usable(label, words):
    recording = person()
    spoilt = recording.markers[: 8 if label == "BAD" else 1]
    markers = (*recording.markers, *(m.replace(label=label, row=m.row + 1) for m in spoilt))
    recording = replace(recording, markers=tuple(sorted(markers, key=lambda m: m.row)))
    result = calibrated(recording, classes="left,right")
    assert result.p_value < 0.05 and doubted(result, words)


def test_swapped_leads_are_not_usable(public_data):
    raw = api.to_mne(public_data / "eegmmidb/S007/S007R04.edf")
    raw.rename_channels({"C3": "C4", "C4": "C3"})

    def on(channels):
        return calibrated(api.from_mne(raw), classes="T1=left,T2=right", channels=channels)

    for channels in (None, ("C3", "CP3", "CP4")):
        result = on(channels)
        assert result.p_value < 0.05 and doubted(result, "C3", "swapped")
    assert "swapped" not in on(("CP3", "CP4")).verdict  # It reads neither of those leads.


def test_classes_in_blocks_are_not_usable():
    recording = person()
    markers = [
        m.replace(label="left" if i < 8 else "right") for i, m in enumerate(recording.markers)
    ]
    assert doubted(calibrated(replace(recording, markers=tuple(markers))), "blocks")


def test_the_shipped_prior_is_left_out_for_the_files_that_trained_it(public_data):
    path = next(public_data.rglob("S007R04.edf"))
    default, without = (
        api.calibrate([path], classes="T1=left,T2=right", prior=prior) for prior in (None, "none")
    )
    assert (default.accuracy, default.warnings) == (without.accuracy, without.warnings)
    assert default.model.readout == without.model.readout
    assert default.model.origin.trained_on == without.model.origin.trained_on


def test_a_named_prior_is_left_out_if_it_has_seen_the_recording_and_refused_if_unfit(tmp_path):
    recording = person()
    seen = load_prior().replace(trained_on=[fingerprint(recording)])
    path = str(save_prior(seen, tmp_path / "prior.json"))
    result = calibrated(recording, prior=path)
    assert warned(result, path, "planted.xdf")
    assert result.model.readout == calibrated(recording, prior="none").model.readout
    assert result.model.readout != calibrated(recording).model.readout
    path = str(save_prior(load_prior(), tmp_path / "unseen.json"))
    with pytest.raises(InputError, match=r"unseen\.json.*left.*right"):
        calibrated(person(("hands", "feet")), prior=path)
    with pytest.raises(InputError, match=r"csp.*unseen\.json.*auto"):
        calibrated(recording, prior=path, decoder="csp")


def test_too_few_trials_and_a_repeated_recording_are_refused():
    with pytest.raises(InputError, match=r"4 left.*4 right.*5"):
        calibrated(person(each=4))
    with pytest.raises(InputError, match=r"planted\.xdf.*planted\.xdf"):
        calibrated(person(), person())


def test_a_cut_filtered_and_rounded_copy_is_refused_and_another_run_is_not():
    first, band = person(), signal.butter(2, (8, 30), "bandpass", fs=160)
    values = signal.lfilter(*band, values_of(first)[100:, 1:], axis=0).round(1)
    copy = replace(
        with_values(first, values),
        info=first.info.replace(channels=first.info.channels[1:]),
        n_samples=len(values),
        markers=tuple(marker.replace(row=marker.row - 100) for marker in first.markers[:6]),
    )
    with pytest.raises(InputError, match=r"planted\.xdf.*planted\.xdf"):
        calibrated(first, copy)
    assert calibrated(first, person(seed=1)).n_trials == 32


def test_what_a_file_marks_as_bad_is_left_out():
    recording = person()
    cues = recording.markers
    noisy = cues[0].replace(label="BAD_noise", duration_s=(cues[2].row - cues[0].row) / 160)
    pop = noisy.replace(row=cues[5].row + 160, duration_s=0)
    marked = replace(recording, markers=(noisy, *cues[:6], pop, *cues[6:]), marked_bad=("Cz",))
    result = calibrated(marked)
    assert (result.n_trials, result.n_set_aside) == (13, 3)
    assert "Cz" in calibrated(recording).model.channels and "Cz" not in result.model.channels
    assert warned(result, "3 of 16", "marked") and warned(result, "Cz")
    picked = calibrated(marked, channels=("C3", "cz"))
    assert "Cz" not in picked.data.channels and warned(picked, "Cz")
    with pytest.raises(InputError, match="marked as bad"):
        calibrated(marked, channels=["Cz"])


def test_a_class_that_looks_misspelt_is_warned_of():
    assert warned(calibrated(person(), classes="left=lfet,right"), '"lfet"', '"left"')
    assert not warned(calibrated(person(), classes="left=tongue,right"), "tongue")
