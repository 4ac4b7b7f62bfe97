"""Running a subject's next session of a protocol, with each step logged in their journal."""

import zlib
from collections import defaultdict
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any

from rolandic.core.calibration.calibration import CalibrationSettings
from rolandic.core.calibration.subject_calibration import SavedCalibration, calibrate_subject
from rolandic.core.errors import InputError, RunError
from rolandic.core.io.run_file.run_log import StudyStamp
from rolandic.core.plugins import load_plugins
from rolandic.core.session.commands import Order, Proceed, Refit, RepeatStep, SkipStep
from rolandic.core.session.link import Link
from rolandic.core.session.preflight import check_signal_for_devices
from rolandic.core.session.protocol import MATCHED, QUESTIONNAIRE, Group, ProtocolStep
from rolandic.core.session.protocol_steps import step_settings, step_values, title_of, with_protocol
from rolandic.core.session.session import Session, Step
from rolandic.core.session.settings import CALIBRATE, Donors, RunSettings, StudySettings
from rolandic.core.session.updates import Calibrated, SessionState, StepFailed
from rolandic.core.signal.inputs import Notice
from rolandic.core.store.blinding import BlindingFilter
from rolandic.core.store.entries import (
    ModelDeviation,
    ProtocolFollowed,
    RunExcluded,
    RunRecorded,
    StepEnded,
    StepRepeated,
)
from rolandic.core.store.integrity import checksum
from rolandic.core.store.models import Lineage, is_whole
from rolandic.core.store.people import person_of
from rolandic.core.store.personal import check_record
from rolandic.core.store.progress import StepProgress
from rolandic.core.store.questions import check_answers
from rolandic.core.study.assessing import baseline_warnings
from rolandic.core.study.edits import edits_since
from rolandic.core.study.rehearsal import check_source
from rolandic.core.study.study import ProtocolStudy
from rolandic.core.tasks.registry import find_task


def follow_protocol(settings: StudySettings, link: Link) -> int:
    """Do what is left of a subject's session, and return its number."""
    shared = settings.shared
    if shared.subject is None:
        raise InputError("A protocol's session is one subject's. Name them with `subject=`.")
    load_plugins(shared.plugins)
    with Session(link=link) as session:
        study = ProtocolStudy(settings.protocol, shared.data_dir)
        study.admit(shared.subject)
        with study.store.subject(shared.subject).in_session():
            protocol_session = _ProtocolSession(shared.subject, shared, study, session)
            protocol_session.follow()
    return protocol_session.number


