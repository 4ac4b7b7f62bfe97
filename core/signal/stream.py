"""Stream metadata: the rate, and the label, kind and unit of each channel."""

from collections.abc import Container, Sequence
from enum import StrEnum
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field, field_validator

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.setting import setting
from rolandic.core.signal.arrays import FloatArray, IntArray, RawArray
from rolandic.core.signal.channels import MAX_CHANNELS, normalise_label, read_montage
from rolandic.core.wording import listed

MAX_RATE_HZ = 50_000.0
REPLAY_PREFIX = "Replay of "
"""What the name of a stream starts with, if Rolandic is serving it from a file."""

SampleFormat = Literal["float32", "float64", "int64"]
"""Only a stream that is just recorded has integers: those that no float could hold exactly."""


class ChannelKind(StrEnum):
    """What a channel carries. Only EEG and ECoG are brain signal."""

    EEG = "eeg"
    ECOG = "ecog"
    EMG = "emg"
    EOG = "eog"
    ECG = "ecg"
    MARKER = "trigger"
    """A channel of marker codes. Profiles and recordings store it by the amplifiers' word."""
    COUNTER = "counter"
    MISC = "misc"


SIGNAL_KINDS = (ChannelKind.EEG, ChannelKind.ECOG)


class Channel(Record):
    """One column of a stream: its label, its kind and its scale."""

    label: str
    kind: ChannelKind = ChannelKind.EEG
    uv_per_unit: float = 1.0
    """Microvolts per value as sent. Only signal channels are ever scaled by it."""
    lag_ms: float = Field(default=0.0, ge=0)
    """How much older its samples are than their row: less than a sample. Hops make up for it."""


class StreamOrigin(Record):
    """The sender's own metadata of a stream that is only recorded, kept unchanged."""

    type: str
    units: tuple[str, ...]
    rate_hz: float
    """0 for samples at no regular rate. The stream's own `rate_hz` then means nothing."""


class StreamInfo(Record):
    """Every channel that a source sends. Those of a brain-signal kind are its signal channels."""

    name: str
    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    channels: tuple[Channel, ...] = Field(min_length=1, max_length=MAX_CHANNELS)
    labelled: bool = True
    """False when the labels are only numbers that say nothing of where the electrodes are."""
    mains_hz: float | None = None
    rail_uv: float | None = None
    sample_format: SampleFormat = "float64"
    simulated: bool = False
    origin: StreamOrigin | None = None

    @cached_property
    def signal_columns(self) -> tuple[int, ...]:
        return tuple(i for i, c in enumerate(self.channels) if c.kind in SIGNAL_KINDS)

    @cached_property
    def signal_labels(self) -> tuple[str, ...]:
        return tuple(self.channels[i].label for i in self.signal_columns)

    @property
    def is_replay(self) -> bool:
        return self.name.startswith(REPLAY_PREFIX)

    def replace(self, **changes: object) -> "StreamInfo":
        """Return a validated copy. (`model_copy` would carry the cached properties over.)"""
        return StreamInfo.model_validate(self.model_dump() | changes)

    def to_microvolts(self, values: RawArray) -> FloatArray:
        """Return the signal channels of `values`, which holds every channel, in microvolts."""
        scales = np.array([self.channels[i].uv_per_unit for i in self.signal_columns])
        return np.ascontiguousarray(values[:, self.signal_columns] * scales)

    def excluding(self, labels: Container[str]) -> "StreamInfo":
        """Return the stream with these channels marked as misc. Their columns stay."""
        unused = ChannelKind.MISC
        return self.replace(
            channels=[c.replace(kind=unused) if c.label in labels else c for c in self.channels]
        )

    def pick(self, labels: Sequence[str], *, needed_by: str = "The model") -> IntArray:
        """Return the index of each of `labels` among the signal channels."""
        wanted = [name if name in self.signal_labels else normalise_label(name) for name in labels]
        missing = [label for label in wanted if label not in self.signal_labels]
        if missing:
            count = len(self.signal_labels)
            has = (
                listed(self.signal_labels, 10) if self.labelled else f"{count} unlabelled channels"
            )
            raise InputError(
                f'{needed_by} needs {listed(missing, 10)}, which "{self.name}" lacks '
                f"(it has {has}). "
                "Name its channels with `profile=` or `montage=`, or use other channels."
            )
        return np.array([self.signal_labels.index(label) for label in wanted], dtype=np.int64)


class StreamOverrides(Record):
    """Values from the user or a profile that override a stream's or file's metadata."""

    rate_hz: float | None = setting(
        None, "Rate", "Samples per second, if not stated.", option="--rate", metavar="HZ"
    )
    unit: str | None = setting(None, "Unit", "The signal's unit.", metavar="uV|mV|V")
    montage: tuple[str, ...] | None = setting(
        None,
        "Channel labels",
        "In order: one for each signal channel, or one for every channel.",
        metavar="C3,C4,...|FILE",
        unsplit=True,
    )
    events: Path | None = setting(
        None,
        "Events",
        "A file with a recording's markers, or with the class of each trial.",
        metavar="FILE",
    )
    kinds: dict[str, ChannelKind] = Field(default_factory=dict)
    """The kinds of channels, by label, that would otherwise be taken for brain signal."""
    signal_kind: ChannelKind | None = None
    mains_hz: float | None = None
    rail_uv: float | None = None
    lags_ms: tuple[float, ...] | None = None
    """Each signal channel's `Channel.lag_ms`."""
    board: str | None = None
    """The BrainFlow board, for a file that does not say which one wrote it."""

    @field_validator("montage", mode="before")
    @classmethod
    def _read(cls, montage: object) -> object:
        return read_montage(str(montage)) if isinstance(montage, str | PathLike) else montage
