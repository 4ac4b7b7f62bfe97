"""The example notebook runs in a real kernel, and gives what it shows."""

from pathlib import Path

import nbformat
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).resolve().parents[2] / "docs" / "examples" / "physionet_to_live.ipynb"


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", ())]


def test_the_notebook_runs(public_data, tmp_path, monkeypatch):
    monkeypatch.setenv("EEGMMIDB", str(public_data / "eegmmidb"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    stored, notebook = (nbformat.read(NOTEBOOK, 4) for _ in range(2))
    NotebookClient(notebook, resources={"metadata": {"path": str(tmp_path)}}).execute()
    results = [output.data for output in outputs(notebook) if "data" in output]
    assert [set(result) for result in results] == [set(output.data) for output in outputs(stored)]
    calibration, replay, comparison, live, *_, verified = results
    assert all("data:image/png" in shown["text/html"] for shown in (calibration, replay, live))
    assert all("Better than chance" in shown["text/html"] for shown in (calibration, replay))
    assert "(simulated)" in live["text/html"]
    assert "tangent space" in comparison["text/plain"] and verified["text/plain"] == "True"
