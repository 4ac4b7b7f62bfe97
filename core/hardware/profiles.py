"""Amplifier profiles: the metadata that a device's stream lacks."""

import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import tomlkit
from pydantic import Field, NonNegativeFloat, field_validator

import rolandic.hardware_profiles
from rolandic.core.errors import InputError
from rolandic.core.files import write_new
from rolandic.core.hardware.counters import CounterRule
from rolandic.core.record import Record
from rolandic.core.signal.channels import MAX_CHANNELS, normalise_label
from rolandic.core.signal.describe import SKIPPED, uv_per_unit
from rolandic.core.signal.stream import MAX_RATE_HZ, ChannelKind, StreamOverrides
from rolandic.core.text import read_toml

_SHIPPED = Path(rolandic.hardware_profiles.__file__).parent
_TEMPLATE = _SHIPPED / "generic-lsl.toml"
_TEST_CURRENT = re.compile(r"z[1-8QWERTYUI](1.|.1)Z|^z$|impedance_mode:1")
"""The commands that start an impedance test on a Cyton, a Ganglion and an ANT Neuro."""


class Profile(Record):
    """An amplifier, as a TOML file describes it. What that leaves out is taken from the stream."""

    version: int = Field(default=1, ge=1, le=1)
    description: str = ""
    source: str = "lsl"
    """The transport, as `source=` takes it."""
    rate_hz: float | None = Field(default=None, gt=0, le=MAX_RATE_HZ)
    labels: tuple[str, ...] | None = Field(default=None, min_length=1, max_length=MAX_CHANNELS)
    unit: str | None = None
    signal: Literal["eeg", "ecog"] | None = None
    mains_hz: float | None = Field(default=None, ge=10, le=400)
    rail_uv: float | None = Field(default=None, gt=0)
    lags_ms: tuple[NonNegativeFloat, ...] | None = Field(default=None, max_length=MAX_CHANNELS)
    """For each signal channel, how much older its samples are than the row that holds them."""
    warning: str = ""
    commands: tuple[str, ...] = Field(default=(), max_length=64)
    """For a BrainFlow board, which is sent each in turn before it streams."""
    other_channels: dict[str, ChannelKind] = Field(default_factory=dict)
    counter: CounterRule | None = None

    @field_validator("unit")
    @classmethod
    def _is_a_voltage(cls, unit: str | None) -> str | None:
        if unit is not None and uv_per_unit(unit) is None:
            raise ValueError("it must be uV, mV, V or nV")
        return unit

    @field_validator("commands")
    @classmethod
    def _are_safe_commands(cls, commands: tuple[str, ...]) -> tuple[str, ...]:
        for command in commands:
            if not (command.isascii() and command.isprintable() and command.strip()):
                raise ValueError(f"{command!r} is no command")
            if _TEST_CURRENT.search(command):
                raise ValueError(f'"{command}" would leave an impedance test running in a run')
        return commands

    @field_validator("labels")
    @classmethod
    def _are_distinct(cls, labels: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for label, count in Counter(map(normalise_label, labels or ())).items():
            if count > 1 and label not in (SKIPPED, ""):
                raise ValueError(f"{label} is named twice")
        return labels

    @field_validator("other_channels", mode="before")
    @classmethod
    def _kinds_in_any_case(cls, value: object) -> object:
        if isinstance(value, dict):
            return {" ".join(label.split()): str(kind).lower() for label, kind in value.items()}
        return value

    def merged_with(self, overrides: StreamOverrides) -> StreamOverrides:
        """Return `overrides`, with this profile's values wherever they have none."""
        counter = {self.counter.channel: ChannelKind.COUNTER} if self.counter else {}
        own = StreamOverrides(
            rate_hz=self.rate_hz,
            unit=self.unit,
            montage=self.labels,
            signal_kind=ChannelKind(self.signal) if self.signal else None,
            mains_hz=self.mains_hz,
            rail_uv=self.rail_uv,
            lags_ms=self.lags_ms,
            board=self.board,
        )
        kinds = counter | self.other_channels | overrides.kinds
        return own.model_copy(update=overrides.model_dump(exclude_none=True) | {"kinds": kinds})

    @property
    def counter_labels(self) -> list[str]:
        """What the counter may be called: by its rule, or else by `other_channels`."""
        others = [
            label for label, kind in self.other_channels.items() if kind is ChannelKind.COUNTER
        ]
        return [self.counter.channel, *others] if self.counter else []

    @property
    def board(self) -> str | None:
        prefix, _, options = self.source.partition(":")
        return options.partition(",")[0].strip() if prefix.lower() == "brainflow" else None


def profile_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def list_profiles() -> dict[str, Profile]:
    """Return the shipped profiles by name."""
    return {name: load_profile(name) for name in profile_names()}


def is_profile(name_or_path: str) -> bool:
    name = name_or_path.strip().lower()
    return name.endswith(".toml") or name in profile_names()


def load_profile(name_or_path: str | Path) -> Profile:
    """Load a shipped profile by its name, or the user's own by its path.

    `brainflow:NAME` says no more than which board it is.
    """
    name, path = str(name_or_path).strip().lower(), Path(name_or_path)
    if name.startswith("brainflow:"):
        return Profile(source=name)
    if name in profile_names():
        path = _SHIPPED / f"{name}.toml"
    elif not (path.suffix or os.path.lexists(path)):
        raise InputError(
            f'There is no profile "{name_or_path}". '
            f"Give the path of a TOML file, or one of {', '.join(profile_names())}."
        )
    profile = read_toml(path, Profile, "profile")
    if not profile.model_fields_set:
        raise InputError(f"The profile {path} is empty. Start from a copy of {_TEMPLATE}.")
    return profile


def resolve_overrides(profile: str | None, overrides: StreamOverrides) -> StreamOverrides:
    """Return the user's overrides on top of a profile, if one is named."""
    return overrides if profile is None else load_profile(profile).merged_with(overrides)


def save_profile(
    path: Path, name: str, spec: str, labels: Sequence[str], *, base: Profile | None = None
) -> Path:
    """Write a new profile that gives the signal channels of source `spec` these labels.

    Its other settings are those of `base`, or of the profile that `spec` names.
    """
    if is_profile(spec):
        named = load_profile(spec)
        base, spec = base or named, named.source
    changes = {"description": name, "source": spec, "labels": list(labels)}
    fields = (base or Profile()).model_dump(mode="json", exclude_none=True) | changes
    text = tomlkit.dumps({key: value for key, value in fields.items() if value})
    return write_new(path, f"# A Rolandic amplifier profile.\n{text}".encode())