class _ProtocolSession:
    """Runs a protocol's steps on a `Session`. It opens the source and enrols the subject."""

    def __init__(
        self, subject_id: str, shared: RunSettings, study: ProtocolStudy, session: Session
    ) -> None:
        self._session, self._link, self._study = session, session.link, study
        self._subject = study.store.subject(subject_id)
        self.number = study.next_session(subject_id)
        self._protocol, _ = study.followed(subject_id, self.number)
        self._base = shared.with_protocol_defaults(self._protocol.source, self._protocol.screen)
        # A dead amplifier, or one that may not drive the session's devices, enrols nobody.
        source, _ = session.open(self._base.replace(seed=self._seed()))
        for group, step in product(
            self._protocol.groups.values() or [None], self._protocol.steps_of(self.number)
        ):
            if asked := self._settings(step, group):
                task = find_task(asked.task.kind)
                check_signal_for_devices(asked.outputs, task, in_person=source.in_person)
        self._simulated = source.info.simulated
        self._notices = check_source(study, simulated=self._simulated)
        problems = study.problems_for(subject_id)
        self._notices += [one.message for one in problems if one.kind != "protocol-edited"]
        self._notices += baseline_warnings(study, subject_id)
        name = study.enrol(subject_id, simulated=self._simulated)
        self._group = None if name is None else self._protocol.groups[name]
        self._matched = study.design.get(name or "") == MATCHED
        self._steps: dict[int, Step] = defaultdict(Step)

    def follow(self) -> None:
        """With an operator, wait for an order before each run or step. With none, go right on."""
        while not self._link.quitting:
            state = self._study.state(self._subject.id, self.number)
            self._link.blinding = BlindingFilter(state.blinded)
            self._link.watch(state)
            if self._base.watched:
                self._obey(self._wait(state), state)
            elif state.next_step is None:
                return
            else:
                self._do_next(state, None)

    def _settings(self, step: ProtocolStep, group: Group | None) -> RunSettings | None:
        person = person_of(self._subject)
        check_record(step_values(step, group).values(), person, self._subject.id)
        return step_settings(step, group, self._base, self._study.path.parent, person)

    def _wait(self, state: SessionState) -> Order | None:
        self._link.forget_stop()
        if not (self._link.orders or self._link.quitting):
            look = self._base.replace(study=self._stamp(0, state))
            self._session.wait(look, self._steps[state.next_step or 0], None)
        self._link.forget_stop()
        return (
            self._link.orders.popleft() if self._link.orders and not self._link.quitting else None
        )

    def _obey(self, order: Order | None, state: SessionState) -> None:
        try:
            match order:
                case Proceed(answers=answers) if state.next_step is not None:
                    self._do_next(state, answers)
                case SkipStep(step=index, reason=reason) | RepeatStep(step=index, reason=reason):
                    self._correct(index, reason.strip(), state, skip=isinstance(order, SkipStep))
                case Refit(step=index, settings=settings):
                    self._refit(index, settings, state)
        except InputError as error:
            self._link.watch(StepFailed(str(error)))
        except RunError:
            if not self._link.stopping:  # Or else the run was only stopped before it began.
                raise
        if isinstance(order, Proceed):
            self._link.orders.clear()  # A second click must not start a second run.

    def _correct(self, index: int, reason: str, state: SessionState, *, skip: bool) -> None:
        if not reason or not 0 <= index < len(state.steps):
            raise InputError("Choose a step, and say why: the study's report lists the reason.")
        if skip and state.steps[index].status == "done":
            raise InputError("That step is done. To keep a run out of the results, exclude it.")
        self._begin()
        self._steps[index].continuation = None
        where = self._where(index)
        skipped = StepEnded(**where, status="skipped", reason=reason)
        self._subject.journal.append(skipped if skip else StepRepeated(**where, reason=reason))

    def _do_next(self, state: SessionState, answers: Mapping[str, str | float] | None) -> None:
        index = state.next_step
        assert index is not None
        step, journal = self._protocol.steps_of(self.number)[index], self._subject.journal
        settings = self._settings(step, self._group)
        check_answers(answers or {}, step.questions, state.groups)
        self._begin()
        if settings:
            if state.steps[index].runs_done < settings.runs:
                self._run(index, settings, state)
            counted = self._progress(index).counted
            if len(counted) < settings.runs:
                return
            if settings.fit:
                self._fit(index, settings.calibration)
        ending = StepEnded(**self._where(index), status="done", answers=answers or {})
        if step.task == QUESTIONNAIRE and answers is None:
            ending = ending.replace(status="skipped", reason="There was no screen to ask on.")
        journal.append(ending)

    def _run(self, index: int, asked: RunSettings, state: SessionState) -> None:
        counted, step = self._progress(index).counted, self._steps[index]
        resumed = self._resumed_model(step, counted)
        settings = asked.replace(model=resumed and str(resumed), seed=self._seed())
        settings = with_protocol(settings.adjusted(step.adjustments), asked, self._protocol)
        donors = Donors(
            own=self._donors(self._group),
            of_groups=list(filter(None, map(self._donors, self._protocol.groups.values()))),
            sessions=self._donor_sessions(),
            matched=self._matched,
        )
        settings = settings.replace(study=self._stamp(index, state), donors=donors)
        summary = self._session.play(settings, step, len(counted) + 1)
        if step.complete:
            begun, saved = (
                self._progress(index).runs[-1],
                step.continuation and step.continuation.saved,
            )
            path = self._subject.folder / begun.path
            self._subject.journal.append(
                RunRecorded(
                    **self._where(index),
                    run=begun.run,
                    path=begun.path,
                    complete=True,
                    model=saved and saved.name,
                    size=path.stat().st_size,
                    crc=checksum(path),
                    simulated=self._simulated,
                )
            )
        if summary.failure:
            self._session.release()  # The next run opens the source anew.
        if not (step.complete or self._base.watched or self._link.quitting):
            early = f"{summary.recording} ended early, and does not count. Check the source."
            raise RunError(summary.failure or early)

    def _resumed_model(self, step: Step, counted: list[RunRecorded]) -> Path | None:
        """After an interruption or a correction, resume from the step's last untainted model."""
        lineage = Lineage(self._subject)
        if (
            step.continuation
            and step.continuation.saved
            and lineage.is_tainted(step.continuation.saved)
        ):
            step.continuation = None
        if step.continuation:
            return None
        saved = (self._subject.folder / "models" / run.model for run in counted[::-1] if run.model)
        return next(
            (path for path in saved if is_whole(path) and not lineage.is_tainted(path)), None
        )

    def _donors(self, group: Group | None) -> tuple[Path, ...]:
        donors = group.donors_for(self.number) if group else ()
        return tuple(self._study.path.parent / donor for donor in donors)

    def _donor_sessions(self) -> list[int]:
        groups = self._protocol.groups.values()
        return [
            session
            for session in range(1, self.number + 1)
            if all(group.donors_for(session) == group.donors_for(self.number) for group in groups)
        ]

    def _fit(self, index: int, settings: CalibrationSettings) -> None:
        try:
            saved = self._calibrate(index, settings)
        except InputError as error:
            if not isinstance(error.__cause__, OSError):  # Or the trials can still be fitted.
                self._subject.journal.append(StepRepeated(**self._where(index), reason=str(error)))
            raise
        self._link.watch(Calibrated(saved))

    def _refit(self, index: int, settings: CalibrationSettings, state: SessionState) -> None:
        if [(step.task, step.status) for step in state.steps[index:][:1]] != [(CALIBRATE, "done")]:
            raise InputError("Features are chosen for a calibration that is done. Do that first.")
        saved = self._calibrate(index, settings)
        without = f", without {', '.join(settings.without)}" * bool(settings.without)
        text = (
            f"Session {self.number}, {state.steps[index].title}: the operator fitted the decoder "
            f"{settings.decoder}{without}. It {'became' if saved.promoted else 'is not'} current."
        )
        self._subject.journal.append(ModelDeviation(study=self._protocol.name, text=text))
        self._link.watch(Calibrated(saved))

    def _calibrate(self, index: int, settings: CalibrationSettings) -> SavedCalibration:
        subject = self._subject
        excluded = {entry.run for entry in subject.journal.all(RunExcluded)}
        runs = [run for run in self._progress(index).counted if run.run not in excluded]
        recordings = [subject.folder / run.path for run in runs]
        root = self._study.store.root
        return calibrate_subject(recordings, settings, subject=subject.id, data_dir=root)

    def _begin(self) -> None:
        """Store the protocol that the session follows, and note any edit."""
        edits = self._study.record_protocol()
        name, followed = self._protocol.name, self._protocol.model_dump(mode="json")
        own = [
            entry for entry in self._subject.journal.all(ProtocolFollowed) if entry.study == name
        ]
        own_edits = edits_since(own[-1].protocol, self._protocol) if own else edits
        edited = (f"The protocol has been edited: {edit}." for edit in (*edits, *own_edits))
        for text in dict.fromkeys([*self._notices, *edited]):
            self._link.watch(Notice(text=text))
        self._notices = []
        if own_edits or not any(entry.session == self.number for entry in own):
            steps = [
                (step.task, title_of(step), settings.runs if settings else 0)
                for step in self._protocol.steps_of(self.number)
                for settings in [self._settings(step, self._group)]
            ]
            self._subject.journal.append(
                ProtocolFollowed(
                    study=self._protocol.name,
                    session=self.number,
                    protocol=followed,
                    edits=own_edits,
                    steps=steps,
                )
            )

    def _progress(self, index: int) -> StepProgress:
        _, begun = self._study.followed(self._subject.id, self.number)
        assert begun
        return begun.steps[index]

    def _seed(self) -> int | None:
        """Another subject, session or attempt must not repeat the signal or the targets."""
        if self._base.seed is None:
            return None
        n_runs = len(self._subject.journal.all(RunRecorded))
        return zlib.crc32(f"{self._base.seed} {self._subject.id} {n_runs}".encode()) >> 1

    def _stamp(self, index: int, state: SessionState) -> StudyStamp:
        title = state.steps[index].title
        return StudyStamp(**self._where(index), title=title, blinded=state.blinded)

    def _where(self, index: int) -> dict[str, Any]:
        return {"study": self._protocol.name, "session": self.number, "step": index}
