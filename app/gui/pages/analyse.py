"""The Analyse tab of the Replay page: pick classes, look at their plots, save them, and fit."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from PyQt5.QtCore import QTimer, pyqtSignal
from PyQt5.QtWidgets import QStackedWidget, QWidget

from rolandic.app.gui.background import BackgroundJob, WaitingView
from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.forms.settings_form import editor_for, split_list
from rolandic.app.gui.pages.feature_choice import FeatureChoiceView
from rolandic.app.gui.pages.marker_picker import MarkerPicker
from rolandic.app.gui.plots.picture import Picture
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.widgets.controls import (
    Button,
    Card,
    Text,
    column,
    entry,
    panel,
    row,
    set_tip,
)
from rolandic.app.gui.widgets.pickers import Tabs, ask_for_new_file
from rolandic.app.gui.wording import short_path
from rolandic.core.analysis.class_analysis import (
    ClassAnalysis,
    MarkerChoice,
    PlotName,
    classes_setting,
    marker_choices,
)
from rolandic.core.calibration.calibration import Calibration, CalibrationSettings
from rolandic.core.decoding.classes import format_classes
from rolandic.core.decoding.model import save_model
from rolandic.core.errors import InputError
from rolandic.core.files import check_new
from rolandic.core.hardware.profiles import resolve_overrides
from rolandic.core.io.readers import open_recording
from rolandic.core.io.recording import Recording
from rolandic.core.progress import Progress
from rolandic.core.record import settings_checked
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.setting import settings_in

if TYPE_CHECKING:
    from rolandic.core.reports.analysis_plots import AnalysisPlot
    from rolandic.core.reports.figures import Plot

T = TypeVar("T")

_SETTLE_MS = 350
"""Clicks that follow each other this closely start one analysis."""
_SIDE_PX = 260
_LACKING = "A scalp map needs the electrodes' names, and ERD needs signal before the cues."


class AnalyseTab(QStackedWidget):
    """The plots of any recording's classes. It changes no subject and no stored model."""

    classes_changed = pyqtSignal(object)
    """With the `ReplaySettings` that hold the classes which the user has picked or named."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self.markers, self.electrodes = MarkerPicker(), entry("Such as C3,Cz,C4")
        self.interval = editor_for(settings_in(CalibrationSettings)["interval_s"])
        self.used, self.caption = Text("", "muted", wrap=True), Text("", "muted", wrap=True)
        self.names = Tabs({name: name.value for name in PlotName}, len(PlotName))
        self.picture = Picture()
        self.message, self._waiting = Banner(self), WaitingView()
        self._fitting = WaitingView(self._back)
        self.features = FeatureChoiceView(self._back, refits=False)
        self._choose = Button("Choose features and fit…", self._choose_features, "primary")
        side = Card(
            "Classes",
            Text("Tick the markers that are cues.", "muted"),
            (self.markers, 1),
            Text("Seconds after each cue", "muted"),
            self.interval.widget,
            Text("Electrodes in detail", "muted"),
            self.electrodes,
            self._choose,
        )
        side.setFixedWidth(_SIDE_PX)
        saves = (
            Button(f"Save {kind.upper()}…", partial(self._save, kind))
            for kind in ("svg", "png", "csv")
        )
        foot = row((self.used, 1), *saves, gap_px=6)
        self._plot_view = panel(column(self.names, (self.picture, 1), self.caption, foot))
        self._shown = QStackedWidget()
        for view in (QWidget(), self._waiting, self._plot_view):
            self._shown.addWidget(view)
        right = Card("", (self._shown, 1))
        for view in (panel(row(side, (right, 1))), self.features, self._fitting):
            self.addWidget(view)

        self._state, self._folder = state, Path()
        self._cues: dict[str, str] = {}
        self._settings: ReplaySettings | None = None
        self._recording: Recording | None = None
        self._asked: object = None
        self._job: BackgroundJob[Any] | None = None
        self.analysis: ClassAnalysis | None = None
        self._plots: dict[PlotName, AnalysisPlot] = {}
        self._drawn: dict[PlotName, Plot] = {}
        self._settling = QTimer(self)
        self._settling.setSingleShot(True)
        self._settling.timeout.connect(self._analyse)
        for signal in (self.markers.changed, *self.interval.signals):
            signal.connect(lambda: self._settling.start(_SETTLE_MS))
        self.electrodes.editingFinished.connect(
            lambda: self._list_plots() if self.electrodes.isModified() else None
        )
        self.names.on_change(self._draw)
        self.markers.changed.connect(self._share_classes)

    def open(self, settings: ReplaySettings) -> None:
        """The same recording, as after new marks, is analysed with the choices made for it."""
        self.leave()
        if settings != self._settings:
            self._settings = settings
            self.electrodes.clear()
            self.interval.set([*CalibrationSettings().interval_s])
        self._read(settings)

    def leave(self) -> None:
        self._settling.stop()
        self._recording = self._asked = None
        self.markers.offer([])
        self._clear()

    def _clear(self) -> None:
        if self._job:
            self._job.cancel()
        self.analysis, self._plots, self._drawn = None, {}, {}
        self._choose.setEnabled(False)
        self.message.clear()
        self._shown.setCurrentIndex(0)
        self._back()

    def _back(self) -> None:
        self.setCurrentIndex(0)

    def _wait(self, title: str, work: Callable[[Progress], T], done: Callable[[T], None]) -> None:
        self._clear()
        self._shown.setCurrentWidget(self._waiting)
        self._job = self._waiting.begin(title, work, done, self._refuse)

    def _refuse(self, reason: str) -> None:
        self._clear()
        self.message.say(reason, "warning", {})

    def _read(self, settings: ReplaySettings) -> None:
        def work(_: Progress) -> tuple[Recording, list[MarkerChoice]]:
            overrides = resolve_overrides(settings.profile, settings.overrides)
            recording = open_recording(settings.path, overrides)
            return recording, marker_choices(recording, settings.classes)

        def done(read: tuple[Recording, list[MarkerChoice]]) -> None:
            self._recording = read[0]
            self.markers.offer(read[1])
            self._cues = self.markers.cue_labels
            self._analyse()

        self._wait("Reading the recording", work, done)

    def _share_classes(self) -> None:
        """The classes that were ticked at first may be a guess, and are not passed on."""
        cues = self.markers.cue_labels
        if self._settings and self._recording and cues != self._cues and len({*cues.values()}) > 1:
            self._cues = cues
            classes = classes_setting(self._recording, cues)
            self._settings = self._settings.model_copy(update={"classes": classes})
            self.classes_changed.emit(self._settings)

    def _analyse(self, *, then_choose: bool = False) -> None:
        recording, cues, interval_s = self._recording, self.markers.cue_labels, self.interval.get()
        if recording is None or self._asked == (cues, interval_s):
            return
        self._asked = cues, interval_s

        def work(progress: Progress) -> ClassAnalysis:
            with settings_checked():
                return ClassAnalysis.of(recording, format_classes(cues), interval_s, progress)

        if len(self.markers.rows) < 2:
            self._refuse(
                f"{recording.path.name} has no markers of two kinds, so it has no classes to "
                "compare. If its cues are in a file of their own, give that under Details."
            )
        elif len({*cues.values()}) < 2:
            self._refuse("Tick the markers of two or more classes.")
        else:
            self._wait("Analysing", work, partial(self._analysed, then_choose=then_choose))

    def _analysed(self, analysis: ClassAnalysis, *, then_choose: bool) -> None:
        self.analysis = analysis
        simulated = "Simulated signal. " * analysis.recording.info.simulated
        self.used.say(simulated + analysis.cues.text.partition(" Other markers:")[0])
        self._choose.setEnabled(analysis.can_fit)
        self._list_plots()
        if then_choose:
            self._choose.click()

    def _list_plots(self) -> None:
        if not (analysis := self.analysis):
            return
        self.electrodes.setModified(False)
        electrodes = split_list(self.electrodes.text())
        warnings = analysis.warnings
        try:
            analysis.detailing(electrodes)
        except InputError as error:
            electrodes, warnings = [], (str(error), *warnings)
        self.message.clear()
        if warnings:
            self.message.say(" ".join(warnings), "warning")

        def work(_: Progress) -> dict[PlotName, "AnalysisPlot"]:
            from rolandic.core.reports.analysis_plots import analysis_plots

            return analysis_plots(analysis, electrodes)

        def done(plots: dict[PlotName, "AnalysisPlot"]) -> None:
            self._plots, self._drawn = plots, {}
            for name, button in self.names.buttons.items():
                button.setEnabled(name in plots)
                set_tip(button, "" if name in plots else _LACKING)
            if self.names.value in plots:
                self._draw()
            else:
                self.names.choose(PlotName.R2_MAP)

        self._plots = {}
        self._start(work, done)

    def _start(self, work: Callable[[Progress], T], done: Callable[[T], None]) -> None:
        if self._job:
            self._job.cancel()
        self._job = BackgroundJob(self, work, done, self._refuse)

    def _draw(self) -> None:
        if not (plot := self._plots.get(name := self.names.value)):
            return
        drawn = self._drawn

        def work(_: Progress) -> "Plot":
            from rolandic.core.reports.figures import DARK

            return drawn.get(name) or drawn.setdefault(name, plot.draw(DARK))

        def done(plot: "Plot") -> None:
            self.picture.show_png(plot.png)
            self.caption.say(plot.caption)
            self._shown.setCurrentWidget(self._plot_view)

        self._start(work, done)

    def _ask_where(self, title: str, what: str, suffix: str) -> Path | None:
        assert self.analysis
        recording = self.analysis.recording
        words = [recording.path.stem, *["simulated"] * recording.info.simulated, *what.split()]
        name = "-".join(words).replace("²", "2") + suffix
        if path := ask_for_new_file(self, title, self._folder / name):
            self._folder = path.parent
        return path

    def _save(self, kind: str) -> None:
        title = "Save the numbers" if kind == "csv" else "Save the plot"
        plot = self._plots.get(name := self.names.value)
        if plot and (path := self._ask_where(title, name, f".{kind}")):
            note = f"Saved {short_path(path)}"
            self._state.in_background(
                lambda _: plot.save(path), lambda _: self._state.show_note(note)
            )

    def _choose_features(self) -> None:
        """A name or a time that has only just been typed is analysed first."""
        self._share_classes()
        self._analyse(then_choose=True)
        if analysis := self.analysis:
            self.features.begin(analysis.mapped, analysis.settings, partial(self._fit, analysis))
            self.setCurrentWidget(self.features)

    def _fit(self, analysis: ClassAnalysis, settings: CalibrationSettings) -> None:
        if not (path := self._ask_where("Save the model", "model", ".json")):
            return

        def work(progress: Progress) -> Calibration:
            check_new(path)
            calibration = analysis.fit(settings, progress)
            save_model(calibration.model, path)
            return calibration

        def done(calibration: Calibration) -> None:
            self._back()
            self.message.say(
                f"Saved {short_path(path)}. {calibration.verdict}",
                "note" if calibration.usable else "warning",
                {
                    "Full report": lambda: self._state.open_report(
                        partial(_report, calibration, path)
                    ),
                    "Dismiss": self.message.clear,
                },
            )

        def failed(reason: str) -> None:
            self.setCurrentWidget(self.features)
            self._state.show_error(reason)

        self.setCurrentWidget(self._fitting)
        self._job = self._fitting.begin("Fitting the model", work, done, failed)


def _report(calibration: Calibration, model: Path, _: Progress) -> Path:
    from rolandic.core.reports.any_file import free_report_name
    from rolandic.core.reports.calibration import write_calibration_report

    return write_calibration_report(calibration, free_report_name(model))
