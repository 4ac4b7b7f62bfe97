"""What every test gets: LSL on loopback, a data folder of its own, and seeded properties."""

import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.devices.outputs.sketches"]

LOOPBACK_ONLY = Path(__file__).with_name("lsl_api.cfg").read_text()
SLOW_FIXTURES = {"public_data", "sim_model", "sim_hand_model", "open_console"}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # liblsl reads its settings once, so they must be in place before any test imports it.
    # The session ID hides the streams of one test process from the others.
    folder = tempfile.TemporaryDirectory(prefix="rolandic-lsl-")
    config.add_cleanup(folder.cleanup)
    lsl_config = Path(folder.name) / "lsl_api.cfg"
    lsl_config.write_text(f"{LOOPBACK_ONLY}SessionID = {Path(folder.name).name}\n")
    os.environ["LSLAPICFG"] = str(lsl_config)
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    if windows := os.environ.get("WINDIR"):  # There, that platform finds no font by itself.
        os.environ["QT_QPA_FONTDIR"] = str(Path(windows, "Fonts"))
    os.environ["WAKEPY_FAKE_SUCCESS"] = "1"  # Leaves the desktop's sleep settings alone.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"


def pytest_itemcollected(item):
    if SLOW_FIXTURES.intersection(item.fixturenames):
        item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def data_dir(tmp_path, monkeypatch):
    """The folder that stands in for ~/rolandic."""
    folder = tmp_path / "data"
    monkeypatch.setenv("ROLANDIC_DATA", str(folder))
    return folder


@pytest.fixture(scope="session")
def public_data():
    """The folder of public recordings, which are not part of the repository."""
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("ROLANDIC_TEST_DATA", default))
    if not folder.is_dir():
        reason = f"no public recordings in {folder}; ROLANDIC_TEST_DATA names another folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def cluster(tmp_path_factory):
    """A Dask cluster of one worker, on 127.0.0.1."""
    import dask
    from distributed import LocalCluster

    folder = tmp_path_factory.mktemp("dask")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": folder}
    # Even without a dashboard, the scheduler serves its health on every interface unless told.
    web = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"temporary-directory": str(folder)}),
        LocalCluster(n_workers=1, threads_per_worker=2, scheduler_kwargs=web, **local) as cluster,
    ):
        yield cluster


@pytest.fixture(scope="session")
def sim_model(tmp_path_factory):
    """The file of a left against right model for `sim:skill=1`."""
    return _calibrated(tmp_path_factory.mktemp("sim-model"), "left,right")


@pytest.fixture(scope="session")
def sim_hand_model(tmp_path_factory):
    return _calibrated(tmp_path_factory.mktemp("sim-hand-model"), "rest,fist")


def _calibrated(folder, classes):
    from rolandic.core.calibration.calibration import CalibrationSettings, calibrate
    from rolandic.core.decoding.model import save_model
    from rolandic.core.devices.sources.source import SourceSettings
    from rolandic.core.io.readers import open_recording
    from rolandic.core.process import execute
    from rolandic.core.session.settings import RunSettings
    from rolandic.core.tasks.settings import TaskSettings

    source, task = SourceSettings(spec="sim:skill=1"), TaskSettings(kind="cue", trials=24)
    run = execute(RunSettings(source=source, task=task, classes=classes, seed=100, data_dir=folder))
    calibration = calibrate([open_recording(run.recording)], CalibrationSettings(decoder="csp"))
    return save_model(calibration.model, folder / "model.json")
