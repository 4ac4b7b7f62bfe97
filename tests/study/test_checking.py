import re
from pathlib import Path

import pytest

from rolandic.core.session.protocol import SHIPPED
from rolandic.core.study.document import ProtocolDocument
from rolandic.core.study.review import review
from tests.commands import refusal, rolandic, rolandic_json
from tests.study.protocols import GROUPS, HEAD, STEPS, write

OUTCOME = '\n[outcome]\nstep = "%s"'


def step(*lines):
    return "\n[[steps]]\n" + "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (STEPS + GROUPS.replace("pilot", "nobody"), "nobody.xdf"),
        (STEPS + GROUPS.replace('["pilot.xdf"]', '{ 1 = ["pilot.xdf"] }'), "session 2"),
        (STEPS + step('task = "hand"') + GROUPS, "hand"),
        (STEPS + GROUPS.replace("[2]", "[3]"), "block of 3"),
        (STEPS + GROUPS + 'strata = ["site"]', "site"),
        (STEPS + "[groups.a]\ngian = 2", "gian"),
        (STEPS + '[groups.a]\nfeedback = "yoked"', "donors"),
        (STEPS + '[outcome]\nstep = "calibrate"', "calibrate"),
        (STEPS + step('task = "centre-out"'), "three or more classes"),
        (STEPS + step('task = "cursor"', "feedback = false") + OUTCOME % "cursor", "transfer"),
        (STEPS + step('task = "targets"') + GROUPS + OUTCOME % "targets", "donor's"),
        (STEPS + step('task = "curser"'), "curser"),
        (STEPS + step('task = "cursor"', "trails = 3"), "trails"),
        (STEPS + step('task = "cursor"', "targets = 9"), "targets"),
        (STEPS + step('task = "cursor"', 'model = "lost.json"'), "lost.json"),
        (STEPS + step('task = "cursor"', 'outputs = ["serial:COM3"]'), "hand"),
        (STEPS + step('task = "cursor"', "sessions = [3]"), "session 3"),
        (STEPS + step('task = "free"'), "duration_s"),
        (STEPS + step('task = "questionnaire"'), "questions"),
        (STEPS.replace("csp", "magic"), "magic"),
        (STEPS.replace("trials = 12", "best_pair = true"), "three or more"),
        (STEPS.replace("12", "6"), "10 or more"),
        (step('task = "cursor"', "sessions = [1]"), "Session 2"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_mistake_is_named_and_no_session_starts(tmp_path, pilot, data_dir, text, named):
    path = write(tmp_path, HEAD, text)
    assert named in refusal("protocol", "check", path)
    assert named in refusal("session", path, "--subject", "P1", "--headless")
    assert not data_dir.exists()


def test_all_mistakes_are_listed_at_once(tmp_path):
    text = HEAD.replace("cyton-motor", "cyto") + STEPS.replace("csp", "magic") + GROUPS
    message = refusal("protocol", "check", write(tmp_path, text))
    assert all(name in message for name in ("openbci-cyto", "magic", "pilot.xdf"))


def test_a_calibration_of_three_classes_hands_its_best_pair_to_the_cursor(tmp_path, no_reports):
    screening = 'trials = 18\nclasses = "left,right,feet"\nbest_pair = true'
    steps = STEPS.replace("trials = 12", screening).replace("runs = 2", "runs = 1")
    path = write(tmp_path, HEAD, steps)
    (run,) = rolandic_json("session", path, "--subject", "P1", "--headless")["steps"][-1]["runs"]
    assert run["task"] == "cursor" and len({trial["target"] for trial in run["trials"]}) == 2


def test_a_sessions_length_is_that_of_its_runs(tmp_path, no_reports):
    path = write(tmp_path)
    planned = rolandic_json("protocol", "check", path)["sessions"]
    steps = rolandic_json("session", path, "--subject", "P1", "--headless")["steps"]
    took_s = sum(run["duration_s"] for step in steps for run in step["runs"])
    assert planned[0]["duration_s"] == pytest.approx(took_s, rel=0.1)
    assert planned[1]["duration_s"] == 2 * (2 + 4 * 5.5)


def test_a_groups_setting_is_used_and_named_if_an_operator_could_see_it(tmp_path, no_reports):
    groups = "[groups.a]\nadapt = false\ntrials = 2\n[groups.a.calibrate]\ntrials = 14"
    path = write(tmp_path, HEAD, STEPS, groups)
    seen = rolandic_json("protocol", "check", path)["warnings"][0]
    assert ("trials" in seen, "adapt" in seen) == (True, False)
    _, cues, play = rolandic_json("session", path, "--subject", "P1", "--headless")["steps"]
    assert (cues["runs"][0]["cued"], len(play["runs"][0]["trials"])) == (14, 2)


@pytest.mark.parametrize(
    ("calibration", "hand", "n_warnings"),
    [
        ('classes = "rest,fist"', 'action = "open"', 1),
        ('classes = "rest,affected"\naction = "extend"', "", 1),
        ('classes = "rest,fist"\naction = "open"', 'action = "open"', 0),
        ('classes = "rest,fist"', "", 0),
        ('classes = "rest,affected"', 'action = "open"', 0),
        ('classes = "rest,fist"', 'action = "open"\nmodel = "prior"', 0),
    ],
)
def test_a_hand_that_trains_another_movement_than_its_calibration_is_warned_of(
    tmp_path, calibration, hand, n_warnings
):
    steps = step('task = "calibrate"', calibration) + step('task = "hand"', hand)
    found = review(ProtocolDocument.open(write(tmp_path, HEAD, steps)))
    assert not found.mistakes
    assert [one.place for one in found.warnings] == [("steps", 1, "action")] * n_warnings


DEVICE = 'outputs = ["serial:COM5"]'
FIST, BOTH = 'classes = "rest,fist"\n', 'classes = "left,right"'
AFFECTED, UNAFFECTED = 'side = "affected"', 'side = "unaffected"'


@pytest.mark.parametrize(
    ("calibration", "hand", "mistakes", "warnings"),
    [
        (BOTH, [DEVICE], ["A device is on one hand"], []),
        (BOTH, [DEVICE, AFFECTED], [], []),
        (BOTH, [], [], []),
        (FIST, [DEVICE], [], []),
        (FIST, [DEVICE, 'model = "prior"', BOTH], ["A device is on one hand"], []),
        (FIST + UNAFFECTED, [], ["left-affected", "right-affected"], []),
        (FIST + UNAFFECTED, [UNAFFECTED, DEVICE], [], []),
        (FIST + UNAFFECTED, ['model = "prior"'], [], []),
        (FIST, [UNAFFECTED, DEVICE], ["detects the left", "detects the right"], []),
        ('classes = "rest,unaffected"', [], ["left-affected", "right-affected"], []),
        ('classes = "rest,left"', [AFFECTED], [], ["right-affected"]),
        ('classes = "rest,right"', [AFFECTED], [], ["left-affected"]),
        ('classes = "rest,right"', [], [], ["left-affected"]),  # It need not be for patients.
        ('classes = "rest,left,right"\nbest_pair = true', [AFFECTED, DEVICE], [], []),
    ],
)
def test_a_hand_or_device_that_would_be_refused_for_its_side_is_foreseen(
    tmp_path, calibration, hand, mistakes, warnings
):
    steps = step('task = "calibrate"', calibration) + step('task = "hand"', *hand)
    found = review(ProtocolDocument.open(write(tmp_path, HEAD, steps)))
    for findings, expected in ((found.mistakes, mistakes), (found.warnings, warnings)):
        for one, words in zip(findings, expected, strict=True):
            assert words in one.text and one.place[:2] == ("steps", 1)


@pytest.mark.parametrize("start", ['model = "none"', 'model = "prior"'])
def test_a_model_that_learnt_on_the_other_hand_is_foreseen(tmp_path, start):
    steps = step('task = "hand"', start, UNAFFECTED), step('task = "hand"', AFFECTED)
    mistakes = review(ProtocolDocument.open(write(tmp_path, HEAD, *steps))).mistakes
    assert [one.place[:2] for one in mistakes] == [("steps", 1)] * 2


def test_the_last_calibration_counts_in_every_session(tmp_path):
    steps = [step('task = "calibrate"', FIST + side) for side in (UNAFFECTED, AFFECTED)]
    hand = step('task = "hand"')
    assert not review(ProtocolDocument.open(write(tmp_path, HEAD, *steps, hand))).mistakes
    assert review(ProtocolDocument.open(write(tmp_path, HEAD, *steps[::-1], hand))).mistakes


PAPERS = ("graz-bar", "three-layouts", "continuous-pursuit", "krusienski")


@pytest.mark.parametrize("name", sorted(path.stem for path in SHIPPED.glob("*.toml")))
@pytest.mark.slow
def test_a_shipped_protocol_runs_as_it_is(name, tmp_path, no_reports):
    copy = rolandic_json("protocol", "new", name, "--out", tmp_path)["protocol"]
    assert "Warning" not in rolandic("protocol", "check", copy).err
    if name in PAPERS:  # Hours of trials: one short run of each step will do.
        text = re.sub(r"(?m)^runs = \d+", "runs = 1", Path(copy).read_text("utf-8"))
        text = re.sub(r"(?m)^trials = (\d+)", lambda m: f"trials = {-(-int(m[1]) // 5) * 2}", text)
        Path(name := copy).write_text(text, "utf-8")
    if name == "stroke-hand":
        rolandic("subject", "P1", "--set", "affected_side=left")
    assert rolandic_json("session", name, "--subject", "P1", "--headless")["complete"]


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ('recordings = { left = "links.wav" }', "links.wav"),
        ('recordings = { left = "study.toml" }', "WAV"),
        ('instructions = { cursr = "Steer." }', "cursr"),
        ('words = { pasued = "Pause" }', "pasued"),
    ],
)
def test_a_mistake_in_the_screens_table_is_named(tmp_path, table, named):
    path = write(tmp_path, HEAD, STEPS, f"[screen]\n{table}")
    assert named in rolandic("protocol", "check", path).err


def test_a_hand_that_has_to_train_itself_takes_longer_the_first_time(tmp_path):
    path = write(tmp_path, HEAD, step('task = "hand"', "trials = 2"))
    first, second = rolandic_json("protocol", "check", path)["sessions"]
    assert first["duration_s"] - second["duration_s"] == pytest.approx(20 * 6.9, rel=0.05)


def test_a_sessions_summary_has_its_calibrations_verdict(tmp_path):
    path = write(tmp_path, HEAD, STEPS.replace("runs = 2", "runs = 1"))
    summary = rolandic("session", path, "--subject", "P1", "--headless").out
    assert "held-out" in summary and "No trial was scored" not in summary
