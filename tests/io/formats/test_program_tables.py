import re

import numpy as np
import pytest

from rolandic.core.errors import InputError
from rolandic.core.hardware.boards import load_brainflow
from tests.io.made import eeg, gaps, marks, opened, saved, signal_uv, table

ROWS = np.arange(1000)
OLD = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = {} Hz\n%First Column = SampleIndex"


def clock(rows, rate_hz):
    return [f"12:00:{row / rate_hz:06.3f}" for row in rows]


def openbci(n_channels, rate_hz, counters, rows=ROWS, markers=0 * ROWS):
    names = ", ".join(f"EXG Channel {i}" for i in range(n_channels))
    header = (
        f"%OpenBCI Raw EXG Data\n%Number of channels = {n_channels}\n%Sample Rate = {rate_hz} Hz\n"
        f"Sample Index, {names}, Other, Timestamp, Marker Channel, Timestamp (Formatted)"
    )
    columns = counters, *eeg(1000, n_channels).T, 0 * ROWS, 1.7e9 + ROWS / rate_hz, markers
    return table(header, *np.array(columns)[:, rows], clock(rows, rate_hz), delimiter=", ")


@pytest.mark.parametrize(
    ("n_channels", "rate_hz", "turn"), [(4, 200, 201), (8, 250, 256), (16, 125, 256)]
)
@pytest.mark.parametrize("timed", [False, True])
def test_old_openbci_files_name_neither_columns_nor_channels(
    tmp_path, n_channels, rate_hz, turn, timed
):
    columns = [ROWS % turn, *eeg(1000, n_channels).T, *eeg(seed=1).T / 100]
    columns += [clock(ROWS, rate_hz)] if timed else []
    recording = opened(saved(tmp_path, table(OLD.format(rate_hz), *columns, delimiter=", ")))
    assert np.array_equal(signal_uv(recording), eeg(1000, n_channels))
    assert (recording.info.rate_hz, recording.faults) == (rate_hz, ())


def test_a_spreadsheet_may_end_each_row_of_an_old_openbci_file_with_a_comma(tmp_path):
    text = table(OLD.format(250), ROWS % 256, *eeg(1000, 8).T, delimiter=", ")
    assert np.array_equal(
        signal_uv(opened(saved(tmp_path, text.replace("\n", ",\n")))), eeg(1000, 8)
    )


def test_a_converted_sd_card_has_an_accelerometer_in_some_rows_only(tmp_path):
    header = OLD.format(250.0).replace("OpenBCI Raw EEG Data", "OBCI SD Convert - 2019-05-15")
    lines = table(header, ROWS % 256, *eeg(1000, 8).T, delimiter=", ").splitlines()
    lines[5::10] = [f"{line}, 0.1, 0.2, 0.9" for line in lines[5::10]]
    assert np.array_equal(signal_uv(opened(saved(tmp_path, "\n".join(lines)))), eeg(1000, 8))


def test_an_openbci_file_may_have_decimal_commas_between_its_commas(tmp_path):
    text = table(OLD.format(250.0), ROWS % 256, *eeg(1000, 8).T, delimiter=", ").replace(".", ",")
    recording = opened(saved(tmp_path, text))
    assert np.array_equal(signal_uv(recording), eeg(1000, 8))
    assert recording.info.rate_hz == 250


