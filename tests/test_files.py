from contextlib import ExitStack
from pathlib import Path

import pytest

from rolandic.core import win32
from rolandic.core.errors import InputError
from rolandic.core.files import check_new, create, staged, write_new
from tests.commands import refusal

on_windows = pytest.mark.skipif(not win32.IS_WINDOWS, reason="only Windows has this rule")


def test_a_draft_has_the_permissions_of_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    with staged(tmp_path / "model.json") as draft:
        draft.touch()
        assert draft.parent.stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_draft_that_cannot_be_moved_leaves_no_empty_file(tmp_path, monkeypatch):
    def locked(self, target):
        raise PermissionError(13, "In use by another process")

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="In use"):
        write_new(tmp_path / "model.json", b"{}")
    assert not any(tmp_path.iterdir())


@on_windows
@pytest.mark.parametrize("held", ["old", "draft"])
def test_a_file_that_is_held_for_a_moment_is_replaced_all_the_same(tmp_path, monkeypatch, held):
    path = write_new(tmp_path / "current.json", b"old")
    with ExitStack() as scanner, staged(path, replace=True) as draft:
        draft.write_bytes(b"new")
        reader = scanner.enter_context((path if held == "old" else draft).open("rb"))
        monkeypatch.setattr("time.sleep", lambda _: reader.close())
        monkeypatch.setattr(win32, "_HELD_S", 120)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"new", [path])


@on_windows
def test_a_file_that_stays_open_is_kept_and_the_cause_is_named(tmp_path):
    path = write_new(tmp_path / "current.json", b"old")
    with (
        path.open("rb"),
        pytest.raises(InputError, match="program that holds it"),
        staged(path, replace=True) as draft,
    ):
        draft.write_bytes(b"new")
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"old", [path])


@on_windows
@pytest.mark.parametrize("name", ["10:30.xdf", "NUL", "aux.xdf", "COM1/a.xdf", "S1./a.xdf", "a?.x"])
def test_a_name_that_windows_would_drop_or_change_is_refused(tmp_path, name):
    for write in (check_new, create, lambda path: write_new(path, b"")):
        with pytest.raises(InputError, match="does not allow the name"):
            write(tmp_path / name)
    assert not any(tmp_path.iterdir())


@on_windows
def test_a_run_whose_model_would_have_too_long_a_path_is_refused_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr(win32, "_allows_long_paths", lambda path: False)
    folder = tmp_path / ("x" * (190 - len(str(tmp_path))))
    assert "too long" in refusal("cursor", "--headless", "--trials", 1, "--data-dir", folder)
    assert not list(tmp_path.rglob("*.xdf"))


@on_windows
@pytest.mark.parametrize("option", ["--out", "--data-dir"])
def test_a_drive_that_is_not_there_is_named(option):
    drive = next(f"{letter}:\\" for letter in "QRSTUV" if not Path(f"{letter}:\\").exists())
    said = refusal("run", "cue", "--source", "sim", "--headless", option, f"{drive}run.xdf")
    assert f"{drive} cannot be reached" in said
