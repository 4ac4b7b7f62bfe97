"""A setting that is unknown, or would be ignored, is refused by name."""

from pathlib import Path

import pytest

from rolandic.core import api
from rolandic.core.errors import InputError
from tests.commands import refusal

RUNS = Path(__file__).parents[1] / "fixtures" / "v2" / "runs"
CURSOR, HAND = RUNS / "cursor.xdf", RUNS / "graded.xdf"


@pytest.mark.parametrize(
    ("call", "arguments", "typed", "meant"),
    [
        (api.replay, [CURSOR], "adpat", "adapt"),
        (api.replay, [HAND], "treshold", "threshold"),
        (api.run, ["sim"], "adpat", "adapt"),
        (api.run, ["sim"], "trails", "trials"),
        (api.run, ["sim"], "subjcet", "subject"),
        (api.Session, ["sim"], "subjcet", "subject"),
        (api.read, [CURSOR], "rate", "rate_hz"),
        (api.calibrate, [[CURSOR]], "clases", "classes"),
        (api.calibrate_subject, [CURSOR], "decodr", "decoder"),
        (api.calibrate_subject, [CURSOR], "units", "unit"),
        (api.learn_prior, [CURSOR, "out"], "credits", "credit"),
        (api.export, [CURSOR, "edf", "out"], "montag", "montage"),
        (api.report, [CURSOR, "out"], "clases", "classes"),
        (api.run_session, ["protocol.toml", "S1"], "sorce", "source"),
        (api.reproduce, ["any", CURSOR, "out"], "job", "jobs"),
    ],
)
def test_a_misspelt_keyword_is_refused_with_the_closest(
    call, arguments, typed, meant, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=f'"{typed}".*"{meant}"'):
        call(*arguments, **{typed: False})
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "named"),
    [
        (("run", "hand", "--set", "dwel_s=1"), ['"dwel_s"', '"dwell_s"']),
        (("replay", HAND, "--set", "dwel_s=1"), ['"dwel_s"', '"dwell_s"']),
        (("replay", HAND, "--verify", "--set", "dwel_s=1"), ['"dwel_s"', '"dwell_s"']),
        (("replay", HAND, "--verify", "--threshold", 1), ["--verify", "threshold"]),
        (("replay", CURSOR, "--verify", "--task", "bar"), ["--verify", "--task"]),
        (("replay", CURSOR, "--model", "a.json", "--prior", "b.json"), ["--prior"]),
        (("run", "free", "--duration", 1, "--trials", 3), ["free", '"trials"']),
        (("free", "--source", "sim:skil=1"), ["skil=1", '"skill"']),
        (("hand", "--output", "trigger:lsl,max_on=2"), ['"max_on"', '"max_on_s"']),
        (("cursor", "--centre-out", "--targets", 3), ['"targets"']),
        (("replay", CURSOR, "--to-lsl", "--model", "prior"), ["--to-lsl", "--model"]),
        (("run", "cue", "--gain", 2), ["cue", '"gain"']),
    ],
)
def test_a_command_refuses_what_it_would_ignore(command, named):
    message = refusal(*command, "--headless")
    assert all(word in message for word in named)


def test_a_misspelt_key_in_a_protocol_or_a_profile_is_refused_with_the_closest(tmp_path):
    path, head = tmp_path / "a.toml", 'version = 2\nname = "A"\n'
    path.write_text(head + '[[steps]]\ntask = "hand"\ntreshold = 1')
    assert '"threshold"' in api.check_protocol(path).mistakes[0]
    path.write_text(head + '[source]\nprofil = "a"\n[[steps]]\ntask = "hand"')
    assert '"profile"' in refusal("protocol", "check", path)
    path.write_text('name = "A"\nrate_hertz = 250')
    assert '"rate_hz"' in refusal("info", CURSOR, "--profile", path)
