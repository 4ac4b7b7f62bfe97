"""A frame's probabilities and command, which follow what the subject is shown."""

from rolandic.core.decoding.evidence import ControlProbabilities, EvidenceAccumulator
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.tasks.feedback import Feedback
from rolandic.core.tasks.settings import TaskSettings


class Evidence:
    """Under sham they come from the donor's control, and a transfer run has none."""

    def __init__(self, settings: TaskSettings, feedback: Feedback) -> None:
        self.blinded = False
        """Then they follow from the control alone in every group, or they would tell which."""
        self._classes = settings.classes
        self._feedback = feedback
        self._of_control = ControlProbabilities(settings.classes)
        self._accumulator = EvidenceAccumulator(
            len(settings.classes), settings.command_threshold, settings.refractory_s
        )

    def push(
        self, control: FloatArray | None, own: FloatArray | None, *, artefact: bool
    ) -> tuple[dict[str, float] | None, str | None]:
        """Take a hop's shown control, and a user's model's `own` probabilities."""
        if control is None or self._feedback.hidden:
            self._accumulator.push(None)
            return None, None
        if own is None or self.blinded or not self._feedback.is_real:
            values = self._of_control.push(control)
        else:
            values = own.tolist()
        probabilities = dict(zip(self._classes, values, strict=True))
        if (paradigm := self._feedback.shown.paradigm).gives_commands:
            return probabilities, paradigm.command()
        index = self._accumulator.push(None if artefact else values)
        return probabilities, None if index is None else self._classes[index]
