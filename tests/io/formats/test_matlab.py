import contextlib
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

from rolandic.core.calibration.cued import read_cued
from rolandic.core.errors import InputError
from rolandic.core.io.arrays.values import ArrayFile
from rolandic.core.io.contents import build_recording
from rolandic.core.io.formats.matlab import loading, reader
from rolandic.core.io.readers import find_recordings
from rolandic.core.io.recording import overview_of
from rolandic.core.signal.stream import StreamOverrides
from tests.io.made import LABELS, edf, eeg, gaps, marks, opened, saved, signal_uv


def cell(*items):
    made = np.empty(len(items), object)
    for i, item in enumerate(items):
        made[i] = item
    return made


def struct_array(*structs):
    rows = [tuple(struct.values()) for struct in structs]
    made = np.empty(len(rows), [(name, object) for name in structs[0]])
    for i, row in enumerate(rows):
        made[i] = row
    return made


def write_hdf5(group, name, value):
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for key, item in value.items():
            write_hdf5(node, key, item)
    elif isinstance(value, str):
        node, kind = (
            group.create_dataset(name, data=np.array([[ord(c)] for c in value], "u2")),
            "char",
        )
    elif (array := np.atleast_2d(value)).dtype == object:
        held = group.file.require_group("#refs#")
        refs = [[write_hdf5(held.create_group(str(len(held))), "v", item).ref] for item in value]
        node, kind = group.create_dataset(name, data=np.array(refs, h5py.ref_dtype)), "cell"
    else:
        node, kind = group.create_dataset(name, data=array.T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


def mat(folder, variables, version="5", name="x.mat"):
    path = folder / name
    if version != "7.3":
        savemat(path, variables, format=version)
        return path
    with h5py.File(path, "w", userblock_size=512) as file:
        for key, value in variables.items():
            write_hdf5(file, key, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


@pytest.fixture
def in_process(monkeypatch):
    """Sound files need no process of their own, which takes a second to start."""
    from pymatreader import read_mat

    monkeypatch.setattr(reader, "load_variables", lambda path: loading.plain(read_mat(path)))


@pytest.fixture(params=["5", "7.3"])
def read(request, tmp_path, in_process):
    return lambda variables, **options: opened(mat(tmp_path, variables, request.param), **options)


TRIALS = eeg(1200).reshape(4, 300, 3)
GTEC = {
    "data": TRIALS,
    "samplingfrequency": 100,
    "numberchannels": 3,
    "channelname": cell("1", "2", "3"),
    "pretrigger": 100,
    "posttrigger": 7,
    "attributename": cell("ARTIFACT", "REMOVE", "LEFT", "RIGHT"),
    "attribute": np.array([[0, 1, 0, 0], [0, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 1]]),
    "channelattributename": cell("BAD", "CUT"),
    "channelattribute": np.array([[0, 1, 0], [0, 0, 0]]),
}
EVENTS = {"TYP": [768, 769, 768, 770], "POS": [1, 101, 501, 601], "DUR": [0, 200, 0, 300]}
BIOSIG = {
    "SampleRate": 100,
    "Label": cell(*LABELS),
    "PhysDim": cell("?", "?", "?"),
    "EVENT": EVENTS,
}
RUN = {"X": eeg(), "fs": 100, "trial": [101, 501], "y": [2, 1], "artifacts": [0, 1]}
RUN["classes"] = cell("left hand", "right hand")
BERLIN = {
    "cnt": (10 * eeg()).round().astype(np.int16),
    "mrk": {"pos": [101, 501, 801], "y": [-1, 1, np.nan]},
    "nfo": {"fs": 100, "clab": cell(*LABELS), "classes": cell("left", "foot")},
}


def test_gtec_trials_have_their_classes_artefacts_and_bad_channels(read):
    recording = read({"P_C_S": GTEC})
    assert np.array_equal(signal_uv(recording), eeg(1200))
    assert gaps(recording) == [(300, "break"), (600, "break"), (900, "break")]
    assert (recording.info.labelled, recording.marked_bad) == (False, ("Ch2",))
    trials = [(t.name, t.cue, bool(t.artefact)) for t in read_cued([recording]).trials]
    assert trials == [("left", 100, 0), ("left", 100, 1), ("right", 100, 0), ("right", 100, 0)]


def test_gtecs_object_is_read_in_a_process_of_its_own(tmp_path):
    fields = {name.title(): value for name, value in GTEC.items()}
    recording = opened(mat(tmp_path, {"P_C": MatlabObject(struct_array(fields), "data")}))
    assert (recording.format, marks(recording)[0]) == ("MATLAB", ("LEFT", 100, 2))


def test_gtec_signal_that_is_not_cut_is_one_run(read):
    recording = read({"P_C_S": GTEC | {"data": eeg()[None], "attribute": np.zeros((4, 1))}})
    assert np.array_equal(signal_uv(recording), eeg())


@pytest.mark.parametrize("signal", [eeg(), eeg().T])
def test_biosig_has_its_events(read, signal):
    recording = read({"s": signal, "HDR": BIOSIG})
    assert (recording.info.rate_hz, recording.info.signal_labels) == (100, LABELS)
    assert np.array_equal(signal_uv(recording), eeg())
    assert marks(recording) == [("768", 0, 0), ("769", 100, 2), ("768", 500, 0), ("770", 600, 3)]


def test_biosigs_header_gives_the_classes_that_its_events_withhold(read):
    events = EVENTS | {"TYP": [768, 783, 768, 783]}
    trials = {"TRIG": [1, 501], "Classlabel": [2, 1], "ArtifactSelection": [0, 1], "EVENT": events}
    labels = [mark[:2] for mark in marks(read({"s": eeg(), "h": BIOSIG | trials}))]
    assert labels == [("768", 0), ("770", 100), ("768", 500), ("1023", 500), ("769", 600)]


def test_bnci_runs_are_laid_end_to_end(read):
    rest = {"X": eeg(400), "fs": 100, "trial": np.empty(0), "y": np.empty(0)}
    recording = read({"data": cell(rest, RUN)})
    assert gaps(recording) == [(400, "break")]
    assert marks(recording) == [
        ("right hand", 500, 0),
        ("left hand", 900, 0),
        ("BAD_trial", 900, 0),
    ]
    assert "interval_s=" in recording.warnings[0]
    assert marks(read({"data": RUN}))[0] == ("right hand", 100, 0)


def test_bnci_runs_may_be_an_array_of_structs(tmp_path, in_process):
    recording = opened(mat(tmp_path, {"data": struct_array(RUN, RUN | {"X": -eeg()})}))
    assert marks(recording)[3] == ("right hand", 1100, 0)


def test_berlin_counts_tenths_of_a_microvolt(read):
    recording = read(BERLIN)
    assert signal_uv(recording) == pytest.approx(eeg(), abs=0.051)
    assert marks(recording) == [("left", 100, 0), ("foot", 500, 0), ("unlabelled", 800, 0)]


def test_the_berlin_toolbox_has_times_and_a_row_for_each_class(read):
    mrk = {"time": [1010, 5010, 8010], "y": [[0, 1, 0], [1, 0, 1]], "className": cell("a1", "b1")}
    recording = read({"cnt": {"x": eeg(), "fs": 100, "clab": cell(*LABELS)}, "mrk": mrk})
    assert np.array_equal(signal_uv(recording), eeg())
    assert marks(recording) == [("b1", 100, 0), ("a1", 500, 0), ("b1", 800, 0)]


@pytest.mark.parametrize("signal", [eeg(), eeg().T])
def test_a_bare_matrix_asks_for_its_rate(read, signal):
    with pytest.raises(InputError, match="rate_hz="):
        read({"s": signal})
    assert np.array_equal(signal_uv(read({"s": signal}, rate_hz=100)), eeg())


def test_version_4_is_read(tmp_path, in_process):
    assert opened(mat(tmp_path, {"s": eeg(), "Fs": 100.0}, "4")).info.rate_hz == 100


def test_what_lies_beside_a_matrix_is_used(read):
    codes = np.repeat([0, 1, 0, 2, 0], 200)
    recording = read(
        {"o": {"data": eeg(), "sampFreq": 100, "chnames": cell(*LABELS), "marker": codes}}
    )
    assert recording.info.signal_labels == LABELS
    assert marks(recording) == [("1", 200, 2), ("2", 600, 2)]
    timed = read({"y": np.c_[np.arange(1000) / 256, eeg()].T, "pos": [11, 501], "labels": [2, 1]})
    assert (timed.info.rate_hz, len(timed.info.signal_labels)) == (256, 3)
    assert marks(timed) == [("2", 10, 0), ("1", 500, 0)]


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 2, 0), (2, 1, 0), (0, 2, 1)])
def test_an_array_of_trials_is_told_by_its_classes_or_its_names(read, axes):
    variables = {"data": TRIALS.transpose(axes), "fs": 100}
    recording = read(variables | {"label": [1, 2, 2, 1]})
    assert np.array_equal(signal_uv(recording), eeg(1200))
    assert marks(recording)[1] == ("2", 300, 3)
    assert np.array_equal(signal_uv(read(variables, montage=LABELS)), eeg(1200))
    with pytest.raises(InputError, match="montage="):
        read(variables)


