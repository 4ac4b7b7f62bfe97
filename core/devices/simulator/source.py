"""The simulated subject as a source, and its options."""

from typing import Literal

import numpy as np
from pydantic import Field, ValidationError

from rolandic.core.devices.simulator.anatomy import grid_anatomy, scalp_anatomy
from rolandic.core.devices.simulator.brain import Brain, Drift
from rolandic.core.devices.simulator.mind import AREAS, Mind
from rolandic.core.devices.sources.source import Source, SourceSettings, parse_options
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.record import Record, first_problem
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.describe import SKIPPED
from rolandic.core.signal.hops import hop_end
from rolandic.core.signal.inputs import Chunk, SourceInput
from rolandic.core.signal.stream import (
    MAX_RATE_HZ,
    SIGNAL_KINDS,
    Channel,
    ChannelKind,
    StreamInfo,
    StreamOverrides,
)
from rolandic.core.tasks.frame import Scene
from rolandic.core.tasks.shapes import Point

_CAP = """
    Fp1 Fp2 AFz F3 Fz F4
    FC5 FC3 FC1 FCz FC2 FC4 FC6
    T7 C5 C3 C1 Cz C2 C4 C6 T8
    TP7 CP3 CP1 CPz CP2 CP4 TP8
    P3 Pz P4 PO3 PO4 Oz
"""
_RIGS = {
    ChannelKind.EEG: (250.0, tuple(_CAP.split())),
    ChannelKind.ECOG: (1200.0, tuple(f"G{number}" for number in range(1, 61))),
}
_LOWEST_RATE_HZ = 64.0
_SPARED = 0.65
"""What a lesion leaves of an area's rhythms, and of their ERD."""


class SimulatorOptions(Record):
    """The options of a `sim:` source."""

    skill: float = Field(default=0.5, ge=0, le=1)
    """0 is no control at all, and 1 is very good."""
    drift: float = Field(default=0.0, ge=0, le=5)
    """At 1, the rhythms shift enough to spoil a decoder that does not adapt."""
    kind: Literal["eeg", "ecog"] | None = None
    """None: what the profile says, or else EEG."""
    subject: int = Field(default=1, ge=0)
    """Chooses the anatomy, which is the same whatever the run's seed."""
    affected: Literal["left", "right", "both", "none"] = "none"
    """The weak side of the body. A session takes it from the subject's record."""


def read_options(text: str) -> SimulatorOptions:
    """Read `skill=0.5,drift=1`."""
    given = parse_options(text.lower(), tuple(SimulatorOptions.model_fields), "The simulator")
    try:
        return SimulatorOptions.model_validate(given)
    except ValidationError as error:
        raise InputError(
            f'"sim:{text}" is not a simulated subject ({first_problem(error)}). Its settings are '
            "skill (0 to 1), drift (0 to 5), kind (eeg or ecog), subject (a number) and "
            "affected (left, right, both or none), like sim:skill=0.8,drift=1."
        ) from None


class SimulatedSubject(Source):
    """A source whose rhythms follow what the task asks for."""

    lockstep = True

    def __init__(self, info: StreamInfo, options: SimulatorOptions, seed: int) -> None:
        self.info = info
        anatomy_rng = np.random.default_rng(options.subject)
        mu_hz = anatomy_rng.uniform(10.5, 12.0)
        if info.channels[0].kind is ChannelKind.ECOG:
            anatomy = grid_anatomy(len(info.channels), anatomy_rng)
        else:
            anatomy = scalp_anatomy(info.signal_labels, anatomy_rng)
        mind_rng, brain_rng, drift_rng = np.random.default_rng([seed, options.subject]).spawn(3)
        fist = options.affected if options.affected in ("left", "right") else "fist"
        self._mind = Mind(options.skill, mind_rng, fist)
        self._brain = Brain(anatomy, mu_hz, info.rate_hz, info.mains_hz or 0.0, brain_rng)
        self._drift = Drift(options.drift, drift_rng)
        lesioned = [options.affected in ("both", area.split()[0]) for area in AREAS]
        self._spared = np.where(lesioned, _SPARED, 1.0)
        self._hops = self._samples = 0

    def read(self, timeout_s: float) -> list[SourceInput]:
        self._hops += 1
        start, self._samples = self._samples, hop_end(self._hops, self.info.rate_hz)
        strength = self._spared * self._drift.step(playing=self._mind.scene.feedback)
        erd = self._spared * self._mind.step()
        samples_uv = self._brain.emit(self._samples - start, erd, strength)
        timestamps_s = np.arange(start, self._samples) / self.info.rate_hz
        return [Chunk(samples_uv.astype(np.float32), timestamps_s)]

    def show(self, scene: Scene) -> None:
        self._mind.scene = scene

    def intend(self, direction: Point | None) -> None:
        self._mind.keys = direction


def open_simulator(options: str, settings: SourceSettings, seed: int) -> Source:
    """Open `sim:OPTIONS`. A profile or the user may choose its electrodes and rate."""
    chosen = read_options(options)
    info = _describe(chosen, resolve_overrides(settings.profile, settings.overrides))
    return SimulatedSubject(info, chosen, seed)


def _describe(options: SimulatorOptions, overrides: StreamOverrides) -> StreamInfo:
    kind = ChannelKind(options.kind or overrides.signal_kind or ChannelKind.EEG)
    default_rate_hz, default_labels = _RIGS[kind]
    rate_hz = default_rate_hz if overrides.rate_hz is None else overrides.rate_hz
    if not _LOWEST_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise InputError(
            f"The simulator cannot run at {rate_hz:g} Hz. "
            f"Give `rate_hz=` from {_LOWEST_RATE_HZ:g} to {MAX_RATE_HZ:g}."
        )
    labels = dict.fromkeys(
        normalise_label(label)
        for label in overrides.montage or ()
        if label != SKIPPED and overrides.kinds.get(label, kind) in SIGNAL_KINDS
    )
    return StreamInfo(
        name=f"Simulated subject {options.subject}",
        rate_hz=rate_hz,
        channels=tuple(Channel(label=label, kind=kind) for label in labels or default_labels),
        mains_hz=overrides.mains_hz or 50.0,
        sample_format="float32",
        simulated=True,
    )
