import json

import pytest

from rolandic.core import api
from rolandic.core.decoding.model import load_model
from rolandic.core.errors import InputError
from tests.decoding.planted import fit_all, planted_data


@pytest.fixture(scope="module")
def data():
    return planted_data()


@pytest.fixture(scope="module")
def model(data):
    return fit_all("csp", data).model("csp", data)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.update(version=4, novelty=1), "version 4"),
        (lambda m: m["features"][0].update(kind="os.system"), "os.system.*plugins="),
        (lambda m: m["features"][0]["bands"][0]["filters"][0].pop(), "filter.*8 weights"),
        (lambda m: m["features"][0]["bands"][0].update(band_hz=[30, 8]), "band_hz"),
        (lambda m: m["channels"].pop(), "P4"),
        (lambda m: m["classes"].append("feet"), "2 axes"),
        (lambda m: m.update(selected=[9]), "4 values"),
        (lambda m: m["readout"]["centre"].pop(), "read-out"),
        (lambda m: m["readout"]["scale"].__setitem__(0, float("nan")), "readout.scale"),
        (lambda m: m.clear(), "m.json.*decoder"),
    ],
)
def test_a_damaged_model_is_refused(model, change, message, tmp_path):
    stored = json.loads(model.model_dump_json())
    change(stored)
    (tmp_path / "m.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        api.load_model(tmp_path / "m.json")


@pytest.mark.parametrize("content", [None, b"", b'{"version": 1, "dec', b"\x80\x04\x95", b"[1]"])
def test_a_file_that_is_no_model_is_refused(content, tmp_path):
    if content is not None:
        (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(InputError, match="rolandic calibrate" if content is not None else "m.json"):
        load_model(tmp_path / "m.json")
