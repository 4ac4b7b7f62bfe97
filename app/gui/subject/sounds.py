"""The tones (soft bells, which do not startle), when each is due, and playing them."""

import wave
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np
from PyQt5.QtCore import QBuffer, QIODevice, QObject

from rolandic.core.session.screen_settings import ScreenSettings
from rolandic.core.tasks.frame import Outcome, Phase, Scene

if TYPE_CHECKING:
    from PyQt5.QtMultimedia import QAudioOutput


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


_RISING_HZ = (659, 988, 1109, 1319, 1480, 1976)


def streak_tone(streak: int) -> Tone:
    """The hit's tune, with one more note for each further hit in a row, in the same short time."""
    notes_hz = _RISING_HZ[: streak + 1]
    return Tone(notes_hz, min(0.13, 0.5 / len(notes_hz)))


def numbered_tone(number: int) -> Tone:
    """Any other target is told by its number, in pips."""
    return Tone((622,) * number, 0.11)


_SILENCE = Tone((0,), 0.05)
_RESULTS = {Outcome.HIT: "hit", Outcome.MISS: "miss", Outcome.TIMEOUT: "miss"}
_TRYING = (Phase.CUE, Phase.FEEDBACK)


def sound_of(before: Scene | None, scene: Scene, settings: ScreenSettings) -> str | None:
    """Return the name of an event or of a target, if going from `before` to `scene` is heard."""
    was = before.phase if before else Phase.READY
    asked = before.target if before and was in _TRYING else None
    asks = scene.target if scene.phase in _TRYING else None
    by_ear = settings.cues != "picture"
    if asks and (asks != asked or (was, scene.phase) == (Phase.FEEDBACK, Phase.CUE)):
        if by_ear:
            return asks.name
        # Beside a picture all cues sound alike, so that what they evoke tells no class.
        return "cue" if settings.sounds and was is not Phase.WARNING else None
    if scene.phase is not was and settings.sounds:
        if scene.outcome in _RESULTS:
            return _RESULTS[scene.outcome]
        if scene.phase in (Phase.WARNING, Phase.DONE):
            return scene.phase.value
    return "stop" if by_ear and asked and not asks else None


class Speaker(QObject):
    """Plays one sound at a time, beside the event loop. If it cannot, `problem` says why."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.problem = ""
        self._tones: dict[str, Clip] = {}
        self._recorded: dict[str, Clip] = {}
        self._output: QAudioOutput | None = None

    def prepare(self, settings: ScreenSettings) -> None:
        """Try the device anew: one that is listed may still not open."""
        self._tones = {name: tone.clip() for name, tone in (EVENT_TONES | CLASS_TONES).items()}
        try:
            self._recorded = {name: Clip.read(path) for name, path in settings.recordings.items()}
            self.problem = self._start(_SILENCE.clip())
        except ImportError as error:
            self.problem = f"Qt cannot load its audio library ({error})"
        except (OSError, EOFError, wave.Error) as error:
            self.problem = f"a recording cannot be read ({error})"

    def play(self, name: str, scene: Scene, streak: int = 0) -> None:
        """Play the sound of an event, or of one of the scene's targets."""
        recorded = (self._recorded[key] for key in scene.wordings(name) if key in self._recorded)
        tone = streak_tone(streak).clip() if name == "hit" and streak else self._tones.get(name)
        clip = next(recorded, tone)
        names = [target.name for target in scene.targets]
        self.problem = self._start(clip or numbered_tone(names.index(name) + 1).clip())

    def _start(self, clip: Clip) -> str:
        from PyQt5.QtMultimedia import QAudio, QAudioDeviceInfo, QAudioFormat, QAudioOutput

        if self._output:
            self._output.stop()
            self._output.deleteLater()
            self._output = None
        if QAudioDeviceInfo.defaultOutputDevice().isNull():
            return "this computer has no audio output"
        form = QAudioFormat()
        form.setCodec("audio/pcm")
        form.setSampleType(QAudioFormat.SampleType.SignedInt)
        form.setSampleSize(16)
        form.setSampleRate(clip.rate_hz)
        form.setChannelCount(clip.n_channels)
        self._output = QAudioOutput(form, self)
        source = QBuffer(self._output)
        source.setData(clip.samples)
        source.open(QIODevice.OpenModeFlag.ReadOnly)
        self._output.start(source)
        failed = self._output.error() in (QAudio.Error.OpenError, QAudio.Error.FatalError)
        return "the audio output cannot be opened" if failed else ""
