"""Whether a run's model has proved usable, and so whether a device may move the subject."""

from importlib import import_module

from rolandic.core.decoders.model import Model, Origin
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Trial
from rolandic.core.tasks.score import Score

_PROOF_P = 0.01
"""Stricter than a calibration's level, since it is tested after every trial."""
_DISPROOF_TRIALS = 20
"""A proof may have been luck, and is withdrawn if so many trials are no better than chance."""
_UNPROVED = (
    "The device stays still until the model has proved usable on the subject's trials. "
    "A calibration proves it beforehand."
)


class DevicePermit:
    """Follows a run's decoded trials and alerts.

    In a blinded run only what is the same in every group counts: the calibration, and the signal.
    """

    def __init__(self, model: Model | None, n_targets: int | None, *, blinded: bool) -> None:
        import_module("scipy.special")  # Or the first trial's test would, within a hop.
        origin = model.origin if model else Origin()
        self.proved_online = origin.proved_online
        self._calibrated = bool(origin.usable)
        self._n_targets = n_targets
        self._blinded = blinded
        self._trials: list[Trial] = []
        self._spoilt = ""

    @property
    def refusal(self) -> str:
        """Why no device may move now, if none may."""
        proved = self._calibrated or (self.proved_online and not self._blinded)
        return self._spoilt or ("" if proved else _UNPROVED)

    def add_trial(self, decoded: Trial) -> None:
        self._trials.append(decoded)
        if not decoded.outcome:
            return
        score = Score.of(self._trials, self._n_targets, decoded.onset_s + decoded.duration_s + 1)
        if score.accuracy is None or score.chance is None or score.p_value is None:
            return
        if score.p_value <= _PROOF_P:
            self.proved_online = True
        elif len(score.trials) - score.void >= _DISPROOF_TRIALS and score.accuracy <= score.chance:
            self.proved_online = False

    def add_alert(self, alert: Alert) -> None:
        if alert.kind.spoils_signal or (alert.kind is AlertKind.REVERSED and not self._blinded):
            self._spoilt = self._spoilt or (
                f'After the alert "{alert.kind}", the device is disarmed for the rest of this '
                "run. Mend the cause, and start a new run."
            )
