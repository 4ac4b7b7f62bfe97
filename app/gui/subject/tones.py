"""The sounds that Rolandic makes itself: soft bells, which do not startle."""

import wave
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

_RATE_HZ = 44_100
_LOUDNESS = 0.3
_ATTACK_S = 0.008


@dataclass(frozen=True)
class Clip:
    """A sound as 16-bit samples, whose channels are interleaved."""

    samples: bytes
    rate_hz: int
    n_channels: int

    @classmethod
    def read(cls, path: Path) -> Self:
        with wave.open(str(path)) as file:
            return cls(file.readframes(file.getnframes()), file.getframerate(), file.getnchannels())


@dataclass(frozen=True)
class Tone:
    """Some notes in a row. `side` is -1 for the left ear alone, and 1 for the right."""

    notes_hz: tuple[float, ...]
    note_s: float = 0.13
    side: float = 0.0

    def clip(self) -> Clip:
        times_s = np.arange(round(self.note_s * _RATE_HZ)) / _RATE_HZ
        envelope = np.minimum(times_s / _ATTACK_S, 1) * (1 - times_s / self.note_s) ** 1.5
        phases = 2 * np.pi * np.outer(self.notes_hz, times_s)
        sound = (envelope * (0.8 * np.sin(phases) + 0.2 * np.sin(2 * phases))).ravel()
        ears = np.outer(sound, np.minimum([1 - self.side, 1 + self.side], 1))
        return Clip((_LOUDNESS * 32767 * ears).astype("<i2").tobytes(), _RATE_HZ, 2)


EVENT_TONES = {
    "warning": Tone((1000,), 0.1),
    "cue": Tone((587,), 0.16),
    "stop": Tone((294,), 0.12),
    "hit": Tone((659, 988)),
    "miss": Tone((247,), 0.3),
    "done": Tone((523, 659, 784, 1047), 0.22),
}

CLASS_TONES = {
    "rest": Tone((330,), 0.7),
    "left": Tone((440,), 0.3, side=-1),
    "right": Tone((880, 880), side=1),
    "feet": Tone((523, 392, 262)),
    "hands": Tone((392, 523, 784)),
    "fist": Tone((698, 698, 698), 0.1),
    "left-foot": Tone((392, 262), side=-1),
    "right-foot": Tone((784, 523, 523), side=1),
    "left-leg": Tone((262, 392), side=-1),
    "right-leg": Tone((523, 523, 784), side=1),
}
"""Each differs from the rest in its tune too, for a subject who hears with one ear."""


def numbered_tone(number: int) -> Tone:
    """Any other target is told by its number, in pips."""
    return Tone((622,) * number, 0.11)
