"""The blinding filter: of a blinded run, an operator sees only what its subject was shown.

It is applied at two boundaries: to live updates by `session.link.Link`, and to stored data by
`VisibleRun`, `Subject` and the study's `events`. It fails closed. A record whose class is not
listed here is dropped, and a field that is not listed is reset to its default, or else to None.
That holds at any depth, but for the few classes that are declared to pass whole.
Classes are listed by name, because the updates are defined in a layer above the store.
"""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from typing import Any, Self, TypeVar

import numpy as np
from pydantic import BaseModel

from rolandic.core.io.run_file.run_log import Column
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.store.entries import RunMoved
from rolandic.core.tasks.frame import Outcome
from rolandic.core.tasks.registry import TASKS
from rolandic.core.tasks.score import Score
from rolandic.core.tasks.settings import TaskSettings

T = TypeVar("T")

_ENTRY = "version id time kind"
_STEP = f"{_ENTRY} study session step"

SHOWN = {
    # What a run produces.
    "Frame": "hop end_sample time_s scene trial quality fault alerts without bridges",
    "Trial": "onset_s target duration_s note",
    "Alert": "kind time_s channels message",
    "ShownAlert": "kind time_s channels message",
    "Dose": "triggers on_s uncued delay_s armed test",
    "Summary": "trials cued task side recording alerts without simulated duration_s lost_samples "
    "latency_ms dose verified verification failure warnings",
    "Latency": "p50 p99 max",
    "RunSettings": "prior classes without outputs armed speed plugins subject data_dir source task "
    "runs break_s duration_s out seed screen fit record watched protocol deviations study",
    # Live updates.
    "NextRun": "number n_runs settings",
    "Compiling": "words",
    "DrawPoses": "hand",
    "Started": "info recording n_trials duration_s marks warnings leaked",
    "Tick": "frame samples_uv arrived_s latency_ms lost_samples body",
    "LivePanel": "panel",
    "Scored": "trials",
    "Alerted": "alerts",
    "TriggerStatus": "armed on dose",
    "Stalled": "reason",
    "AtEnd": "summary",
    "RunFinished": "summary",
    "SessionBreak": "next_run n_runs duration_s",
    "SessionState": "number n_sessions steps groups blinded screen",
    "StepState": "task title status n_runs runs_done reason text wait_s questions",
    "Calibrated": "saved",
    "SavedCalibration": "calibration model report warnings promoted stored question",
    "StepFailed": "message",
    "Finished": "summary",
    "SessionClosed": "",
    "Failed": "message bad_input",
    # A recording's header and log.
    "RunHeader": "version started subject info other_streams setup targets software study "
    "protocol deviations leaked",
    "StudyStamp": "study session step title blinded",
    "EngineSetup": "task seed without",
    "TrialEnded": "kind trial cue_row",
    "Status": "kind fault quality",
    "Gap": "kind n_samples",
    "Break": "kind reason",
    "Marker": "kind label row duration_s",
    "Mark": "kind label",
    "Notice": "kind text",
    "Pause": "kind",
    "Resume": "kind",
    "DropChannel": "kind label",
    # A subject's models and journal.
    "StoredModel": "path slot saved decoder classes accuracy simulated origin provenance",
    "Origin": "subject simulated trained_on accuracy usable",
    "Described": f"{_ENTRY} person",
    "KeptWithout": f"{_ENTRY} labels",
    "ImpedanceMeasured": f"{_ENTRY} board impedance_kohm",
    "Note": f"{_ENTRY} text adverse_event day serious related amends",
    "Assessed": f"{_ENTRY} study protocol visit day scores by account reason",
    "Withdrawn": f"{_ENTRY} reason",
    "RunExcluded": f"{_ENTRY} run reason",
    "RunMoved": f"{_ENTRY} run wrong_subject right_subject reason",
    "Enrolled": f"{_ENTRY} study protocol blinded",
    "ModelDeviation": f"{_ENTRY} study text",
    "ProtocolFollowed": f"{_ENTRY} study session protocol edits steps",
    "RunRecorded": f"{_STEP} run path complete",
    "StepEnded": f"{_STEP} status reason answers",
    "StepRepeated": f"{_STEP} reason",
    # A study's journal.
    "Allocated": f"{_ENTRY} subject design stratum simulated",
    "Unblinding": f"{_ENTRY} subject reason by",
    "PassphraseSet": f"{_ENTRY} by",
    "Accepted": f"{_ENTRY} problem subject finding reason by",
    "Erased": f"{_ENTRY} subject",
    "ProtocolSeen": f"{_ENTRY} protocol edits",
}
"""The fields that pass, by class. Any record in a field's value is filtered too."""

WHOLE = {
    # What the subject sees, or is asked.
    *("Scene", "Hand", "Target", "ScreenSettings", "Question"),
    # A protocol's check names any of these settings that differs between its groups.
    *("TaskSettings", "CalibrationSettings"),
    # What no feedback has had a part in.
    *("SourceSettings", "StreamInfo", "Person", "Calibration"),
    # The live panels that owe nothing to a decoder. Only `SHOWN_WITHOUT_DECODER` leads to them.
    *("ErdCourse", "Spectra", "ScalpErd", "PlvLinks"),
}
"""The classes that pass with all that is in them."""

SHOWN_WITH_FEEDBACK = {
    "Frame": "control probabilities command",
    "Trial": "result outcome score metrics",
    "Summary": "hits misses timeouts void accuracy balanced_accuracy interval chance p_value "
    "bits_per_minute leaked metrics",
    "Started": "n_targets",
}
"""The results, which a transfer run does not show to its subject."""

SHOWN_WITHOUT_DECODER = {"RunHeader": "settings", "LivePanel": "values note"}
"""A run that decodes nothing is the same in every group."""

