"""`devices` and `doctor`, on a sound computer and on broken ones."""

import json
import os
import subprocess
import sys
from importlib.metadata import requires

import pytest

from rolandic.app.gui.probe import display_problem, explain_failure
from rolandic.core.hardware.profiles import save_profile
from rolandic.core.store.store import Store
from tests.commands import PROGRAM, rolandic, rolandic_json
from tests.devices.sources.peers import marker_outlet, signal_outlet, unique_name

pytestmark = pytest.mark.slow


def test_devices_lists_streams_and_profiles():
    name = unique_name()
    outlets = signal_outlet(name), marker_outlet(f"{name}\x1b[2J")
    listing = rolandic_json("devices")
    signal, markers = sorted(
        (stream for stream in listing["lsl_streams"] if name in stream["name"]),
        key=lambda stream: len(stream["name"]),
    )
    assert (signal["role"], signal["n_channels"], signal["sample_rate"]) == ("signal", 3, 250)
    assert (markers["role"], signal["source_id"]) == ("markers", name)
    assert "openbci-cyton" in [profile["name"] for profile in listing["profiles"]]
    text = rolandic("devices").out
    assert name in text and "none over motor cortex" in text and "\x1b" not in text
    assert not any(outlet.have_consumers() for outlet in outlets)


def test_devices_lists_saved_profiles_by_the_path_that_selects_them(tmp_path):
    folder = Store(tmp_path).profiles_folder
    saved = save_profile(folder / "lab.toml", "Ours", "lsl", ["C3", "C4"])
    (folder / "broken.toml").write_text("labels = 3")
    listing = rolandic_json("devices", "--wait", "0.1", "--data-dir", tmp_path)
    assert listing["profiles"][-1] == {
        "name": str(saved),
        "description": "Ours",
        "source": "lsl",
    }
    assert "broken.toml" in listing["warnings"][0]


def test_doctor_finds_a_sound_computer_sound_and_writes_nothing(data_dir):
    report = rolandic_json("doctor")
    assert [check["name"] for check in report["checks"] if not check["ok"]] == []
    assert report["ok"] and not data_dir.exists()


def test_without_the_libraries_each_command_says_what_to_install(tmp_path):
    for name in ("pylsl", "brainflow", "PyQt5"):
        (tmp_path / f"{name}.py").write_text("raise ImportError('no library')")
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": path}
        done = subprocess.run([*PROGRAM, *arguments], env=environment, capture_output=True)
        return json.loads(done.stdout)

    report = run("doctor", "--json", "--data-dir", str(tmp_path / "pylsl.py" / "data"))
    assert not report["ok"] and not any(check["ok"] for check in report["checks"])
    cures = ("PYLSL_LIB", "reinstall brainflow", "reinstall PyQt5", "Mend Qt", "--data-dir")
    for check, cure in zip(report["checks"], cures, strict=True):
        assert cure in check["detail"]
    listing = run("devices", "--json")
    assert listing["profiles"] and "liblsl" in listing["warnings"][0]


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt shows a dialog, and needs no X")
def test_a_window_that_cannot_open_is_explained_without_a_crash(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "absent")
    assert '"absent"' in display_problem()
    for name in ("QT_QPA_PLATFORM", "DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    assert "no display" in display_problem()


def test_a_qt_that_dies_silently_is_cured_by_the_release_that_we_require(tmp_path, monkeypatch):
    (tmp_path / "PyQt5.py").write_text("import os; os.abort()")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    [required] = (
        line.partition(";")[0] for line in requires("rolandic") if line.startswith("PyQt5")
    )
    problem = display_problem()
    assert "crashed" in problem and f"--force-reinstall {required}`" in problem


def test_a_missing_system_library_is_named():
    log = (
        "Cannot load library /qt/platforms/libqxcb.so: (libxcb-xinerama.so.0: cannot open shared "
        'object file: No such file or directory)\nCould not load the Qt platform plugin "xcb"'
    )
    assert "libxcb-xinerama.so.0" in explain_failure(log)
    assert "libqxcb" not in explain_failure(log)
    assert "--headless" in explain_failure(log)
