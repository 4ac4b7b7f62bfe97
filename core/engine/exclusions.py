"""The channels that a run does without: those that the operator names, and noisy ones."""

from rolandic.core.decoding.model import Model
from rolandic.core.decoding.online.learner import Learner
from rolandic.core.engine.decoding import Decoding
from rolandic.core.errors import InputError


class Exclusions:
    """Leaves channels out of the decoder, but never out of its model.

    A learner is given estimates in their place. Only before its first model is there nothing to
    estimate from, and then it leaves the channel out, as a calibration would.
    """

    def __init__(self, decoding: Decoding, learner: Learner | None) -> None:
        self.by_operator: tuple[str, ...] = ()
        self.noisy: tuple[str, ...] = ()
        self._decoding = decoding
        self._learner = learner

    @property
    def labels(self) -> tuple[str, ...]:
        """All that the run lacks, with those that the model itself was saved without."""
        full_model = self._decoding.full_model
        saved = full_model.substitutes if full_model else ()
        return tuple(dict.fromkeys((*saved, *self.by_operator, *self.noisy)))

    @property
    def watched(self) -> tuple[str, ...]:
        """The channels that are in use, or will be again once they are steady."""
        if full_model := self._decoding.full_model:
            return tuple(label for label in full_model.channels if label not in self.by_operator)
        coming = self._learner.channels if self._learner else ()
        return tuple(label for label in coming if label not in self.labels)

    def start(self, model: Model | None, without: tuple[str, ...]) -> None:
        self.by_operator = without
        if model:
            self.use(model)
        self._leave_out(without)

    def use(self, model: Model) -> None:
        noisy = tuple(label for label in self.noisy if label in model.channels)
        self._decoding.use(model, (*self.by_operator, *noisy))
        self.noisy = noisy

    def exclude(self, label: str) -> None:
        """Obey the operator. If the model cannot do without the channel, nothing changes."""
        self._leave_out((label,))
        self.by_operator = tuple(dict.fromkeys((*self.by_operator, label)))
        self.noisy = tuple(other for other in self.noisy if other != label)

    def set_aside(self, noisy: tuple[str, ...]) -> bool:
        """Do without all of these channels for now, if the run can."""
        if not noisy or 2 * len(noisy) > len(self.watched):
            return False
        try:
            self._leave_out(noisy)
        except InputError:
            return False
        self.noisy += noisy
        self._decoding.prime()
        return True

    def take_back(self, steady: tuple[str, ...]) -> bool:
        """Use these channels again, and return whether that changes anything."""
        if not ({*steady} & {*self.noisy} and (model := self._decoding.model())):
            return False
        self.noisy = tuple(label for label in self.noisy if label not in steady)
        self.use(model)
        return True

    def _leave_out(self, labels: tuple[str, ...]) -> None:
        self._decoding.leave_out(labels)
        full_model = self._decoding.full_model
        for label in labels:
            if self._learner and not (full_model and label in full_model.channels):
                self._learner.drop_channel(label)
