import pytest

from rolandic.core.errors import InputError
from rolandic.core.io.readers import find_recordings, group_by_subject


def touch(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    return [folder / name for name in names]


@pytest.mark.parametrize(
    ("name", "subject"),
    [
        ("S001R04.edf", "S001"),
        ("sub-P001_ses-S002_task-mi_run-002_eeg.xdf", "sub-P001"),
        ("AnnaS002R01.dat", "Anna"),
        ("A03T.gdf", "A03"),
        ("B0102E.gdf", "B01"),
        ("mi_subject12_run2.fif", "subject12"),
        ("P07-day2.bdf", "P07"),
        ("anna/2026-03-01/cue-01.xdf", "anna"),
        ("anna/left_right.edf", "anna"),
    ],
)
def test_a_name_tells_the_subject(tmp_path, name, subject):
    files = touch(tmp_path, name)
    assert group_by_subject([tmp_path]) == {subject: files}


def test_a_folder_gives_each_recording_once_with_runs_in_order(tmp_path):
    runs = touch(tmp_path, "run2.vhdr", "run10.EDF")
    touch(tmp_path, "run2.dat", "run2.vmrk", "notes.txt", "._run3.edf", "derivatives/run2.fif")
    assert find_recordings([tmp_path, runs[0]]) == runs


def test_tables_count_where_there_is_nothing_else(tmp_path):
    tables = touch(tmp_path, "a.csv", "b.txt")
    assert find_recordings([tmp_path]) == tables


def test_a_pattern_overrules_custom(tmp_path):
    first, second, third = touch(tmp_path, "S1R1_x10.edf", "S1R2_x2.edf", "S2R1_x2.edf")
    groups = group_by_subject([tmp_path], r"_(x\d+)\.")
    assert list(groups.items()) == [("x2", [second, third]), ("x10", [first])]


@pytest.mark.parametrize(
    ("path", "pattern", "message"),
    [
        ("missing", None, "missing"),
        ("empty", None, "empty"),
        (".", "(", r'"\("'),
        (".", "nobody", r"nobody.*S1R1\.edf"),
    ],
)
def test_bad_input_is_named(tmp_path, path, pattern, message):
    touch(tmp_path, "S1R1.edf", "empty/photo.png")
    with pytest.raises(InputError, match=message):
        group_by_subject([tmp_path / path], pattern)
