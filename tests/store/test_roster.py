"""The list of subjects."""

from datetime import date

from rolandic.core.store.entries import Enrolled, RunLinked, Withdrawn
from rolandic.core.store.roster import RosterRow, roster
from rolandic.core.store.store import Store


def test_the_last_visit_and_the_studies_are_found_without_opening_a_run(tmp_path):
    store = Store(tmp_path)
    subjects = [store.subject(name) for name in ("new", "S01", "S02")]
    for subject in subjects:
        subject.create()
    _, first, second = subjects
    for path in ("2024-03-01/a.xdf", "2024-03-05/b.xdf", "2024-03-09/notes.txt", "spare/c.xdf"):
        (first.folder / path).parent.mkdir()
        (first.folder / path).write_text("unreadable")
    for study in ("pilot", "trial"):
        first.journal.append(Enrolled(study=study, protocol="p.toml", blinded=True))
    second.journal.append(RunLinked(run="2024-04-02T10:00:00+02:00", path="elsewhere.xdf"))
    second.journal.append(Withdrawn())
    assert roster(store) == {
        "new": RosterRow(),
        "S01": RosterRow(date(2024, 3, 5), ("trial", "pilot")),
        "S02": RosterRow(date(2024, 4, 2), withdrawn=True),
    }
