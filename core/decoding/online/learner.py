"""The contract of a learner, which makes the model of a run that starts with none."""

from collections.abc import Callable
from typing import Protocol

from rolandic.core.decoding.model import Model
from rolandic.core.signal.hops import Hop

Fit = Callable[[], Model]
"""Runs in another thread, on data that nothing else changes. Its model joins the input log."""


class Learner(Protocol):
    """A source of new models during a run, which only collects signal inside the hop."""

    classes: tuple[str, ...]

    @property
    def channels(self) -> tuple[str, ...]:
        """The signal channels that its next model will read."""

    def add_hop(self, hop: Hop) -> Fit | None:
        """Take every hop of the run."""

    def learn(self, name: str, cue_sample: int, stop_sample: int) -> Fit | None:
        """Take a clean trial of class `name` once it is scored."""

    def drop_channel(self, label: str) -> None:
        """Leave this signal channel out of every later model."""
