from pathlib import Path

import pytest

from rolandic.core.io.export.bids import BidsEntities, numbered, own_run_number, subject_labels


def test_a_label_stays_with_its_person_when_others_join():
    before = subject_labels(["李", "Иван1", "Zoë", "P-1"])
    after = subject_labels(["王", "Пётр1", "p1", *before])
    assert all(after[id_] == before[id_] for id_ in ("李", "Иван1", "Zoë"))
    assert before["Zoë"] == "Zoe" and before["P-1"].lower() not in map(str.lower, after.values())
    assert len({label.lower() for label in after.values()}) == 7
    assert all(label.isascii() and label.isalnum() for label in after.values())


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("S1_2024-05-06_centre-out-03.xdf", 3),
        ("S007R12.edf", 12),
        ("sub-1_task-a_run-002_eeg.xdf", 2),
        ("pilot_2024-05-06.csv", None),
        ("run.xdf", None),
    ],
)
def test_a_run_has_the_number_in_its_name(name, number):
    assert own_run_number(Path(name)) == number


def test_other_runs_take_the_numbers_that_are_left():
    names = [BidsEntities("1", None, "bci", run) for run in (None, 1, 3, 3)]
    assert [name.run for name in numbered(names)] == [2, 1, 3, 4]
