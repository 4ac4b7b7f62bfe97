"""Which sound a change of the scene makes, and playing it."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from PyQt5.QtCore import QObject, QUrl

from rolandic.app.gui.subject.tones import CLASS_TONES, EVENT_TONES, numbered_tone
from rolandic.core.runs.screen_settings import ScreenSettings
from rolandic.core.tasks.frame import Outcome, Phase, Scene

if TYPE_CHECKING:
    from PyQt5.QtMultimedia import QSoundEffect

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
    """Plays sounds beside the event loop. With nothing to play them on, `problem` says why."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.problem = ""
        self._effects: dict[Path, QSoundEffect] = {}
        self._files: dict[str, Path] = {}
        self._folder: TemporaryDirectory[str] | None = None

    def prepare(self, settings: ScreenSettings) -> None:
        """Look for the device anew, and load all that can be loaded before the run."""
        self.problem, self._files = _why_silent(), dict(settings.recordings)
        if not self.problem:
            for name in (*EVENT_TONES, *self._files):
                self._effect(name, 0)

    def learn(self, scene: Scene) -> None:
        """Load the cue of each of a scene's targets."""
        for number, target in enumerate(scene.targets, 1):
            self._effect(target.name, number)

    def play(self, name: str) -> None:
        if name in self._files:
            self._effects[self._files[name]].play()

    def _effect(self, name: str, number: int) -> None:
        from PyQt5.QtMultimedia import QSoundEffect

        if name not in self._files:
            self._folder = self._folder or TemporaryDirectory(ignore_cleanup_errors=True)
            tone = (EVENT_TONES | CLASS_TONES).get(name)
            path = self._files[name] = Path(self._folder.name, f"{name if tone else number}.wav")
            if path not in self._effects:
                (tone or numbered_tone(number)).save(path)
        if (path := self._files[name]) not in self._effects:
            self._effects[path] = QSoundEffect(self)
            self._effects[path].setSource(QUrl.fromLocalFile(str(path)))


def _why_silent() -> str:
    try:
        from PyQt5.QtMultimedia import QAudio, QAudioDeviceInfo
    except ImportError as error:
        return f"Qt cannot load its audio library ({error})"
    if not QAudioDeviceInfo.availableDevices(QAudio.Mode.AudioOutput):
        return "this computer has no audio output"
    return ""
