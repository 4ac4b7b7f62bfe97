import csv
import re
from pathlib import Path

import mne
import numpy as np
import pytest
from scipy.signal import firwin, hilbert, lfilter

from tests.commands import refusal, rolandic, rolandic_json
from tests.papers.planted import write_planted

pytestmark = pytest.mark.slow

QUICK = {
    "amplitude-phase-coherence": ["step_s=0.25"],
    "zero-phase": ["coupled=FCz"],
    "phase-interval": ["channels=c3,c4,cz", "step_s=0.2", "step_hz=8", "csp_filters=2"],
    "high-gamma": ["train_trials=4"],
    "phase-locking-factor": ["most_folds=2", "interval_s=1,2"],
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("recordings")
    for seed, name in enumerate(("S001R04", "S002R04", "S001R03")):
        write_planted(folder / f"{name}.edf", "amplitude", seed=seed, n_trials=16)
    return folder


def table(found, name):
    (path,) = (Path(path) for path in found["tables"] if path.endswith(f"-{name}.csv"))
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("name", QUICK)
def test_a_reproduction_gives_a_page_tables_and_json(folder, tmp_path, name):
    settings = [part for setting in QUICK[name] for part in ("--set", setting)]
    found = rolandic_json("reproduce", name, *folder.glob("*R04.edf"), *settings, "--out", tmp_path)
    assert [subject["subject"] for subject in found["subjects"]] == ["S001", "S002"]
    rows = table(found, "results")
    written = {r["result"]: float(r["value"]) for r in rows if r["subject"] == "S002"}
    assert written == found["subjects"][1]["results"]
    assert len(table(found, "means")) == len(found["statistics"]["means"]) > 0
    page = Path(found["report"]).read_text(encoding="utf-8")
    links = re.findall(r'(?:src|href)="(.{5})', page)
    assert set(links) == {"data:"}
    assert len(links) > 2
    assert "(changed)" in page


def test_executed_movement_is_scored_apart_and_a_rerun_overwrites_nothing(folder, data_dir):
    command = "reproduce", "high-gamma", folder, "--set", "train_trials=4", "--executed", "R03"
    found = rolandic_json(*command)
    whose = [(subject["subject"], subject["movement"]) for subject in found["subjects"]]
    assert whose == [("S001", "imagery"), ("S002", "imagery"), ("S001", "execution")]
    assert Path(found["report"]) == data_dir / "studies" / "high-gamma" / "high-gamma-01.html"
    again = rolandic(*command)
    assert "3 of 3" in again.err
    assert re.search("Executed.*S001.*16", again.out)
    assert "high-gamma-02.html" in again.out


def test_zero_phase_on_a_real_subject_agrees_with_scipy(public_data):
    files = [public_data / "eegmmidb" / "S007" / f"S007R{run:02}.edf" for run in (4, 8, 12)]
    values, targets = [], []
    for file in files:
        raw = mne.io.read_raw_edf(file, verbose="error")
        c3, fcz, *around = raw.get_data(["C3..", "Fcz.", "F3..", "T7..", "Cz..", "P3.."])
        derived = [c3, fcz, c3 - np.mean(around, axis=0), c3 - fcz]
        analytic = hilbert(lfilter(firwin(81, (10, 15), pass_zero=False, fs=160), 1, derived))
        for cue in (cue for cue in raw.annotations if cue["description"] != "T0"):
            start, stop = (round(160 * (cue["onset"] + t)) for t in (0.5, cue["duration"]))
            trial = analytic[:, start:stop]
            locking = abs(np.mean(np.exp(1j * np.angle(trial[0] / trial[1]))))
            values.append([locking, *np.sqrt(np.mean(trial.real[[0, 2, 3]] ** 2, axis=1))])
            targets.append(cue["description"] == "T1")
    r = np.corrcoef(targets, np.transpose(values))[0, 1:]
    found = rolandic_json("reproduce", "zero-phase", *files, "--classes", "T1=left,T2=right")
    results = found["subjects"][0]["results"]
    ours = [
        results[name] for name in ("monopolar_plv", "monopolar_bp", "laplacian_bp", "bipolar_bp")
    ]
    assert ours == pytest.approx(np.sign(r[1]) * r * abs(r), abs=0.01)
    assert len(results) == 7
    assert found["statistics"] == {}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["phase"], "zero-phase"),
        (["zero-phase", "--set", "band=8,13"], "band_hz"),
        (["zero-phase", "--set", "band_hz=13,8"], "band_hz"),
        (["zero-phase", "--set", "band_hz"], "band_hz"),
        (["zero-phase", "--set", "band_hz=60,70"], "128 Hz"),
        (["zero-phase", "--set", "motor=O1"], "O1"),
        (["zero-phase", "--classes", "T1=left,T2=right"], '"T1"'),
        (["zero-phase", "--classes", "left"], "--classes"),
        (["zero-phase", "--session-pattern", "("], "--session-pattern"),
        (["zero-phase", "--executed", "R07"], "R07"),
        (["zero-phase", "--jobs", "0"], "--jobs"),
        (["high-gamma"], "train_trials"),
        (["high-gamma", "--interval", "4,8"], "--interval"),
        (["phase-interval", "--set", "step_hz=0.1", "--set", "step_s=0.001"], "50,000,000"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(folder, tmp_path, arguments, message):
    out = tmp_path / "out"
    assert message in refusal("reproduce", *arguments, folder / "S001R04.edf", "--out", out)
    assert not out.exists()
