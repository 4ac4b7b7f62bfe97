"""Rolandic for scripts. What is named here, and described in docs/api.md, stays as it is.

Bad input raises `InputError`, and a run that fails raises `RunError`.
"""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from rolandic.core.api.analyses import (
    export,
    export_study,
    features,
    handout,
    report,
    report_study,
    reproduce,
)
from rolandic.core.api.engine import PushEngine as Engine
from rolandic.core.api.evaluating import compare_replays, evaluate
from rolandic.core.api.files import (
    describe,
    from_array,
    from_mne,
    load_model,
    read,
    save_model,
    to_mne,
)
from rolandic.core.api.fitting import calibrate, calibrate_subject, compare, learn_prior
from rolandic.core.api.networks import Windows, from_onnx, windows
from rolandic.core.api.rig import bench, devices, doctor, impedance, timing
from rolandic.core.api.runs import demo, replay, run
from rolandic.core.api.studies import (
    SubjectRecord,
    assess,
    audit_study,
    check_protocol,
    new_protocol,
    run_session,
    score_sheets,
    set_passphrase,
    study_status,
    unblind,
)
from rolandic.core.calibration.calibration import Calibration
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.training.trainer import TrainingTrials
from rolandic.core.devices.outputs.websocket import websocket_token
from rolandic.core.devices.sources.device import Device
from rolandic.core.errors import InputError, RunError
from rolandic.core.evaluation.evaluation import Evaluation
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.plugins import (
    register_decoder,
    register_feature,
    register_part,
    register_shape,
    register_source,
    register_task,
)
from rolandic.core.session.program_run import ProgramRun
from rolandic.core.session.session import Session
from rolandic.core.signal.features.feature import Feature
from rolandic.core.tasks.frame import Frame, Phase, Scene, Target, Trial
from rolandic.core.tasks.paradigm import Paradigm, TrialTime
from rolandic.core.tasks.settings import TaskOptions, Timing
from rolandic.core.tasks.shapes import Shape, Text
from rolandic.core.tasks.spec import TaskSpec

if TYPE_CHECKING:
    from rolandic.core.api.auto_classifier import AutoClassifier

__version__ = version("rolandic")


def __getattr__(name: str) -> object:
    if name == "AutoClassifier":  # scikit-learn takes a second to import.
        return import_module("rolandic.core.api.auto_classifier").AutoClassifier
    raise AttributeError(f"Rolandic's API has no {name}")


__all__ = [
    "AutoClassifier",
    "Calibration",
    "Device",
    "Engine",
    "Evaluation",
    "Feature",
    "Frame",
    "InputError",
    "Model",
    "Paradigm",
    "Phase",
    "ProgramRun",
    "Recording",
    "RunError",
    "Scene",
    "Session",
    "Shape",
    "SubjectRecord",
    "Summary",
    "Target",
    "TaskOptions",
    "TaskSpec",
    "Text",
    "Timing",
    "TrainingTrials",
    "Trial",
    "TrialTime",
    "Windows",
    "assess",
    "audit_study",
    "bench",
    "calibrate",
    "calibrate_subject",
    "check_protocol",
    "compare",
    "compare_replays",
    "demo",
    "describe",
    "devices",
    "doctor",
    "evaluate",
    "export",
    "export_study",
    "features",
    "from_array",
    "from_mne",
    "from_onnx",
    "handout",
    "impedance",
    "learn_prior",
    "load_model",
    "new_protocol",
    "read",
    "register_decoder",
    "register_feature",
    "register_part",
    "register_shape",
    "register_source",
    "register_task",
    "replay",
    "report",
    "report_study",
    "reproduce",
    "run",
    "run_session",
    "save_model",
    "score_sheets",
    "set_passphrase",
    "study_status",
    "timing",
    "to_mne",
    "unblind",
    "websocket_token",
    "windows",
]
