"""Which sound a change of the scene makes, and playing it."""

import wave
from typing import TYPE_CHECKING

from PyQt5.QtCore import QBuffer, QIODevice, QObject

from rolandic.app.gui.subject.tones import CLASS_TONES, EVENT_TONES, Clip, Tone, numbered_tone
from rolandic.core.runs.screen_settings import ScreenSettings
from rolandic.core.tasks.frame import Outcome, Phase, Scene

if TYPE_CHECKING:
    from PyQt5.QtMultimedia import QAudioOutput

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
        self._clips: dict[str, Clip] = {}
        self._output: QAudioOutput | None = None

    def prepare(self, settings: ScreenSettings) -> None:
        """Try the device anew: one that is listed may still not open."""
        self._clips = {name: tone.clip() for name, tone in (EVENT_TONES | CLASS_TONES).items()}
        try:
            self._clips |= {name: Clip.read(path) for name, path in settings.recordings.items()}
            self.problem = self._start(_SILENCE.clip())
        except ImportError as error:
            self.problem = f"Qt cannot load its audio library ({error})"
        except (OSError, EOFError, wave.Error) as error:
            self.problem = f"a recording cannot be read ({error})"

    def play(self, name: str, scene: Scene) -> None:
        """Play the sound of an event, or of one of the scene's targets."""
        clip = self._clips.get(name)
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