def with_onsets(read, name, onsets, rate_hz):
    return read({"data": eeg(40 * rate_hz), "fs": rate_hz, name: onsets, "labels": [1, 2, 1]})


@pytest.mark.parametrize(
    ("rate_hz", "per_s", "unit"),
    [(250, 1, "seconds"), (250, 250, "samples"), (2000, 1000, "milliseconds")],
)
def test_onsets_are_read_in_the_unit_that_fits_and_it_is_named(read, rate_hz, per_s, unit):
    onsets_s = np.array([5, 20, 35])
    recording = with_onsets(read, "onsets", onsets_s * per_s + (unit == "samples"), rate_hz)
    assert [mark[1] for mark in marks(recording)] == list(onsets_s * rate_hz)
    assert f"count {unit}" in recording.warnings[0]


def test_onsets_that_fit_two_units_need_a_name_that_says_which(read):
    onsets = [5000, 20000, 35000]
    with pytest.raises(InputError, match="onsets_ms"):
        with_onsets(read, "onsets", onsets, 1200)
    assert marks(with_onsets(read, "onsets_ms", onsets, 1200))[0][1] == 6000
    assert marks(with_onsets(read, "pos", onsets, 1200))[0][1] == 4999
    assert "onsets" in with_onsets(read, "onsets", [1e7, 2e7, 3e7], 100).warnings[0]


