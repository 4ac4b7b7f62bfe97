"""Replay of a recording of an earlier format version, with the decisions taken from its log.

Such a run was voided, scored and adapted by rules that this program no longer has. Its log holds
what they decided: each trial, alert and model, and the weights W after each adaptation. So

    control = W · z + offset

is computed again from the samples, where z are the z-scores of the last logged model.

Two decisions were not logged. One is the offset that recentring gave, which is therefore taken
from the first control value after an adaptation; all later ones must agree with it. The other is
when a noisy channel was restored, which the present noise detector decides.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.model import Model
from rolandic.core.engine.commands import SetAdapt
from rolandic.core.engine.engine import Engine, EngineInput, EngineOutput
from rolandic.core.io.run_file.run_log import (
    PHASES,
    TOLERANCE,
    AlertRaised,
    Column,
    Finding,
    Status,
    TrialEnded,
)
from rolandic.core.io.run_file.run_reader import RunFile
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import HOPS_PER_S, Hop
from rolandic.core.signal.inputs import Chunk, Notice
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.frame import Outcome, Phase
from rolandic.core.tasks.running_trial import EndedTrial

_RECENTRING_HOPS = 4 * HOPS_PER_S
"""With no trials, unsupervised adaptation moved the offset at most this often, and logged none."""

_PHASE_BY_CODE = dict[float, Phase](enumerate(PHASES))


class LoggedEngine(Engine):
    """An engine that learns and decides nothing itself. Its task only draws the scene."""

    def __init__(self, run: RunFile) -> None:
        setup = run.header.setup
        super().__init__(run.header.info, setup.replace(adapt=AdaptMode.OFF))
        self.n_offsets = 0
        """How many recorded control values have been used to recover an offset."""
        self._adapt = setup.adapt
        self._weights = self.decoder.weights if self.decoder else np.empty((0, 0))
        self._offset: FloatArray | None = np.zeros(run.n_axes)
        self._offset_hop = 0
        self._columns = run.decoded_columns
        self._frames = run.frame_rows()
        self._next_frame = next(self._frames, None)
        self._phase = Phase.READY
        # A finding's row is the end of its chunk, which may have held many hops. Its frame is the
        # first that follows the inputs logged before it, and has reached its time.
        self._trials: deque[tuple[int, TrialEnded]] = deque()
        self._logged_alerts: deque[tuple[int, Alert]] = deque()
        self._statuses: deque[tuple[int, str]] = deque([(0, "")])
        self._n_inputs = n_inputs = 0
        for entry in run.log():
            match entry.event:
                case TrialEnded():
                    self._trials.append((n_inputs, entry.event))
                case AlertRaised(alert=alert):
                    self._logged_alerts.append((n_inputs, alert))
                case Status(fault=fault):
                    self._statuses.append((entry.row, fault))
                case event:
                    n_inputs += not isinstance(event, Finding | Notice)

    def push(self, item: EngineInput) -> list[EngineOutput]:
        self._n_inputs += not isinstance(item, Chunk | Notice)
        if isinstance(item, SetAdapt):
            self._adapt = item.adapt
            return []
        return super().push(item)

    @property
    def _in_feedback(self) -> bool:
        return self.task.spec.has_trials and self._phase is Phase.FEEDBACK

    def _use(self, model: Model) -> None:
        super()._use(model)
        assert self.decoder
        self._weights = self.decoder.weights
        self._offset = np.zeros(len(self._weights))

    def _decode(self, hop: Hop) -> tuple[FloatArray | None, FloatArray | None]:
        decoded = self._decoding.push(hop)
        if not (decoded and self.decoder):
            return None, None
        control = self._weights @ self.decoder.z_scores(decoded.features)
        recorded = None if self._next_frame is None else self._next_frame[self._columns]
        if recorded is None or not np.isfinite(recorded).all():
            if self._condition.fault or self._logged_fault() or not np.isfinite(control).all():
                return None, None
        elif self._offset is None or self._has_recentred(recorded - control - self._offset):
            self._offset, self._offset_hop = recorded - control, hop.index
            self.n_offsets += 1
        return decoded.features, control if self._offset is None else control + self._offset

    def _has_recentred(self, error: FloatArray) -> bool:
        follows = self._adapt is AdaptMode.UNSUPERVISED and not self.task.spec.has_trials
        due = follows and self._hop - self._offset_hop >= _RECENTRING_HOPS
        return due and bool(np.abs(error).max() > TOLERANCE / 10)

    def _logged_fault(self) -> str:
        while len(self._statuses) > 1 and self._statuses[1][0] <= self.clock.rows:
            self._statuses.popleft()
        return self._statuses[0][1]

    def _raise(self, alerts: list[Alert]) -> None:
        """Act on an alert only if the run raised it too."""
        for alert in alerts:
            if any(
                (a.kind, a.time_s) == (alert.kind, alert.time_s) for _, a in self._logged_alerts
            ):
                self._act_on(alert)

    def _emit(
        self,
        hop: Hop | None,
        ended: EndedTrial | None,
        control: FloatArray | None = None,
        features: FloatArray | None = None,
        fault: str = "",
    ) -> EngineOutput:
        logged = self._take_trial()
        self._alerts = self._take_alerts()
        output = super()._emit(hop, None, control, features, fault)
        if self._next_frame is not None:
            self._phase = _phase_of(self._next_frame)
            self._next_frame = next(self._frames, None)
        frame, decoded = output.frame, output.decoded
        if frame.weights is not None:
            frame = replace(frame, weights=self._weights)
        if logged is None:
            return replace(output, frame=frame)
        frame = replace(frame, trial=logged.trial)
        decoded = decoded and replace(decoded, trial=logged.decoded)
        return replace(output, frame=frame, decoded=decoded, cue_row=logged.cue_row)

    def _take_trial(self) -> TrialEnded | None:
        """Return the logged trial that this frame ended, if any, and adopt its weights."""
        if not self._trials:
            return None
        n_inputs, logged = self._trials[0]
        trial = logged.trial
        stop = round((trial.onset_s + trial.duration_s) * self.info.rate_hz)
        if n_inputs > self._n_inputs or stop > self._end_sample:
            return None
        self._trials.popleft()
        self._raise(self._signal.catch_up())
        if trial.outcome is not Outcome.VOID:
            self._signal.add_trial(trial.note)
        if trial.adapted and np.shape(logged.weights or ()) == self._weights.shape:
            self._weights, self._offset, self._reweighted = np.array(logged.weights), None, True
        return logged

    def _take_alerts(self) -> list[Alert]:
        now_s, waiting, due = self._end_sample / self.info.rate_hz, self._logged_alerts, []
        while waiting and waiting[0][0] <= self._n_inputs and waiting[0][1].time_s <= now_s:
            due.append(waiting.popleft()[1])
        return due


def _phase_of(row: FloatArray) -> Phase:
    return _PHASE_BY_CODE.get(row[Column.PHASE], Phase.READY)
