"""An operator tries to tell sham from real, among eight simulated subjects of the donor's skill."""

import json
import re
import shutil
from dataclasses import fields

import numpy as np
import pytest

from benchmarks.sham_blinding import telling_words, words
from rolandic.core import api
from rolandic.core.io.fingerprint import fingerprint
from rolandic.core.io.run_file.run_log import PHASES, Column
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.link import Link
from rolandic.core.session.settings import StudySettings
from rolandic.core.session.updates import RunFinished, Tick
from rolandic.core.store.allocation import Allocated, study_journal
from rolandic.core.store.entries import ProofWithdrawn
from rolandic.core.store.store import Subject
from rolandic.core.study.following import follow_protocol
from tests.commands import rolandic
from tests.study.protocols import GROUPS, HEAD, write

pytestmark = pytest.mark.slow

STEPS = """
[[steps]]
task = "cursor"
model = "model.json"
runs = 2
trials = 6
"""


class Visit:
    """All that the operator met in one subject's session."""

    def __init__(self, protocol, subject, data_dir):
        self.subject, self.updates = subject, []
        plan = StudySettings(
            protocol=protocol, shared={"subject": subject, "data_dir": data_dir, "seed": 1}
        )
        follow_protocol(plan, Link(self.updates.append))
        self.frames = [update.frame for update in self.updates if isinstance(update, Tick)]
        self.runs = [update.summary for update in self.updates if isinstance(update, RunFinished)]
        self.files = sorted(path.name for path in (data_dir / subject).rglob("*"))
        self.sham = open_run(self.runs[0].recording).header.setup.yoke is not None

    def form_of(self, text):
        """Leave out what differs from one real subject to the next."""
        text = re.sub(r"left|right|hit|miss", "", text.replace(self.subject, ""), flags=re.I)
        return re.sub(r"-?\d[\d.e-]*", "#", text)


@pytest.fixture(scope="module")
def pilot_run(tmp_path_factory, sim_model):
    folder = tmp_path_factory.mktemp("study")
    shutil.copy(sim_model, folder / "model.json")
    pilot = {"data_dir": folder / "pilots", "out": folder / "pilot.xdf", "seed": 99}
    return open_run(api.run("sim:skill=0.9", model=sim_model, trials=24, **pilot).recording)


@pytest.fixture(scope="module")
def visits(pilot_run):
    folder = pilot_run.path.parent
    protocol = write(folder, HEAD.replace('profile = "openbci-cyton-motor"', ""), STEPS, GROUPS)
    groups = {f"subject{number}": ("sham", "real")[number % 2] for number in range(1, 9)}
    journal, design = study_journal(folder / "data", "Two days"), {"real": "real", "sham": "yoked"}
    for subject, group in groups.items():  # A true draw would differ from one run to the next.
        (folder / "data" / subject).mkdir(parents=True)
        journal.append(Allocated(subject=subject, group=group, design=design))
    visits = [Visit(protocol, subject, folder / "data") for subject in groups]
    assert [visit.sham for visit in visits] == [False, True] * 4
    return visits


def test_updates_frames_summaries_and_files_have_the_same_form(visits):
    """A command comes when the shown control gives it, at other hops for everyone."""

    def form(visit):
        frames = [
            (
                f.scene.phase,
                [getattr(f, field.name) is None for field in fields(f) if field.name != "command"],
                f.fault,
            )
            for f in visit.frames
        ]
        summaries = [json.dumps(run.model_dump(mode="json")) for run in visit.runs]
        others = [repr(u) for u in visit.updates if not isinstance(u, Tick | RunFinished)]
        return frames, *(
            visit.form_of(str(part)).split(",") for part in (summaries, others, visit.files)
        )

    for visit in visits:
        for own, first in zip(form(visit), form(visits[0]), strict=True):
            assert own == first


@pytest.mark.parametrize("command", ["info", "replay --headless", "replay --verify --headless"])
def test_what_the_commands_print_of_a_recording_has_the_same_form(visits, command):
    def form(visit):
        name, *options = command.split()
        result = rolandic(name, visit.runs[0].recording, *options)
        return result.status, visit.form_of(result.out + result.err)

    real, sham = (next(v for v in visits if v.sham is sham) for sham in (False, True))
    assert form(real) == form(sham) and form(real)[0] == 0


def test_the_latency_is_too_coarse_to_show_the_work_of_a_yoke(visits):
    ticks = [update for visit in visits for update in visit.updates if isinstance(update, Tick)]
    medians_ms = [run.latency_ms.p50 for visit in visits for run in visit.runs]
    assert all(ms % 1 == 0 for ms in [*medians_ms, *(tick.latency_ms for tick in ticks)])


def test_the_recordings_have_the_same_columns(visits):
    assert {len(next(open_run(visit.runs[0].recording).frame_rows())) for visit in visits} == {10}


def test_neither_a_recordings_size_nor_any_word_in_the_files_shows_the_group(visits):
    sizes = [sum(run.recording.stat().st_size for run in visit.runs) for visit in visits]
    yoke = open_run(visits[1].runs[0].recording).header.setup.yoke
    assert abs(np.mean(sizes[::2]) - np.mean(sizes[1::2])) < len(yoke.model_dump_json()) / 20
    seen = [words(Subject(visit.runs[0].recording.parent.parent)) for visit in visits]
    assert b"masked" in seen[0] and not telling_words(seen[::2], seen[1::2])


def test_a_journal_does_not_show_whether_a_models_proof_was_withdrawn(visits, tmp_path):
    subject = Subject(shutil.copytree(visits[0].runs[0].recording.parents[1], tmp_path / "copy"))
    entries = subject.journal.all(ProofWithdrawn)
    assert [entry.last_trained_on for entry in entries] == [None, None], "one for each run"
    signal = fingerprint(open_run(visits[0].runs[0].recording).recording)
    subject.journal.append(ProofWithdrawn(last_trained_on=signal, time=entries[0].time))
    lines = [line for line in subject.journal.path.read_text().splitlines() if "proof-" in line]
    assert len(lines[-1]) == len(lines[0]) and signal not in lines[-1]


def test_no_trial_is_shown_to_a_subject_twice(visits):
    for visit in visits:
        trials = [trial for run in visit.runs for trial in open_run(run.recording).trials]
        assert len({trial.score for trial in trials}) == 12


@pytest.mark.parametrize("phase", ["cue", "feedback", "result", "blank"])
def test_a_sham_trace_is_as_large_and_as_rough_as_its_donors_in_each_phase(
    visits, pilot_run, phase
):
    """Real subjects are no yardstick: they differ from each other, and with the stage of a run."""

    def measures(runs):
        frames = np.concatenate([run.frames() for run in runs])
        control, during = frames[:, Column.CONTROL], frames[:, Column.PHASE] == PHASES.index(phase)
        steps = np.diff(control, prepend=np.nan)
        return [np.nanmedian(np.abs(values[during])) for values in (control, steps)]

    sham = [open_run(run.recording) for visit in visits if visit.sham for run in visit.runs]
    assert measures(sham) == pytest.approx(measures([pilot_run]), rel=0.15)