@pytest.mark.parametrize(
    ("n_channels", "rate_hz", "counters", "lost"),
    [
        (8, 250, ROWS % 256, 3),
        (8, 250, ROWS % 256, 256),
        (16, 125, 2 * ROWS % 256, 1),
        (4, 200, ROWS // 2 % 100, 4),
    ],
)
def test_each_openbci_board_counts_its_losses_in_its_own_way(
    tmp_path, n_channels, rate_hz, counters, lost
):
    rows = np.delete(ROWS, slice(300, 300 + lost))
    recording = opened(
        saved(tmp_path, openbci(n_channels, rate_hz, counters, rows, 2 * (ROWS == 700)))
    )
    assert gaps(recording) == [(300, lost)]
    assert marks(recording) == [("2", 700 - lost, 0)]


def brainflow_file(folder, rate_hz):
    """A Cyton with a Daisy has 32 columns, as the synthetic board has."""
    load_brainflow()
    from brainflow import DataFilter

    data = np.zeros((32, 1000))
    data[0], data[1:17], data[30] = 2 * ROWS % 256, eeg(1000, 16).T, 1.7e9 + ROWS / rate_hz
    data[31, 500] = 7
    DataFilter.write_file(data, str(folder / "board.csv"), "w")
    return folder / "board.csv"


def test_a_brainflow_file_is_known_by_its_columns_and_rate_but_gets_no_names(tmp_path):
    recording = opened(brainflow_file(tmp_path, 125))
    assert (recording.info.rate_hz, recording.info.labelled) == (125, False)
    assert np.array_equal(signal_uv(recording), eeg(1000, 16))
    assert (marks(recording), recording.faults) == ([("7", 500, 0)], ())


def test_a_brainflow_file_that_fits_no_one_board_asks_for_it(tmp_path):
    path = brainflow_file(tmp_path, 180)
    with pytest.raises(InputError, match=r"cyton_daisy.*profile="):
        opened(path)
    assert opened(path, board="cyton_daisy").info.signal_labels[2] == "C3"
    with pytest.raises(InputError, match=r"32 columns.*cyton\b"):
        opened(path, board="cyton")


def test_a_unicorn_file_without_a_heading_is_known_by_its_counter(tmp_path):
    counters = 5000 + ROWS + 10 * (ROWS >= 400)
    text = table("", *eeg(1000, 14).T, 0 * ROWS + 80, counters, 0 * ROWS + 1)
    recording = opened(saved(tmp_path, text))
    assert np.array_equal(signal_uv(recording), eeg(1000, 14)[:, :8])
    assert (recording.info.rate_hz, gaps(recording)) == (250, [(400, 10)])


def test_mind_monitor_gives_its_raw_channels_and_its_buttons(tmp_path):
    stamps = [f"2024-01-05 {time}" for time in clock(ROWS // 12 * 12, 256)]
    header = "TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,Elements"
    lines = table(header, stamps, *(eeg(1000, 6) + 800).T).split("\n")
    lines.insert(101, f"{stamps[100]},,,,,,,/Marker/1")
    recording = opened(saved(tmp_path, "\n".join(lines)))
    assert recording.info.signal_labels == ("TP9", "AF7", "AF8", "TP10")
    assert np.array_equal(signal_uv(recording), eeg(1000, 6)[:, 1:5] + 800)
    assert (recording.info.rate_hz, recording.faults) == (256, ())
    assert marks(recording) == [("/Marker/1", 100, 0)]


def test_openvibe_events_fall_at_their_own_dates(tmp_path):
    events = [{32: "769:33025,0.5:0.75,2:0", 640: "769,5,0"}.get(row, ",,") for row in ROWS]
    header = "Time:128Hz,Epoch,C3,Cz,C4,Event Id,Event Date,Event Duration"
    recording = opened(saved(tmp_path, table(header, ROWS / 128, ROWS // 32, *eeg().T, events)))
    assert np.array_equal(signal_uv(recording), eeg())
    assert marks(recording) == [("769", 64, 2), ("33025", 96, 0), ("769", 640, 0)]


def test_the_first_openvibe_gave_the_rate_in_the_first_row_alone(tmp_path):
    header, rates = "Time (s);C3;Cz;C4;Sampling Rate", [128] + [""] * 999
    text = table(header, (ROWS / 128).round(3), *eeg().T, rates, delimiter=";")
    recording = opened(saved(tmp_path, text))
    assert np.array_equal(signal_uv(recording), eeg())
    assert (recording.info.rate_hz, recording.faults) == (128, ())


@pytest.mark.parametrize("program", ["OpenBCI", "OpenViBE"])
def test_a_column_of_notes_that_someone_added_is_passed_over(tmp_path, program):
    if program == "OpenBCI":  # Its later columns have no space after the comma.
        text = openbci(8, 250, ROWS % 256).replace(", 0.0, 17", ",0.0,17")
    else:
        text = table("Time:128Hz,Epoch," + ",".join("abcdefgh"), ROWS / 128, ROWS, *eeg(1000, 8).T)
    noted = re.sub(r"(?m)^[^%].*", r"\g<0>,checked", text)
    assert np.array_equal(signal_uv(opened(saved(tmp_path, noted))), eeg(1000, 8))
