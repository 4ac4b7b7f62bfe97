"""A recording that is a folder for each class, chosen in the console."""

import pytest
from PyQt5.QtWidgets import QFileDialog

from tests.gui.signals import noise, save_table


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for seed, name in enumerate(("left", "right")):
        (tmp_path / "imagery" / name).mkdir(parents=True)
        columns = {label: uv + seed for label, uv in noise(["C3", "Cz", "C4"]).items()}
        save_table(tmp_path / "imagery" / name / "trial_1.csv", columns)
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "imagery"))
    return tmp_path / "imagery"


def test_a_folder_is_a_source_and_can_be_fitted_to_and_opened(operator, folder, monkeypatch):
    operator.click("File")
    operator.click("Folder…")
    operator.begin_with(source=None)
    operator.until(lambda: operator.signal.live.quality)
    assert len(operator.signal.live.quality) == 3
    fitted = []
    monkeypatch.setattr(operator.calibrate, "fit", lambda paths, labels: fitted.extend(paths))
    operator.click("Calibrate")
    operator.click("Fit to a folder…")
    assert fitted == [folder]
    operator.click("Replay")
    operator.click("Open a folder…")
    operator.until(lambda: operator.replay.path == folder and operator.replay.viewer.isVisible())
