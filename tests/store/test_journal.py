import pytest

from rolandic.core.errors import InputError
from rolandic.core.store.entries import Note
from rolandic.core.store.store import Store


@pytest.fixture
def journal():
    journal = Store().subject("S1").journal
    journal.append(Note(text="Tired;\nµ was weak"))
    return journal


@pytest.mark.parametrize("tail", [b'{"kind":"no', b"\0" * 100])
def test_a_line_that_a_crash_cut_short_costs_no_other(journal, tail):
    journal.path.write_bytes(journal.path.read_bytes() + tail)
    journal.append(Note(text="Later"))
    assert [note.text for note in journal.read()] == ["Tired;\nµ was weak", "Later"]


def test_a_line_from_a_newer_version_is_refused_and_not_passed_over(journal):
    journal.path.write_bytes(journal.path.read_bytes() + b'{"kind":"other","version":9}\n')
    with pytest.raises(InputError, match="Line 2"):
        journal.read()
