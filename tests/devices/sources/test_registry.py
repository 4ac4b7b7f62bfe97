import pytest

from rolandic.core.devices.sources.registry import SOURCES, is_simulated, open_source
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.session.settings import RunSettings


@pytest.mark.parametrize(
    ("spec", "simulated"),
    [
        ("sim:skill=0", True),
        ("BrainFlow:SYNTHETIC_BOARD", True),
        ("brainflow:-1", True),
        ("brainflow-synthetic", True),
        ("openbci-cyton", False),
        ("lsl:name=sim", False),
        (r"C:\data\sim.edf", False),
    ],
)
def test_what_is_simulated_is_known_before_it_is_opened(spec, simulated):
    assert is_simulated(SourceSettings(spec=spec)) is simulated


def test_a_profile_stands_for_its_transport_even_a_plug_in(tmp_path, monkeypatch):
    monkeypatch.setitem(SOURCES, "mine", lambda *arguments: arguments)
    profile = tmp_path / "amp.toml"
    profile.write_text('source = "mine:gain=2"')
    options, settings, seed = open_source(SourceSettings(spec=str(profile)), 7)
    assert (options, settings.profile, seed) == ("gain=2", str(profile), 7)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"spec": "cyton"}, "cyton.*rolandic devices"),
        ({"spec": "lls:name=Amp 2.1"}, "lls:name.*sim, lsl, brainflow"),
        ({"spec": "absent.edf"}, r"absent\.edf"),
        ({"spec": "lsl:Amp"}, "Amp.*source_id"),
        ({"spec": "lsl", "cues": "keyboard"}, "keyboard.*cues="),
        ({"spec": "brainflow:synthetic", "cues": "trigger"}, "marker channel.*cues="),
        ({"spec": "brainflow:synthetic", "cues": "trigger:C33"}, "C33.*cues=.*Marker"),
    ],
)
def test_a_wrong_source_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        open_source(SourceSettings(**settings), 0)


@pytest.mark.parametrize(
    ("spec", "cues"), [("gtec-lsl", "lsl"), ("LSL:name=X", "lsl"), ("openbci-cyton", None)]
)
def test_marker_labels_imply_cues_over_lsl_for_any_source_that_is_lsl(spec, cues):
    plan = RunSettings(source=SourceSettings(spec=spec), classes="T1=left,T2=right")
    assert plan.source_with_cues.cues == cues
