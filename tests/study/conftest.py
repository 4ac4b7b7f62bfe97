import shutil

import pytest

from rolandic.core.session.protocol import SHIPPED


@pytest.fixture
def pilot(tmp_path):
    return shutil.copy(SHIPPED / "simulated-donor.xdf", tmp_path / "pilot.xdf")


@pytest.fixture
def no_reports(monkeypatch):
    """Drawing a calibration's page takes longer than all the rest of a short session."""
    monkeypatch.setattr(
        "rolandic.core.reports.calibration.write_calibration_report", lambda _, path: path
    )
