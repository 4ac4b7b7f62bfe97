import re
import struct

import edfio
import mne
import numpy as np
import pytest
from scipy.io import savemat

from rolandic.core.errors import InputError
from rolandic.core.io.export.raw import to_raw
from rolandic.core.io.from_mne import recording_from_raw
from tests.io import made
from tests.io.made import LABELS, bci2000, eeg, gaps, marks, opened, saved, signal_uv

CUES = [("left", 100, 2), ("right", 550, 3)]
COUNTS = (2 * eeg()).round()
CODES = np.repeat([0, 1, 0, 2049, 0], 200)


def through_mne(folder, name, raw=None):
    raw = raw or made.raw()
    if "fif" in name:
        raw.save(folder / name, verbose="ERROR")
    else:
        raw.export(folder / name, verbose="ERROR")
    return folder / name


@pytest.mark.parametrize("name", ["x.edf", "x.bdf", "x.vhdr", "x.set", "x_raw.fif", "x_raw.fif.gz"])
def test_each_format_gives_microvolts_and_markers(tmp_path, name):
    recording = opened(through_mne(tmp_path, name))
    assert (recording.info.rate_hz, recording.info.signal_labels) == (100, LABELS)
    assert signal_uv(recording) == pytest.approx(eeg(), abs=0.01)
    assert (marks(recording), recording.warnings) == (CUES, ())


@pytest.mark.parametrize("label", ["voilà".encode(), "Füße!!".encode("cp1252")])
def test_edf_annotations_may_be_in_either_encoding(tmp_path, label):
    raw = made.raw()
    raw.annotations.rename({"left": "xxxxxx"})
    path = through_mne(tmp_path, "x.edf", raw)
    path.write_bytes(path.read_bytes().replace(b"xxxxxx", label))
    assert marks(opened(path))[0][0] == ("voilà" if b"voil" in label else "Füße!!")


def test_gdf_with_the_labels_and_cues_of_the_graz_data_sets(tmp_path):
    labels = ["EEG:C3", "EEG-Cz", "EEG", "EEG", "EOG-left"]
    recording = opened(saved(tmp_path, made.gdf(eeg(1000, 5), labels)))
    assert recording.info.signal_labels == ("C3", "Cz", "EEG", "EEG-2")
    assert signal_uv(recording) == pytest.approx(eeg(1000, 5)[:, :4])
    assert marks(recording) == [("769", 100, 2), ("770", 550, 3)]


@pytest.mark.parametrize("name", ["x.edf", "x.bdf", "x_raw.fif"])
def test_a_format_is_told_by_content(tmp_path, name):
    path = through_mne(tmp_path, name).rename(tmp_path / "misnamed.csv")
    assert marks(opened(path)) == CUES


def test_any_file_of_a_brainvision_set_opens_it(tmp_path):
    header = through_mne(tmp_path, "x.vhdr")
    assert [marks(opened(header.with_suffix(s))) for s in (".eeg", ".vmrk")] == [CUES, CUES]


@pytest.mark.parametrize(
    ("name", "holder"), [("x.edf", "x.edf"), ("x_raw.fif", "x_raw.fif"), ("x.vhdr", "x.eeg")]
)
def test_a_cut_file_gives_its_intact_part_and_a_warning(tmp_path, name, holder):
    path = through_mne(tmp_path, name)
    saved(tmp_path, (tmp_path / holder).read_bytes()[:-1501], holder)
    recording = opened(path)
    assert 500 < recording.n_samples < 1000
    assert signal_uv(recording) == pytest.approx(eeg()[: recording.n_samples], abs=0.01)
    assert name in recording.warnings[0]
    assert f"{recording.duration_s:.1f} s" in recording.warnings[0]


def test_an_edf_that_says_millivolts_for_microvolts_is_put_right(tmp_path):
    path = made.edf(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"uV      ", b"mV      "))
    assert re.search("mV.*µV.*unit=", opened(path).warnings[0])
    assert signal_uv(opened(path)) == pytest.approx(eeg(), abs=0.01)
    assert signal_uv(opened(path, unit="mV")) == pytest.approx(1000 * eeg(), abs=10)


def test_edf_channels_of_other_rates_leave_the_signal_as_it_is(tmp_path):
    signals = [
        edfio.EdfSignal(eeg()[:, 0], 100, label="EEG C3", physical_dimension="uV"),
        edfio.EdfSignal(eeg(4000)[:, 1], 400, label="EMG", physical_dimension="uV"),
        edfio.EdfSignal(
            3.0 * (np.arange(1000) == 700), 100, label="Trigger", physical_range=(-7, 300)
        ),
    ]
    recording = opened(made.edf(tmp_path, signals))
    assert signal_uv(recording) == pytest.approx(eeg()[:, :1], abs=0.01)
    assert marks(recording) == [*CUES, ("3", 700, 0)]
    assert "EMG" in recording.warnings[0]


def test_the_records_of_a_discontinuous_edf_keep_their_times(tmp_path):
    content = made.edf(tmp_path).read_bytes().replace(b"EDF+C", b"EDF+D")
    size = (len(content) - 5 * 256) // 10
    recording = opened(
        saved(tmp_path, content[: 5 * 256 + 3 * size] + content[5 * 256 + 5 * size :])
    )
    assert gaps(recording) == [(300, 200)]
    assert marks(recording) == [("left", 100, 2), ("right", 350, 3)]


