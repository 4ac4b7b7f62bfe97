import csv
import io
from datetime import datetime
from pathlib import Path

import mne
import numpy as np
import pytest
from mne_bids import get_bids_path_from_fname, read_raw_bids

from rolandic.core import api
from rolandic.core.io.run_file.run_reader import open_run
from tests.commands import refusal, rolandic_json
from tests.io import made
from tests.io.export.bids_validator import assert_valid
from tests.io.made import LABELS, eeg, gaps, marks, opened, saved, signal_uv, table

pytestmark = pytest.mark.slow

FORMATS = ["edf", "fif", "bids"]


def export(source, to, out, *more):
    return rolandic_json("export", source, "--to", to, "--out", out, *more)


def read_back(path):
    if path.endswith(".vhdr"):
        return read_raw_bids(get_bids_path_from_fname(path), verbose="ERROR")
    return mne.io.read_raw(path, verbose="ERROR")


def cued_table(folder, rate_hz=250, n_samples=1013, cue="left", header="time,C3,Cz,C4,EMG,label"):
    labels = np.repeat(["", cue, "", "right", ""], [100, 300, 50, 300, n_samples - 750])
    times_s = np.arange(n_samples) / rate_hz
    return saved(folder, table(header, times_s, *(eeg(n_samples, 4) + 50_000).T, labels))


@pytest.mark.parametrize("to", FORMATS)
def test_mne_and_we_read_back_the_same_signal_and_cues(tmp_path, to):
    source = cued_table(tmp_path)
    (path,) = export(source, to, tmp_path / "out")["files"]
    raw = read_back(path)
    assert (
        pytest.approx(signal_uv(opened(source)), abs=0.01)
        == raw.get_data(picks=list(LABELS)).T * 1e6
    )
    assert list(raw.annotations.description) == ["left", "right"]
    assert [*raw.annotations.onset, *raw.annotations.duration] == pytest.approx(
        [0.4, 1.8, 1.2, 1.2]
    )
    back = opened(Path(path))
    assert (back.info.rate_hz, back.info.signal_labels) == (250, LABELS)
    assert [mark[:2] for mark in marks(back)] == [("left", 100), ("right", 450)]


