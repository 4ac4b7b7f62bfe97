"""The contract of a learner, which refits the model in the background during a run."""

from collections.abc import Callable
from typing import Protocol

from rolandic.core.decoding.model import Model
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.hops import Hop

Fit = Callable[[], Model]
"""Runs in another thread, on data that nothing else changes. Its model joins the input log."""


class Learner(Protocol):
    """A source of new models during a run, which only collects signal inside the hop."""

    classes: tuple[str, ...]

    @property
    def channels(self) -> tuple[str, ...]:
        """The signal channels that its next model will read."""

    def add_hop(self, hop: Hop, *, clean: bool) -> Fit | None:
        """Take every hop of the run. `clean` is false during a fault or an artefact."""

    def learn(self, name: str, cue_sample: int, stop_sample: int, now: Model | None) -> Fit | None:
        """Take a clean trial of class `name` once it is scored. `now` is the model in use."""

    def follow(
        self,
        position: FloatArray,
        cue_sample: int,
        stop_sample: int,
        now: Model | None,
        *,
        trial: bool = True,
    ) -> Fit | None:
        """Take a clean trial with no label. On average, such trials ask for `position`.

        In a task with no trials a stretch of signal stands in for one, and `trial` is false.
        """

    def with_history(self, model: Model) -> Model:
        """Return the run's last model, with the history that a later run resumes from."""

    def drop_channel(self, label: str) -> None:
        """Leave this signal channel out of every later model."""