SHOWN_ALERTS = (
    "noisy bridged scale swapped late-markers unknown-cues repeated-cues stale not-finite"
)
"""Those about the signal. The others are judged on the subject's own results: see `ShownAlert`."""

_SHOWN_COLUMNS = "HOP END_SAMPLE PHASE TARGET CURSOR_X CURSOR_Y HAND LATENCY_MS"


@dataclasses.dataclass(frozen=True)
class BlindingFilter:
    """The filter for one run, subject or study. Unless that is `blinded`, everything passes."""

    blinded: bool
    feedback: bool = True
    decodes: bool = True

    @classmethod
    def for_task(cls, task: TaskSettings, *, blinded: bool) -> Self:
        spec = TASKS.get(task.kind)  # A task whose plug-in is absent may have had a decoder.
        return cls(blinded, task.feedback, spec is None or spec.decodes)

    @property
    def hides_own_signal(self) -> bool:
        """Compared with what was shown, the subject's own results or ERD would reveal sham."""
        return self.blinded and self.decodes

    def select(self, records: Iterable[T]) -> list[T]:
        """Return the records that may be seen, each with its hidden fields reset."""
        if not self.blinded:
            return list(records)
        filtered = (self.apply(record) for record in records if _passes(record))
        # An empty update would reveal that a hidden alert was raised.
        return [one for one in filtered if _name(one) != "Alerted" or vars(one)["alerts"]]

    def apply(self, record: T) -> T:
        """Return a record of a listed class, with its hidden fields reset."""
        if not self.blinded:
            return record
        name = _name(record)
        is_void = getattr(record, "outcome", None) is Outcome.VOID
        shown = {
            *SHOWN[name].split(),
            *(SHOWN_WITH_FEEDBACK.get(name, "").split() if self.feedback or is_void else ()),
            *(() if self.decodes else SHOWN_WITHOUT_DECODER.get(name, "").split()),
        }
        values = {
            field: self._nested(getattr(record, field))
            if field in shown
            else _default(record, field)
            for field in _fields(record)
        }
        values |= self._coarsened(name, values)
        copy: Any = record
        if isinstance(copy, BaseModel):
            copy = copy.model_copy(update=values)
        else:
            copy = dataclasses.replace(copy, **values)
        return copy  # type: ignore[no-any-return]

    def frame_table(self, frames: FloatArray) -> FloatArray:
        """Return (frames, columns of `Column`), with NaN in the hidden columns."""
        if not self.blinded:
            return frames
        shown = np.zeros(frames.shape[1], bool)
        shown[[Column[name] for name in _SHOWN_COLUMNS.split()]] = True
        shown[Column.CONTROL :] = self.feedback
        return np.where(shown, frames, np.nan)

    def traceable(self, moves: Sequence[RunMoved]) -> list[RunMoved]:
        """Return the moved runs for which it may be seen whether a later model learnt from them."""
        return [move for move in moves if not (self.blinded and move.fed_back)]

    def _nested(self, value: Any) -> Any:
        if _is_record(value):
            if _name(value) in WHOLE:
                return value
            return self.apply(value) if _passes(value) else None
        if type(value) in (tuple, list):
            return type(value)(self._nested(item) for item in value if not _is_hidden(item))
        if type(value) is dict:
            return {key: self._nested(item) for key, item in value.items() if not _is_hidden(item)}
        return value

    def _coarsened(self, name: str, shown: dict[str, Any]) -> dict[str, Any]:
        """Return the values that pass only rounded, or that stand in for hidden ones."""
        match name:
            case "Trial":  # Two sham subjects would share a donor's values, to the last digit.
                metrics = {key: float(f"{value:.2g}") for key, value in shown["metrics"].items()}
                return {"score": shown["score"] and round(shown["score"], 1), "metrics": metrics}
            case "Tick":
                return {"latency_ms": _whole_ms(shown["latency_ms"])}
            case "Latency":
                return {key: _whole_ms(value) for key, value in shown.items()}
            case "Started":
                return {"blinded": True}
            case "StoredModel":
                return {"current": False}
            case "Summary" if self.feedback:
                return {"blinded": True, "promoted": None}
            case "Summary":
                unscored = Score.of(shown["trials"], None, shown["duration_s"])
                cued = shown["cued"] + unscored.cued
                return dict(unscored) | {"blinded": True, "promoted": None, "cued": cued}
        return {}


def _passes(record: Any) -> bool:
    match _name(record):
        case "Alert":
            return record.kind in SHOWN_ALERTS.split()
        case "StoredModel":  # Whether a run saved a model depends on its true results.
            return not record.adapted
        case name:
            return name in SHOWN


def _is_record(value: object) -> bool:
    is_named_tuple = isinstance(value, tuple) and type(value) is not tuple
    return isinstance(value, BaseModel) or dataclasses.is_dataclass(value) or is_named_tuple


def _is_hidden(value: object) -> bool:
    return _is_record(value) and _name(value) not in WHOLE and not _passes(value)


def _whole_ms(latency_ms: float | None) -> float | None:
    """A sham hop takes some microseconds longer."""
    return latency_ms and float(math.ceil(latency_ms))


def _name(record: object) -> str:
    return type(record).__name__


def _fields(record: Any) -> Iterable[str]:
    if isinstance(record, BaseModel):
        return type(record).model_fields
    return (field.name for field in dataclasses.fields(record))


def _default(record: Any, name: str) -> Any:
    if isinstance(record, BaseModel):
        info = type(record).model_fields[name]
        return None if info.is_required() else info.get_default(call_default_factory=True)
    field = record.__dataclass_fields__[name]
    if field.default_factory is not dataclasses.MISSING:
        return field.default_factory()
    return None if field.default is dataclasses.MISSING else field.default