def test_a_boundary_in_eeglab_is_a_break(tmp_path):
    raw = made.raw()
    raw.annotations.append(4.0, 1.0, "boundary")
    recording = opened(through_mne(tmp_path, "x.set", raw))
    assert (gaps(recording), marks(recording)) == ([(400, "break")], CUES)


@pytest.mark.parametrize("idle", [0, 255])
def test_a_marker_channel_gives_markers_from_any_resting_level(idle):
    codes = np.full(1000, idle)
    codes[[300, 301, 800]] = 5, 5, 6
    raw = made.raw(np.column_stack([eeg(), codes * 1e6]), [*LABELS, "port"], ["eeg"] * 3 + ["stim"])
    assert marks(recording_from_raw(raw)) == [CUES[0], ("5", 300, 0), CUES[1], ("6", 800, 0)]


def test_a_cropped_raw_goes_there_and_back():
    raw = made.raw().set_meas_date(1e9).crop(0.5)
    back = to_raw(recording_from_raw(raw))
    assert back.get_data() == pytest.approx(raw.get_data(), abs=1e-15)
    assert mne.events_from_annotations(back, verbose=0)[0][:, 0].tolist() == [50, 500]


@pytest.mark.parametrize("kind", ["int16", "int32", "float32"])
def test_bci2000_applies_gains_and_offsets_and_unpacks_states(tmp_path, kind):
    names = "Source list ChannelNames= 3 C3 EEG%20Cz C4 // names\n"
    content = bci2000(COUNTS, CODES, gains="0.5muV 0.0005mV 5e-1", kind=kind, extra=names)
    recording = opened(saved(tmp_path, content))
    assert (recording.info.rate_hz, recording.info.signal_labels) == (100, LABELS)
    assert signal_uv(recording) == pytest.approx((COUNTS - [10, 0, -10]) / 2)
    assert marks(recording) == [("1", 200, 2), ("2049", 600, 2)]


def replaced(path, at, new):
    content = path.read_bytes()
    return saved(path.parent, content[:at] + new + content[at + len(new) :], path.name)


def lying_brainvision(folder):
    path = through_mne(folder, "x.vhdr")
    return saved(
        folder, path.read_bytes().replace(b"Channels=3", b"Channels=3000000000"), path.name
    )


def lying_eeglab(folder):
    savemat(folder / "x.set", {"nbchan": 3, "pnts": 1e9, "srate": 100, "data": "x.fdt"})
    return folder / "x.set"


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda f: replaced(made.edf(f), 252, b"9999"), "9,999 channels"),
        (lambda f: replaced(made.edf(f), 184, b"99999999"), "EDF.*header.*size"),
        (lambda f: replaced(made.edf(f), 256 + 4 * 216, b"99999999"), "EDF.*first record"),
        (lambda f: replaced(made.edf(f), 244, b"0.000001"), "50,000 Hz"),
        (lambda f: saved(f, b"GDF 1.25" + b"\x7f" * 300), "1,024"),
        (lambda f: replaced(through_mne(f, "x_raw.fif"), 48, struct.pack(">i", 36)), "FIF.*tag"),
        (lying_brainvision, "1,024"),
        (lying_eeglab, "EEGLAB.*header.*samples"),
        (lambda f: saved(f, b"HeaderLen= 99999999999 SourceCh= 3 StatevectorLen= 3\r\n"), "16 MiB"),
        (lambda f: replaced(saved(f, bci2000(COUNTS, CODES)), 11, b"   900"), "BCI2000.*header"),
        (lambda f: saved(f, bci2000(COUNTS, CODES, gains="auto")), 'BCI2000.*"auto"'),
        (lambda f: f, "holds no recordings"),
    ],
)
def test_a_header_that_lies_is_refused(tmp_path, make, message):
    with pytest.raises(InputError, match=message):
        opened(make(tmp_path))


def test_the_events_of_a_bids_table_win_unless_it_cannot_be_understood(tmp_path):
    made.raw().export(header := tmp_path / "sub-1_eeg.vhdr", verbose="ERROR")
    events = "\nOnset\tDuration\tTrial_Type \r\n\t\t\r\n0\t2\t feet\r\n"
    saved(tmp_path, events.encode("utf-16"), "sub-1_events.tsv")
    assert marks(opened(header)) == [("feet", 0, 2)]
    saved(tmp_path, events.replace("\t", ";"), "sub-1_events.tsv")
    with pytest.raises(InputError, match=r'sub-1_events\.tsv.*"onset"'):
        opened(header)


def test_a_bids_table_may_spell_its_headings_freely_and_tells_of_rows_with_no_onset(tmp_path):
    path = made.edf(tmp_path, name="sub-1_eeg.edf")
    saved(tmp_path, "onset\tTrial Type\n1\tfeet\n\thands\nn/a\thands\n", "sub-1_events.tsv")
    assert marks(opened(path)) == [("feet", 100, 0)]
    assert "no onset: 2" in opened(path).warnings[0]
    saved(tmp_path, "onset\tdelay\tjitter\n1\t0.3\t0.1\n", "sub-1_events.tsv")
    assert "trial_type" in opened(path).warnings[0]
