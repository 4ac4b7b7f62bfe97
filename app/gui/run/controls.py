"""The operator's buttons and keys for a run or a replay."""

from functools import partial

from PyQt5.QtCore import QEvent, QObject, Qt, pyqtSignal
from PyQt5.QtGui import QKeyEvent
from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.forms.settings_form import Editor, editor_for
from rolandic.app.gui.rig import kind_of
from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.widgets.controls import Button, Choice, entry, row, set_tip
from rolandic.app.gui.wording import clock
from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.engine.commands import Pause, Resume, SetAdapt, SetGain, SetOption
from rolandic.core.session.commands import Annotate, Command, Intend, SetSpeed
from rolandic.core.session.settings import ReplaySettings, RunSettings
from rolandic.core.setting import settings_in
from rolandic.core.tasks.registry import find_task
from rolandic.core.tasks.settings import TaskOptions, TaskSettings

_NOTE = "A note, then Enter"
_DIRECTIONS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


def speed_choice() -> Choice[float | None]:
    speeds = [(f"Speed {speed:g}×", speed) for speed in (0.5, 1.0, 2.0, 5.0, 10.0, 20.0)]
    choice: Choice[float | None] = Choice([*speeds, ("Full speed", None)])
    choice.choose(1.0)
    return choice


def gain_choice() -> Choice[float]:
    choice = Choice((f"Gain {gain:g}", gain) for gain in (0.5, 0.7, 0.85, 1.0, 1.2, 1.5, 2.0, 3.0))
    choice.choose(1.0)
    set_tip(choice, "How far a given control value moves the cursor")
    return choice


def adapt_choice() -> Choice[AdaptMode]:
    one = settings_in(RunSettings)["adapt"]
    choice = Choice((one.hints["words"][mode], mode) for mode in AdaptMode)
    set_tip(choice, f"{one.title}: {one.field.description}")
    return choice


