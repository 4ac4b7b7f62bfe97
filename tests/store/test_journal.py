import os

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


def test_a_note_that_is_cut_short_stays_a_flaw(journal):
    journal.path.write_bytes(journal.path.read_bytes()[:-30])
    (flaw,) = journal.contents().flaws
    journal.append(Note(text="Later"))
    assert journal.contents().flaws == (flaw,) and flaw.entry_kind == "note"


@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_journal_that_an_editor_has_saved_is_whole(journal, encoding, newline):
    journal.path.write_text(journal.path.read_text("utf-8"), encoding, newline=newline)
    journal.append(Note(text="Later"))
    assert [note.text for note in journal.read()] == ["Tired;\nµ was weak", "Later"]
    assert not journal.contents().flaws


def test_entries_keep_their_order_when_the_clock_is_set_back(journal):
    journal.append(Note(text="Later", time="2001-01-01T00:00:00Z"))
    journal.path.write_bytes(journal.path.read_bytes() * 2)
    assert [note.text for note in journal.read()][1:] == ["Later"]


def test_a_file_past_the_limit_is_refused(journal):
    os.truncate(journal.path, 65 << 20)
    with pytest.raises(InputError, match="64 MB"):
        journal.read()