@pytest.mark.parametrize("to", FORMATS)
def test_marker_codes_and_states_come_back_as_no_other_markers(tmp_path, to):
    codes = np.repeat([0, 769, 0, 770, 0], 200)
    values = np.c_[eeg() * 1e-6, codes, np.arange(1000) // 8 * 31, codes > 0]
    names = [*LABELS, "Status", "StimulusTime", "StimulusBegin"]
    info = mne.create_info(names, 100, [*["eeg"] * 3, "stim", "misc", "misc"])
    mne.io.RawArray(values.T, info, verbose="ERROR").save(source := tmp_path / "x_raw.fif")
    (path,) = export(source, to, tmp_path / "out")["files"]
    assert read_back(path).get_data("Status")[0] == pytest.approx(codes)
    assert marks(opened(Path(path))) == [("769", 200, 2), ("770", 600, 2)]


def test_edf_keeps_the_rate_to_its_last_digit(tmp_path):
    (path,) = export(cued_table(tmp_path, n_samples=22_490), "edf", tmp_path / "out.edf")["files"]
    assert read_back(path).info["sfreq"] == 250


def test_edf_marks_the_padding_of_a_length_that_fits_no_record(tmp_path):
    (path,) = export(cued_table(tmp_path, rate_hz=256), "edf", tmp_path / "out.edf")["files"]
    raw = read_back(path)
    assert (raw.info["sfreq"], raw.n_times) == (256, 1016)
    assert raw.annotations.description[-1] == "BAD_ACQ_SKIP"


@pytest.mark.parametrize("to", FORMATS)
def test_a_short_gap_keeps_time_true_and_a_long_one_is_marked(tmp_path, to):
    rows = np.delete(np.arange(1000), [*range(100, 105), *range(500, 600)])
    cues = np.where(rows == 300, "left", "")
    source = saved(tmp_path, table("time,C3,Cz,C4,cue", rows / 100, *eeg()[rows].T, cues))
    back = opened(Path(export(source, to, tmp_path / "out")["files"][0]))
    assert (back.n_samples, marks(back), gaps(back)) == (900, [("left", 300, 0)], [(500, "break")])


def test_a_label_has_one_code_throughout_a_data_set(tmp_path):
    rows = np.delete(np.arange(1000), range(500, 600))
    cues = np.where(rows == 300, "right", "")
    broken = saved(tmp_path, table("time,C3,Cz,C4,cue", rows / 100, *eeg()[rows].T, cues), "b.csv")
    done = rolandic_json(
        "export", cued_table(tmp_path), broken, "--to", "bids", "--out", tmp_path / "out"
    )
    codes = set()
    for file in done["files"]:
        with Path(file.replace("_eeg.vhdr", "_events.tsv")).open(encoding="utf-8-sig") as events:
            codes |= {(e["trial_type"], e["value"]) for e in csv.DictReader(events, delimiter="\t")}
    assert codes == {("left", "1"), ("right", "2"), ("BAD_boundary", "3")}


@pytest.mark.parametrize("to", ["fif", "bids"])
def test_a_channel_that_is_marked_bad_stays_so(tmp_path, to):
    raw = made.raw(eeg(), LABELS, "eeg")
    raw.info["bads"] = ["Cz"]
    raw.save(source := tmp_path / "x_raw.fif", verbose="ERROR")
    (path,) = export(source, to, tmp_path / "out")["files"]
    assert read_back(path).info["bads"] == ["Cz"]
    assert opened(Path(path)).marked_bad == ("Cz",)


def test_labels_and_ids_stay_text(tmp_path):
    source = cued_table(tmp_path, cue="=cmd()\tx", header="time,C3,Cz,C4,@EMG,label")
    (path,) = export(source, "bids", tmp_path / "out", "--subject", "../../Zoë 1")["files"]
    assert Path(path).parent == tmp_path / "out" / "sub-Zoe1" / "eeg"
    tables = "".join(file.read_text("utf-8") for file in Path(path).parent.glob("*.tsv"))
    assert "\t'=cmd() x\t" in tables
    assert "\n'@EMG\t" in tables


def test_a_refusal_leaves_nothing_behind_and_nothing_is_overwritten(tmp_path):
    source, broken = cued_table(tmp_path), saved(tmp_path, b"XDF:", "broken.xdf")
    taken = saved(tmp_path, "mine", "taken.edf")
    assert "broken.xdf" in refusal(
        "export", source, broken, "--to", "bids", "--out", tmp_path / "out"
    )
    unknown = refusal("export", source, "--to", "wav", "--out", tmp_path / "out")
    assert all(name in unknown for name in ["wav", *FORMATS])
    assert taken.name in refusal("export", source, "--to", "edf", "--out", taken)
    assert tmp_path.name in refusal("export", source, "--to", "bids", "--out", tmp_path)
    assert set(tmp_path.iterdir()) == {source, broken, taken}
    assert taken.read_text() == "mine"


def test_a_data_folder_becomes_one_valid_data_set_and_one_table(tmp_path, data_dir):
    runs = [
        rolandic_json(
            *("cursor", "--source", f"sim:skill={skill}", "--headless", "--seed", 1),
            *("--trials", 12, "--subject", subject, "--no-adapt"),
        )
        for subject, skill in [("S_1", 1), ("S_1", 0), ("S-1", 1)]
    ]
    saved(Path(runs[0]["recording"]).parent, b"XDF:", "broken.xdf")
    ecog = tmp_path / "sub-grid_task-grip_raw.fif"
    made.raw(eeg(1000, 60), [f"G{i}" for i in range(1, 61)], "ecog").save(ecog, verbose="ERROR")
    out = tmp_path / "bids"
    done = rolandic_json("export", data_dir, ecog, "--to", "bids", "--out", out)
    labels = sorted(path.name for path in out.glob("sub-*"))
    assert [label[:7] for label in labels] == ["sub-S1x", "sub-S1x", "sub-gri"]
    assert [Path(file).parent.name for file in done["files"]] == ["eeg"] * 3 + ["ieeg"]
    assert "broken.xdf" in done["warnings"][0]
    assert all(label in " ".join(done["warnings"]) for label in labels[:2])
    for file in done["files"]:
        assert '"Manufacturer": "n/a"' in Path(file).with_suffix(".json").read_text("utf-8")

    assert_valid(out)

    rows = list(csv.DictReader(io.StringIO(Path(done["trials"]).read_text("utf-8"))))
    skilled, unskilled = ([r for r in rows if (r["subject"], r["run"]) == ("S_1", n)] for n in "12")
    assert [r["outcome"] for r in skilled] == [trial["outcome"] for trial in runs[0]["trials"]]
    valid = [row for row in skilled if row["outcome"] != "void"]
    onsets_s = read_back(str(out / skilled[0]["file"])).annotations.onset
    assert onsets_s == pytest.approx([float(row["onset_s"]) for row in valid])
    powers_db, right = zip(
        *((float(r["C3_mu_db"]), r["target"] == "right") for r in valid), strict=True
    )
    r = np.corrcoef(powers_db, right)[0, 1]
    assert r < 0, "imagining the right hand lowers mu over the left hemisphere"
    assert float(skilled[0]["C3_mu_r2"]) == pytest.approx(r**2)
    assert r**2 > float(unskilled[0]["C3_mu_r2"]) + 0.2


def test_edf_starts_at_the_local_time_of_the_run_and_fif_at_its_true_moment(tmp_path):
    run = rolandic_json("free", "--source", "sim", "--duration", 2, "--headless")["recording"]
    was = open_run(run).header.model_dump(mode="json")["started"]
    started = datetime.fromisoformat("2026-03-01T00:30:00+09:00")
    content = (
        Path(run)
        .read_bytes()
        .replace(f'"{was}"'.encode(), f'"{started.isoformat()}"'.ljust(len(was) + 2).encode())
    )
    run = saved(tmp_path, content, "tokyo.xdf")
    edf, fif = (export(run, to, tmp_path / to, "--true-dates")["files"][0] for to in ("edf", "fif"))
    assert Path(edf).read_bytes()[168:184] == b"01.03.2600.30.00"
    assert read_back(fif).info["meas_date"] == started


@pytest.mark.parametrize("to", FORMATS)
def test_a_simulated_recording_and_no_other_is_read_back_as_simulated(tmp_path, to):
    run = rolandic_json("run", "rest", "--duration", 2, "--headless")["recording"]
    for number, (source, simulated) in enumerate([(run, True), (cued_table(tmp_path), False)]):
        (path,) = export(source, to, tmp_path / f"out{number}")["files"]
        (again,) = export(path, "edf", tmp_path / f"again{number}")["files"]
        assert [rolandic_json("info", one)["simulated"] for one in (path, again)] == [simulated] * 2
        assert api.from_mne(api.to_mne(api.read(path))).info.simulated is simulated


@pytest.mark.parametrize("classes", [(), ("--classes", "left,right")])
def test_a_bids_recording_without_its_events_is_refused_with_the_cure(tmp_path, classes):
    uncued = saved(tmp_path, table("time,C3,Cz,C4", np.arange(1000) / 100, *eeg().T))
    (lone,) = export(uncued, "edf", tmp_path / "sub-01_task-imagery_eeg.edf")["files"]
    assert "_events.tsv" in refusal("calibrate", lone, *classes)
