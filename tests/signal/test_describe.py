import numpy as np
import pytest

from rolandic.core.errors import InputError
from rolandic.core.signal.channels import electrode_positions, scalp_positions
from rolandic.core.signal.describe import describe_stream
from rolandic.core.signal.stream import ChannelKind, StreamOverrides
from tests.io.made import LABELS, eeg


def describe(labels=LABELS, values=None, types=None, units=None, rate_hz=250, **overrides):
    return describe_stream(
        "amp",
        rate_hz,
        len(labels) if labels else values.shape[1],
        labels=labels,
        types=types,
        units=units,
        overrides=StreamOverrides(**overrides),
        first_values=values,
    )


def test_electrodes_get_their_standard_names():
    info, warnings = describe(["c3", "EEG C4-REF", "Fc5.", "T3", "FP1"])
    assert (info.signal_labels, warnings) == (("C3", "C4", "FC5", "T7", "Fp1"), ())


def test_channels_without_labels_are_numbered_and_never_guessed():
    info, _ = describe(None, eeg())
    assert (info.signal_labels, info.labelled) == (("Ch1", "Ch2", "Ch3"), False)


def test_an_ecog_grid_keeps_all_of_its_contacts():
    info, warnings = describe(None, 5 * eeg(1200, 60), types=["ECoG"] * 60, rate_hz=1200)
    assert [channel.kind for channel in info.channels] == [ChannelKind.ECOG] * 60
    assert not warnings


def test_the_sockets_of_a_biosemi_bank_are_not_places_on_the_scalp():
    sockets = [f"{bank}{number}" for bank in "ABCD" for number in range(1, 33)]
    info, warnings = describe([*sockets, "EXG1", "Status"])
    assert len(info.signal_labels) == 128
    assert not electrode_positions(info.signal_labels)
    assert "montage=" in warnings[0]


def test_two_spellings_of_one_electrode_stay_apart():
    info, warnings = describe(["T3", "T7", "C3"])
    assert info.signal_labels == ("T7", "T7-2", "C3")
    assert "T7-2" in warnings[0]


@pytest.mark.parametrize(
    "label", ["Timestamp", "COUNTER", "Interpolate", "AccX", "ECG ECG1", "STI 014", "EMG_left"]
)
def test_a_label_outweighs_a_type_of_eeg(label):
    info, _ = describe([*LABELS, label], types=["EEG"] * 4)
    assert info.signal_labels == LABELS


@pytest.mark.parametrize(
    "extra",
    [
        np.arange(1000) % 256,
        np.arange(1000) // 2 % 100,
        1.7e9 + np.arange(1000) / 250,
        1.7e9 + np.arange(1000) // 25 / 10,
        np.arange(1000) // 100 % 3,
    ],
)
def test_an_unlabelled_counter_clock_or_marker_channel_is_found_by_its_values(extra):
    info, _ = describe(None, np.column_stack([extra, eeg()]), montage=LABELS)
    assert (info.signal_labels, info.signal_columns) == (LABELS, (1, 2, 3))


def test_drift_whole_counts_and_a_dead_electrode_are_still_signal():
    values = eeg().round()
    values[:, 0] += 10 * np.arange(1000)
    values[:, 1] = 0
    assert len(describe(None, values)[0].signal_labels) == 3


def test_a_montage_can_leave_a_channel_out_and_must_fit():
    assert describe(None, eeg(), montage=("c3", "-", "c4"))[0].signal_labels == ("C3", "C4")
    with pytest.raises(InputError, match=r"montage.* 2 .*amp.* 3 "):
        describe(montage=("C3", "C4"))


@pytest.mark.parametrize("offset_uv", [0, 250_000])
@pytest.mark.parametrize(("true_unit", "scale"), [("uV", 1), ("mV", 1e3), ("V", 1e6)])
@pytest.mark.parametrize("stated", ["uV", "mV", "V"])
def test_a_wrong_unit_is_put_right_with_a_warning(stated, true_unit, scale, offset_uv):
    hum_uv = 3000 * np.sin(2 * np.pi * 50 * np.arange(1000) / 250)[:, None]
    values = (eeg() + hum_uv + offset_uv) / scale
    info, warnings = describe(values=values, units=[stated] * 3)
    assert {channel.uv_per_unit for channel in info.channels} == {scale}
    assert bool(warnings) == (stated != true_unit)


def test_a_unit_that_is_put_right_is_put_right_for_the_muscles_too():
    labels, units = [*LABELS, "EMG", "ECG"], [*["V"] * 4, "mV"]
    info, _ = describe(labels, eeg(1000, 5), units=units)
    assert [channel.uv_per_unit for channel in info.channels] == [1, 1, 1, 1, 1000]


def test_loose_electrodes_and_the_users_unit_are_questioned_but_not_rescaled():
    for values, overrides in [(1000 * eeg(), {}), (eeg() / 1e6, {"unit": "uV"})]:
        info, warnings = describe(values=values, units=["microvolts"] * 3, **overrides)
        assert info.channels[0].uv_per_unit == 1
        assert "µV RMS" in warnings[0] and "unit=" in warnings[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate_hz": 0}, "rate_hz="),
        ({"rate_hz": 50_001}, "50,000"),
        ({"labels": ["x"] * 1025}, "1,024"),
        ({"labels": ["Accel X", "Battery"]}, "Accel X, Battery.*montage="),
        ({"unit": "furlongs"}, "furlongs.*uV"),
    ],
)
def test_what_cannot_be_a_stream_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        describe(**arguments)


def test_the_scalp_is_seen_from_above_with_the_nose_up():
    places = scalp_positions(["Cz", "T7", "fpz", "EMG"])
    assert list(places) == ["Cz", "T7", "fpz"]
    assert np.array(list(places.values())) == pytest.approx(
        np.array([(0, 0), (-0.8, 0), (0, 0.8)]), abs=0.001
    )


@pytest.mark.parametrize("scale", [1, 1e-6])
@pytest.mark.parametrize("named", ["by the stream", "by a montage"])
def test_an_exact_ramp_is_never_signal_but_a_drifting_electrode_is(named, scale):
    values = np.random.default_rng(0).normal(0, 5, (500, 3))
    values[:, 0] = (999_800 + np.arange(500)) % 1_000_000
    values[:, 1] += 40 * np.arange(500)
    labels, by_stream = ("Fp1", "C3", "C4"), named == "by the stream"
    info, warnings = describe_stream(
        "g.HIamp",
        256,
        3,
        labels=labels if by_stream else None,
        overrides=StreamOverrides(montage=None if by_stream else labels),
        first_values=(values * scale).astype(np.float32),
    )
    assert info.signal_labels == ("C3", "C4")
    assert any("Fp1" in warning and "counter" in warning for warning in warnings)
