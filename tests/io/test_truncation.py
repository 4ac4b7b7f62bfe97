"""A file that a power cut left ending in zeros, and a sound one that ends in zeros of its own."""

import edfio
import numpy as np
import pytest
from scipy.io import savemat

from rolandic.core.errors import InputError
from tests.commands import rolandic_json
from tests.io import made
from tests.io.made import Xdf, bci2000, eeg, opened, saved, signal_uv, table

LABELS = ("F3", "F4", "C3", "Cz", "C4", "P3", "P4", "Oz")
SAMPLES_UV = eeg(3000, 8)
ZEROS = bytes(1 << 16)


def exported(name, holder=None):
    def write(folder, samples_uv):
        raw = made.raw(samples_uv, LABELS)
        (raw.save if "fif" in name else raw.export)(folder / name, verbose="ERROR")
        return folder / (holder or name)

    return write


def plain_edf(folder, samples_uv):
    ranges = {"physical_range": (-327.68, 327.67), "physical_dimension": "uV"}
    columns = zip(samples_uv.T, LABELS, strict=True)
    edfio.Edf([edfio.EdfSignal(c, 100, label=s, **ranges) for c, s in columns]).write(folder / "x")
    return folder / "x"


def edited(write, at, new):
    def rewrite(folder, samples_uv):
        content = (path := write(folder, samples_uv)).read_bytes()
        return saved(folder, content[:at] + new + content[at + len(new) :], path.name)

    return rewrite


def eeglab(folder, samples_uv):
    fields = {"nbchan": 8, "pnts": len(samples_uv), "trials": 1, "srate": 100, "data": "x.fdt"}
    savemat(folder / "x.set", fields | {"xmin": 0, "chanlocs": [], "event": []})
    return saved(folder, samples_uv.astype("<f4").tobytes(), "x.fdt")


def bci2000_file(folder, samples_uv):
    counts = (2 * samples_uv[:, :3]).round()
    return saved(folder, bci2000(counts, np.arange(len(counts)) // 200 % 2, offsets="0 0 0"))


def xdf(folder, samples_uv):
    file = Xdf()
    file.stream(1, "EEG", 100, labels=LABELS)
    file.stream(2, "Markers", 0, form="string")
    for row in range(0, len(samples_uv), 50):
        file.offset(1, row / 100, 0.0)
        file.samples(1, samples_uv[row : row + 50], [row / 100, *[None] * 49])
        file.samples(2, ["left"], [row / 100])
    return file.save(folder, 1, 2)


def text(encoding):
    def write(folder, samples_uv):
        times_s = np.arange(len(samples_uv)) / 100
        return saved(folder, table("time,C3,Cz", times_s, *samples_uv.T[:2]).encode(encoding))

    return write


WRITERS = {
    "EDF+": exported("x.edf"),
    "EDF+D": edited(exported("x.edf"), 192, b"EDF+D"),
    "BDF+": exported("x.bdf"),
    "EDF": plain_edf,
    "EDF that counts no records": edited(plain_edf, 236, b"-1      "),
    "FIF": exported("x_raw.fif"),
    "BrainVision": exported("x.vhdr", "x.eeg"),
    "EEGLAB": eeglab,
    "BCI2000": bci2000_file,
    "XDF": xdf,
    "table": text("utf-8"),
    "table in UTF-16": text("utf-16"),
}
SELF_EVIDENT = [name for name in WRITERS if name.startswith(("EDF+", "BDF+", "FIF", "BCI", "XDF"))]


def check_intact_part(path, whole_uv, share):
    recording = opened(path)
    assert np.array_equal(signal_uv(recording), whole_uv[: recording.n_samples])
    assert share * len(whole_uv) - 200 < recording.n_samples
    assert all(marker.row < recording.n_samples for marker in recording.markers)
    assert path.name in recording.warnings[0]
    assert f"{recording.duration_s:.1f} s" in recording.warnings[0]


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_that_ends_in_zeros_gives_its_intact_part_and_a_warning(tmp_path, name):
    path = WRITERS[name](tmp_path, SAMPLES_UV)
    content, whole_uv = path.read_bytes(), signal_uv(opened(path))
    # EEGLAB is opened in a process of its own, which takes too long to do often.
    for share in np.random.default_rng(0).uniform(0.3, 0.9, 1 if name == "EEGLAB" else 8):
        start = content[: int(share * len(content))]
        for damaged in (start + ZEROS, start.ljust(len(content), b"\0")):
            path.write_bytes(damaged)
            check_intact_part(path, whole_uv, share)


def test_so_does_a_fif_that_is_cut_around_the_header_of_a_tag(tmp_path):
    path = WRITERS["FIF"](tmp_path, SAMPLES_UV)
    content, whole_uv = path.read_bytes(), signal_uv(opened(path))
    last_buffer = content.rindex(b"\0\0\x01\x2c\0\0\0\x04")
    for size in range(last_buffer - 1, last_buffer + 18):
        for tail in (b"", ZEROS[:4096]):
            path.write_bytes(content[:size] + tail)
            check_intact_part(path, whole_uv, 0.99)


def test_a_gdf_that_lost_its_events_is_refused(tmp_path):
    content = made.gdf(SAMPLES_UV, LABELS)
    with pytest.raises(InputError, match="events"):
        opened(saved(tmp_path, content[: len(content) * 2 // 3] + ZEROS))


@pytest.mark.parametrize("name", WRITERS)
def test_a_sound_file_may_end_in_padding_and_a_flat_channel(tmp_path, name):
    samples_uv = SAMPLES_UV.copy()
    samples_uv[-80:] = samples_uv[-500:, -1] = 0
    recording = opened(WRITERS[name](tmp_path, samples_uv))
    assert (recording.n_samples, recording.warnings) == (3000, ())


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "EEGLAB"])
def test_seconds_of_zeros_are_left_out_only_if_nothing_shows_that_they_were_recorded(
    tmp_path, name
):
    samples_uv = SAMPLES_UV.copy()
    samples_uv[-500:] = 0
    recording = opened(WRITERS[name](tmp_path, samples_uv))
    if name in SELF_EVIDENT or "table" in name:
        assert (recording.n_samples, recording.warnings) == (3000, ())
    else:
        assert 2400 <= recording.n_samples <= 2500
        assert "padding" in recording.warnings[0]


def test_a_run_that_ends_in_zeros_verifies_as_far_as_it_goes(tmp_path):
    run = rolandic_json("cursor", "--source", "sim", "--headless", "--trials", 2)["recording"]
    whole = opened(run)
    content = whole.path.read_bytes()
    for size in range(len(content) * 2 // 3, len(content) - 2000, len(content) // 30 + 1):
        path = saved(tmp_path, content[:size] + ZEROS, "cut.xdf")
        check_intact_part(path, signal_uv(whole), size / len(content) - 0.1)
        assert rolandic_json("replay", path, "--verify", "--headless")["verified"] is True