def test_names_tell_the_channels_even_where_they_outnumber_the_samples(read):
    names, trials = [f"E{i}" for i in range(80)], eeg(280, 80).reshape(4, 70, 80)
    variables = {"data": trials.transpose(0, 2, 1), "fs": 100, "labels": [1, 2, 2, 1]}
    named = read(variables | {"channels": cell(*names)})
    for recording in (named, read(variables, montage=names)):
        assert np.array_equal(signal_uv(recording), eeg(280, 80))
    assert any("70 channels" in warning for warning in read(variables).warnings)
    in_cells = variables | {"data": cell(*trials)}
    assert np.array_equal(signal_uv(read(in_cells, montage=names)), eeg(280, 80))
    assert any("70 channels" in warning for warning in read(in_cells).warnings)


def test_trials_with_times_are_cued_at_zero_and_a_test_set_lends_no_classes(read):
    times = cell(*[np.arange(-100, 200) / 100] * 4)
    fields = {"trial": cell(*TRIALS), "time": times, "fsample": 100, "trialinfo": [1, 2, 2, 1]}
    assert marks(read({"data": fields}))[1] == ("2", 400, 2)
    sets = {"x_test": -TRIALS, "y_test": [2] * 4, "x_train": TRIALS, "y_train": [1] * 4, "fs": 100}
    recording = read(sets)
    assert np.array_equal(signal_uv(recording), eeg(1200))
    assert marks(recording)[0][0] == "1"


def test_a_cell_of_matrices_is_runs_and_a_second_matrix_is_named(read):
    assert gaps(read({"runs": cell(eeg(), eeg(500).T), "fs": 100})) == [(1000, "break")]
    assert "second" in read({"first": eeg(), "second": eeg(900), "fs": 100}).warnings[0]


def test_a_sound_file_without_signal_is_told_its_variables(read):
    with pytest.raises(InputError, match="classlabel") as raised:
        read({"classlabel": np.tile([1, 2], 144)})
    assert "damaged" not in str(raised.value)


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_a_cut_file_is_refused(tmp_path, version):
    path = mat(tmp_path, BERLIN, version)
    with pytest.raises(InputError, match="cut off"):
        opened(saved(tmp_path, path.read_bytes()[:3000], "cut.mat"))


