from pathlib import Path

import pytest

from rolandic.core.errors import InputError
from rolandic.core.files import staged, write_new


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
