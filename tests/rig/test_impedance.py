import csv
from datetime import UTC, datetime, timedelta

from rolandic.core.analysis.study_export import StudyTables
from rolandic.core.analysis.study_results import StudyResults
from rolandic.core.reports.subject import write_subject_report
from rolandic.core.rig.impedance import impedances_by_session
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.store.entries import ImpedanceMeasured, ProtocolFollowed
from rolandic.core.store.progress import sessions_of
from rolandic.core.store.store import Store
from rolandic.core.study.study import Participant


def at(hours):
    return datetime(2026, 1, 5, 9, tzinfo=UTC) + timedelta(hours=hours)


def test_a_measurement_belongs_to_the_session_that_it_was_taken_in_or_just_before():
    entries = [
        ProtocolFollowed(time=at(hours), study="mu", session=number, protocol={}, steps=())
        for number, hours in [(1, 0), (2, 24)]
    ]
    entries += [
        ImpedanceMeasured(time=at(hours), board="Cyton", impedance_kohm={"C3": 5})
        for hours in (-0.3, 0.5, 8, 23.5)
    ]
    tied = impedances_by_session(sorted(entries, key=lambda entry: entry.time))
    assert [one[1:] for one in tied] == [("mu", 1), ("mu", 1), (None, None), ("mu", 2)]


def test_the_report_and_the_table_of_sessions_show_it(tmp_path):
    subject = Store(tmp_path).subject("S1")
    for hours, kohm in [(-0.3, {"C3": 90, "Cz": 7, "C4": None}), (-0.1, {"C3": 12})]:
        subject.journal.append(ImpedanceMeasured(time=at(hours), board="b", impedance_kohm=kohm))
    for number in (1, 2):
        began = at(24 * (number - 1))
        subject.journal.append(
            ProtocolFollowed(time=began, study="mu", session=number, protocol={}, steps=())
        )
    page = write_subject_report(subject).read_text(encoding="utf-8")
    assert "08:54, session 1" in page and "C3 12.0" in page

    entries = subject.journal.read()
    participant = Participant(subject, None, sessions_of(entries, "mu"), entries)
    protocol = StudyProtocol(name="mu", steps=[{"task": "rest"}])
    results = StudyResults(protocol, False, [], [participant], {"S1": []})
    table = StudyTables(results).csv_files()["sessions.csv"].decode("utf-8-sig")
    first, second = csv.DictReader(table.splitlines())
    columns = ("impedance_median_kohm", "impedance_max_kohm", "impedance_unread")
    assert [float(first[column]) for column in columns] == [9.5, 12, 1]
    assert not any(second[column] for column in columns)
