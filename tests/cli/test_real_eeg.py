"""Calibrating on people's recordings, and replaying a run that the model has not seen."""

import mne
import numpy as np
import pytest

from tests.commands import refusal, rolandic_json

CUES = ("--classes", "T1=left,T2=right")


def runs(public_data, subject, *numbers):
    return [public_data / "eegmmidb" / subject / f"{subject}R{n:02}.edf" for n in numbers]


def calibrate(folder, *arguments):
    return rolandic_json("calibrate", *arguments, "--prior", "none", "--data-dir", folder)


def replay(path, model, *options):
    return rolandic_json("replay", path, "--model", model, "--headless", *options)


@pytest.fixture(scope="module")
def s007(public_data, tmp_path_factory):
    """The model, the run that it has not seen, and its trials on that run."""
    *training, unseen = runs(public_data, "S007", 4, 8, 12)
    model = calibrate(tmp_path_factory.mktemp("s007"), *training, *CUES)["model"]
    return model, unseen, replay(unseen, model)


def test_s007_hits_at_least_12_of_15(s007):
    *_, run = s007
    assert (len(run["trials"]), run["void"]) == (15, 0)
    assert run["hits"] >= 12
    assert not any("trained on" in warning for warning in run["warnings"])


def test_s002_hits_at_least_10_of_15(public_data, data_dir):
    *training, unseen = runs(public_data, "S002", 4, 8, 12)
    assert replay(unseen, calibrate(data_dir, *training, *CUES)["model"])["hits"] >= 10


def test_frozen_swapping_the_labels_changes_no_result(s007):
    model, unseen, _ = s007
    straight = replay(unseen, model, "--no-adapt", *CUES)
    swapped = replay(unseen, model, "--no-adapt", "--classes", "T1=right,T2=left")
    assert [t["result"] for t in swapped["trials"]] == [t["result"] for t in straight["trials"]]
    assert swapped["hits"] == straight["misses"]


def test_a_file_as_the_source_gives_the_same_trials_and_a_run_that_verifies(s007):
    model, unseen, replayed = s007
    run = rolandic_json("cursor", "--source", unseen, "--model", model, "--headless")
    assert run["trials"] == replayed["trials"]
    assert rolandic_json("replay", run["recording"], "--verify", "--headless")["verified"]


def old_names(labels):
    return [{"T7": "T3", "T8": "T4"}.get(label, label) for label in labels]


VARIANTS = {
    "volts": lambda labels, uv: (labels, uv * 1e-6),
    "reordered": lambda labels, uv: (labels[::-1], uv[:, ::-1]),
    "relabelled": lambda labels, uv: ([f"EEG {n.lower()}-REF" for n in old_names(labels)], uv),
    "offset": lambda labels, uv: (labels, uv + 250_000),
    "counter": lambda labels, uv: (["Counter", *labels], np.c_[np.arange(len(uv)) % 256, uv]),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_same_eeg_saved_another_way_gives_the_same_decisions(s007, tmp_path, variant):
    model, unseen, replayed = s007
    raw = mne.io.read_raw_edf(unseen, verbose="error").crop(tmax=42)
    labels = [label.rstrip(".") for label in raw.ch_names]
    labels, values = VARIANTS[variant](labels, raw.get_data().T * 1e6)
    cues = np.full(len(values), "", dtype=object)
    for note in raw.annotations:
        cues[round(note["onset"] * 160) :][: round(note["duration"] * 160)] = note["description"]
    rows = (
        ",".join([*map("{:.12g}".format, row), cue]) for row, cue in zip(values, cues, strict=True)
    )
    table = tmp_path / "eeg.csv"
    table.write_text("\n".join([",".join([*labels, "label"]), *rows]))
    trials = replay(table, model, "--rate", 160)["trials"]
    assert [t["result"] for t in trials] == [t["result"] for t in replayed["trials"][:5]]
    scores = [trial["score"] for trial in replayed["trials"][:5]]
    assert [trial["score"] for trial in trials] == pytest.approx(scores, abs=1e-4)


def test_bci2000s_own_runs_calibrate_and_replay(public_data, data_dir):
    folder = public_data / "bci2000"
    montage = ("--montage", folder / "eeg64.loc")
    training = (folder / "eeg1_1.dat", folder / "eeg1_2.dat")
    model = calibrate(data_dir, *training, *montage, "--classes", "1=hands,2=feet")["model"]
    run = replay(folder / "eeg1_3.dat", model, *montage)
    assert run["hits"] + run["misses"] == 15
    assert run["hits"] >= 12
    assert "unlabelled" in refusal("replay", folder / "eeg1_3.dat", "--model", model, "--headless")


def test_a_model_for_a_small_cap_at_another_rate(public_data, data_dir):
    training = runs(public_data, "S007", 4, 8)
    model = calibrate(data_dir, *training, *CUES, "--profile", "unicorn")["model"]
    live = ("--source", "sim", "--profile", "unicorn", "--trials", 2, "--headless")
    assert len(rolandic_json("cursor", *live, "--model", model)["trials"]) == 2


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ((), "T1 (8)"),
        (("--classes", "T1=left,T9=right"), '"T9"'),
        ((*CUES, "--channels", "C3,X9"), "X9"),
    ],
)
def test_an_unknown_label_or_channel_is_named(public_data, tmp_path, options, cause):
    (run,) = runs(public_data, "S007", 4)
    assert cause in refusal("calibrate", run, *options, "--out", tmp_path / "model.json")
    assert not list(tmp_path.iterdir())


def test_someone_elses_recording_has_no_model_and_nothing_to_verify(s007):
    model, unseen, _ = s007
    assert "--model" in refusal("replay", unseen, "--headless")
    assert "--verify" in refusal("replay", unseen, "--headless", "--model", model, "--verify")
