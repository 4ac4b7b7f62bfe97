"""Rolandic in odd places, without its optional libraries, and packed for Windows."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import PyQt5
import pytest

from bundle import build
from rolandic.app.gui.probe import display_problem
from tests.commands import refusal

pytestmark = pytest.mark.slow

WITHOUT_QT = "import sys; sys.modules['PyQt5'] = None; import rolandic.app.cli.main as m; m.main()"
WITH_AN_ICON = """
from PyQt5.QtGui import QImageReader
from rolandic.app.gui.application import application
application()
assert b"svg" in QImageReader.supportedImageFormats()
assert "\\u738b" in application().libraryPaths()[0]
"""


def test_qt_starts_from_a_folder_outside_latin_1(tmp_path, monkeypatch):
    folder = tmp_path / "王 é"
    unused = shutil.ignore_patterns("qml", "translations", "bindings", "*Quick*", "*Designer*")
    shutil.copytree(Path(PyQt5.__file__).parent, folder / "PyQt5", ignore=unused)
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    monkeypatch.delenv("QT_PLUGIN_PATH", raising=False)
    assert display_problem() is None
    subprocess.run([sys.executable, "-c", WITH_AN_ICON], check=True)
    shutil.rmtree(folder)


def test_without_qt_a_window_is_refused_and_the_rest_works():
    def run(*arguments):
        command = [sys.executable, "-c", WITHOUT_QT, *arguments]
        return subprocess.run(command, capture_output=True, text=True, errors="replace")

    cues = "run", "cue", "--source", "sim", "--trials", "2"
    for refused in (run(), run(*cues)):
        assert refused.returncode == 2 and len(refused.stderr.splitlines()) == 1
        assert "PyQt5" in refused.stderr and "--headless" in refused.stderr
    assert run(*cues, "--headless").returncode == 0
    checks = {
        check["name"]: check for check in json.loads(run("doctor", "--json").stdout)["checks"]
    }
    assert not checks["Qt"]["ok"] and "not installed" in checks["Qt"]["detail"]


def test_without_its_reader_a_matlab_file_is_refused(tmp_path, monkeypatch):
    from scipy.io import savemat

    savemat(tmp_path / "run.mat", {"x": 1})
    monkeypatch.setitem(sys.modules, "pymatreader", None)
    assert "pip install pymatreader" in refusal("info", tmp_path / "run.mat")


def test_the_bundle_has_an_isolated_python_with_its_runtime_and_launchers(tmp_path):
    prefix, folder = tmp_path / "prefix", tmp_path / "Rolandic"
    kept = ["python.exe", "msvcp140.dll", "Lib/os.py", "DLLs/_ctypes.pyd"]
    for name in (*kept, "Library/bin/ffi.dll", "Library/bin/tk86.dll", "Lib/site-packages/pip.py"):
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).touch()
    build.copy_python(prefix, folder / "python")
    build.copy_launchers(folder)
    build.write_zip(folder, tmp_path / "out" / "a.zip", [tmp_path])
    with zipfile.ZipFile(tmp_path / "out" / "a.zip") as archive:
        inside = {name.partition("/python/")[2] for name in archive.namelist()} - {""}
        assert inside == {*kept, "ffi.dll", "python312._pth", "Lib/sitecustomize.py"}
        assert b"\r\npause\r\n" in archive.read("Rolandic/Start Rolandic.cmd")


def test_a_bundle_that_names_the_computer_that_built_it_is_refused(tmp_path):
    (folder := tmp_path / "Rolandic").mkdir()
    (folder / "script").write_bytes(bytes(tmp_path) + b"/python")
    with pytest.raises(SystemExit, match="script names"):
        build.write_zip(folder, tmp_path / "out" / "a.zip", [tmp_path])
    assert not (tmp_path / "out").exists()


def test_the_bundle_takes_the_licence_of_qt_from_its_wheel(tmp_path):
    assert build.copy_wheel_licences(distribution("PyQt5-Qt5"), tmp_path)
    texts = (path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert any(b"LESSER GENERAL PUBLIC LICENSE" in text for text in texts)