@pytest.mark.parametrize("in_fdt", [False, True])
def test_eeglab_epochs_keep_each_event_in_its_place(tmp_path, in_process, in_fdt):
    TRIALS.astype("<f4").tofile(tmp_path / "x.fdt")
    events = [{"type": 1 + i % 2, "latency": 101 + 300 * i} for i in range(4)]
    fields = {"nbchan": 3, "pnts": 300, "trials": 4, "srate": 100, "xmin": -1}
    fields["data"] = "old name.fdt" if in_fdt else TRIALS.T
    fields["chanlocs"] = struct_array(*({"labels": label} for label in LABELS))
    fields["event"] = struct_array(
        *events, {"type": "press", "latency": 151}, {"type": 2, "latency": 201}
    )
    fields["reject"] = {"rejmanual": [0, 0, 1, 0]}
    recording = opened(mat(tmp_path, {"EEG": fields}, name="x.set"))
    assert (recording.format, recording.info.signal_labels) == ("EEGLAB", LABELS)
    assert signal_uv(recording) == pytest.approx(eeg(1200), abs=1e-4)
    assert marks(recording)[:3] == [("1", 100, 2), ("press", 150, 1.5), ("2", 400, 2)]
    assert [bool(t.artefact) for t in read_cued([recording], "1,2").trials] == [0, 0, 1, 0]


def test_in_a_folder_matlab_files_count_only_where_there_are_no_other_recordings(tmp_path):
    path = mat(tmp_path, BERLIN)
    saved(tmp_path, "Recorded on day 2.\n", "notes.txt")
    assert find_recordings([tmp_path]) == [path]
    assert find_recordings([edf(tmp_path).parent]) == [tmp_path / "recording.edf"]


ODD_VALUES = [
    *map(np.array, (0, -1, 2.5, 1e300, np.nan, np.inf, [], [1, np.nan], [[1, 2], [3, 4]])),
    *(np.zeros((2, 2, 2, 2)), np.zeros((0, 3)), np.zeros((0, 0, 3)), np.full((70, 2), np.inf)),
    *(None, "", "text", [], {}, ["a", None], [[]], [{}], [np.zeros(2), np.zeros(3)]),
]
EEGLAB = {"nbchan": 3, "pnts": 300, "trials": 4, "srate": 100, "xmin": -1, "data": TRIALS.T}
LAYOUTS = [
    {"P_C_S": GTEC},
    {
        "s": eeg(),
        "h": BIOSIG | {"TRIG": [1, 501], "Classlabel": [1, 2], "ArtifactSelection": [0, 1]},
    },
    {"data": cell(RUN, RUN)},
    BERLIN,
    EEGLAB | {"event": {"type": cell("a", "b"), "latency": cell(101, 401)}, "reject": {}},
    {"data": TRIALS, "label": [1, 2, 2, 1], "fs": 100, "channels": cell(*LABELS)},
    {
        "data": eeg(),
        "t": np.arange(1000) / 100,
        "pos": [11, 501],
        "y": [1, 2],
        "marker": np.ones(1000),
    },
]


def with_odd_value(value, choose):
    """Return the variables with one value, at any depth, replaced."""
    if not (isinstance(value, dict | list) and value and choose(range(5))):
        return choose(ODD_VALUES)
    key = choose(list(value) if isinstance(value, dict) else range(len(value)))
    changed = value.copy()
    changed[key] = with_odd_value(value[key], choose)
    return changed


def as_loaded(value):
    """Unlike the library's, the lists of numbers above are still lists."""
    if isinstance(value, dict):
        return {key.lower(): as_loaded(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return [as_loaded(item) for item in value]
    return value if isinstance(value, str) else np.array(value)


def read_or_refuse(variables):
    path, overrides = Path("x.mat"), StreamOverrides()
    with contextlib.suppress(InputError):
        contents = reader.read_variables(ArrayFile(path, variables, overrides))
        recording = build_recording(path, "MATLAB", contents, overrides)
        json.dumps(overview_of(recording).model_dump(), allow_nan=False)
        assert all(0 <= marker.row < recording.n_samples for marker in recording.markers)


@settings(max_examples=150)
@given(layout=st.sampled_from(range(len(LAYOUTS))), random=st.randoms(use_true_random=True))
def test_whatever_the_variables_hold_they_are_read_or_refused(layout, random):
    variables = as_loaded(LAYOUTS[layout])
    for name in random.choices(list(variables), k=2):
        variables[name] = with_odd_value(variables[name], random.choice)
    read_or_refuse(variables)