class RunControls(QWidget):
    """The row of adaptation, gain, speed, pause and stop above a run."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.adapt, self.gain, self.speed = adapt_choice(), gain_choice(), speed_choice()
        self.show_screen = Button("Subject screen", runner.show_screen)
        self.pause, self.stop = Button("Pause", self.toggle_pause), Button("Stop", self._stop)
        set_tip(
            self.show_screen, "Bring it into view. There, F11 or a double click is full screen."
        )
        set_tip(self.pause, "The space bar does the same")
        self.note = entry(_NOTE)
        self.note.setAccessibleName("Note")
        self.note.setMaximumWidth(140)
        self.note.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        set_tip(self.note, "Type what happened and press Enter, to mark it in the recording")
        self.pause.setMinimumWidth(80)
        parts = self.adapt, self.gain, self.speed, self.show_screen, self.pause, self.stop
        for part in parts:
            part.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.adjusters: dict[str, Editor] = {}
        self._adjusters = row(gap_px=6)
        self.setLayout(row(self.note, self._adjusters, *parts, gap_px=6))
        self.paused = False
        self.locked = False
        """The run is blinded: trying a setting or an arrow key would reveal its group."""
        self._runner = runner
        self._resume_words = "Resume"
        self.adapt.activated.connect(lambda: self.send(SetAdapt(adapt=self.adapt.value)))
        self.gain.activated.connect(lambda: self.send(SetGain(gain=self.gain.value)))
        self.speed.activated.connect(lambda: self.send(SetSpeed(self.speed.value)))
        self.setEnabled(False)

    def begin(self, settings: RunSettings | ReplaySettings) -> None:
        live = isinstance(settings, RunSettings)
        self.locked = isinstance(settings, RunSettings) and settings.blinded
        self.note.setVisible(live)
        self.note.setPlaceholderText(_NOTE)
        self.speed.choose(settings.speed, f"Speed {settings.speed or 0:g}×")
        self.speed.setVisible(
            not isinstance(settings, RunSettings) or kind_of(settings.source).paced
        )
        if isinstance(settings, RunSettings):
            self.adapt.choose(settings.adapt)
            self.gain.choose(settings.task.gain, f"Gain {settings.task.gain:g}")
        scored = isinstance(settings, RunSettings) and find_task(settings.task.kind).scored
        for part in (self.adapt, self.gain):
            part.setVisible(scored and not self.locked)
        self._offer_options(
            settings.task if isinstance(settings, RunSettings) and not self.locked else None
        )
        self.show_screen.setVisible(live)
        self._resume_words = "Resume" if live else "Play"
        self.show_paused(False)
        self.enable(running=True)

    def enable(self, *, running: bool) -> None:
        """In a break there is nothing to pause or stop, but the next run can be adjusted."""
        self.setEnabled(True)
        for part in (self.note, self.pause, self.stop):
            part.setEnabled(running)

    def send(self, command: Command) -> None:
        if self.isEnabled():
            self._runner.send(command)

    def intend(self, intent: Command) -> None:
        if not self.locked:
            self.send(intent)

    def annotate(self, time_s: float) -> None:
        if text := self.note.text().strip():
            self.send(Annotate(text))
            self.note.clear()
            self.note.setPlaceholderText(f"Noted at {clock(time_s)}")

    def toggle_pause(self) -> None:
        if self.isEnabled():
            self.send(Resume() if self.paused else Pause())
            self.show_paused(not self.paused)

    def show_paused(self, paused: bool) -> None:
        self.paused = paused
        self.pause.say(self._resume_words if paused else "Pause")

    def _offer_options(self, task: TaskSettings | None) -> None:
        for editor in self.adjusters.values():
            editor.widget.hide()
            editor.widget.deleteLater()
        options = find_task(task.kind).options_of(task) if task else TaskOptions()
        known, self.adjusters = settings_in(type(options), untitled=True), {}
        for name in options.adjustable():
            self.adjusters[name] = editor = editor_for(known[name], known[name].title + " {}")
            editor.set(getattr(options, name))
            set_tip(editor.widget, known[name].field.description or "")
            editor.widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            editor.signals[0].connect(partial(self._set_option, name))
            self._adjusters.addWidget(editor.widget)

    def _set_option(self, name: str, value: float) -> None:
        self.send(SetOption(name=name, value=value))

    def _stop(self) -> None:
        self.setEnabled(False)
        self._runner.stop()


class RunKeys(QObject):
    """An event filter that turns the arrow keys and the space bar into signals."""

    intended = pyqtSignal(object)
    space = pyqtSignal()

    def __init__(self, view: QWidget, *others: QWidget) -> None:
        """Keys in the `others` count while `view` is in sight, and still reach them."""
        super().__init__(view)
        self._view = view
        self._held: set[int] = set()
        for widget in (view, *others):
            widget.installEventFilter(self)

    def eventFilter(self, watched: QObject | None, event: QEvent | None) -> bool:
        if event and event.type() == QEvent.Type.WindowDeactivate:
            self._hold(set())  # The release would go to another window.
        if not isinstance(event, QKeyEvent) or event.type() == QEvent.Type.ShortcutOverride:
            return False
        if not self._view.isVisible():
            return False
        key, pressed = event.key(), event.type() == QEvent.Type.KeyPress
        if key in _DIRECTIONS and not event.isAutoRepeat():
            self._hold(self._held | {key} if pressed else self._held - {key})
        elif key == Qt.Key.Key_Space and pressed and not event.isAutoRepeat():
            self.space.emit()
        return watched is self._view and (key in _DIRECTIONS or key == Qt.Key.Key_Space)

    def _hold(self, keys: set[int]) -> None:
        if keys != self._held:
            self._held = keys
            x, y = (float(sum(_DIRECTIONS[key][axis] for key in keys)) for axis in (0, 1))
            self.intended.emit(Intend((x, y) if keys else None))
