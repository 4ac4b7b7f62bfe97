"""Take the manual's screenshots from the real console, on the simulator.

    python docs/screenshots.py                     the pictures in docs/images
    python docs/screenshots.py FOLDER [RECORDING]  every page at two sizes, to look them over

With a recording, that is replayed too, and is served over LSL and cut off to show a stall.
"""

import os
import sys
import tempfile
import threading
import time
from pathlib import Path

SIZES = ((1366, 768), (1920, 1080))
MANUAL = {"cursor": "console", "signal": "signal-check", "verdict": "verdict", "session": "session"}
MANUAL |= {"analyse": "analyse", "compare": "compare", "editor": "editor"}
MANUAL |= {"assessment": "assessment", "viewer": "viewer"}
IMAGES = Path(__file__).with_name("images")
PATIENCE_S = 600


class Tour:
    def __init__(self, folder: Path | None) -> None:
        from rolandic.app.gui.console import Console

        self.folder = folder
        self.console = Console()
        self.console.resize(*SIZES[0])
        self.runner = self.console.runner
        for name, page in self.console.pages.items():
            setattr(self, name.name.lower(), page)

    def until(self, condition) -> None:
        from rolandic.app.gui.background import wait_until

        deadline_s = time.monotonic() + PATIENCE_S
        wait_until(lambda: condition() or time.monotonic() > deadline_s or self.error())
        if not condition():
            sys.exit(self.error() or "The console did not get there.")

    def error(self) -> str:
        if self.console.closed:
            return "The console was closed."
        message = self.console.message
        return message.words.text() if message.property("role") == "warning" else ""

    def linger(self, seconds: float) -> None:
        end_s = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end_s)

    def shoot(self, name: str) -> None:
        if self.folder:
            for width, height in reversed(SIZES):
                self.console.resize(width, height)
                self.linger(0.4)
                self.console.grab().save(str(self.folder / f"{name}-{width}.png"))
        elif name in MANUAL:
            self.linger(0.2)
            save_small(self.console.grab().toImage(), IMAGES / f"{MANUAL[name]}.png")

    def set_speed(self, view, speed: float) -> None:
        view.controls.speed.choose(speed)
        view.controls.speed.activated.emit(0)

    def go(self, page) -> None:
        name = next(name for name, other in self.console.pages.items() if other is page)
        self.console.sidebar.buttons[name].click()
        self.until(lambda: page.currentWidget().isEnabled())

    def begin_with(self) -> None:
        self.shoot("first")
        for name in ("S02", "S03", "S01"):
            self.subject.new_id.setText(name)
            self.subject.add.click()
        self.subject.form.speed.choose(20.0)
        self.subject.next.click()
        self.until(self.signal.next.isEnabled)
        self.linger(11)
        self.shoot("signal")
        self.go(self.subject)
        self.shoot("subject")
        self.subject.next.click()
        self.until(self.signal.next.isEnabled)
        self.linger(11)
        self.signal.next.click()

    def calibrate_on(self, classes: tuple[str, ...], name: str) -> None:
        page = self.calibrate
        self.go(page)
        page.verdict.again.click()
        page.form.classes.check(classes)
        self.shoot(f"{name}-setup")
        page.start.click()
        self.until(lambda: len(page.view.score.trials) >= 10)
        self.set_speed(page.view, 1.0)
        self.shoot(f"{name}-cues")
        self.set_speed(page.view, 20.0)
        self.until(page.verdict.isVisible)
        self.shoot(name)

    def play(self, kind: str, n_trials: int, n_runs: int = 1) -> None:
        page = self.online
        self.go(self.history)
        self.go(page)
        page.form.kind.choose(kind)
        values = {"trials": n_trials, "runs": n_runs, "mode": "continuous"}
        for name, editor in page.form.fields.editors.items():
            if name in values:
                editor.set(values[name])
        self.shoot(f"{kind}-setup")
        page.start.click()
        for _ in range(n_runs - 1):
            self.until(page.view.break_banner.isVisible)
            self.linger(2)
            self.shoot("break")
            page.view.break_banner.buttons[1].click()
        self.until(lambda: n_runs == 1 or f"run {n_runs}" in page.view.title.text())
        self.until(lambda: len(page.view.score.trials) >= 0.6 * n_trials)
        self.set_speed(page.view, 1.0)
        self.linger(3)
        self.until(lambda: is_telling(page.view.mirror.scene) or not self.runner.job)
        self.set_speed(page.view, 0.5)
        self.shoot(kind)
        if kind == "cursor":
            self.live_features(page.view)
        self.set_speed(page.view, 20.0)
        self.until(page.view.outcome.isVisible)
        self.shoot(f"{kind}-end")

    def follow_a_study(self) -> None:
        page, first = self.session, self.subject
        self.go(first)
        first.protocol.choice.setCurrentText("Example: sham-controlled")
        first.new_id.setText("P07")
        first.add.click()
        first.form.speed.choose(20.0)
        self.shoot("study-subject")
        first.next.click()
        self.shoot("enrolment")
        page.enrolment.next.click()
        for _ in range(4):  # The signal check, the rest, the calibration and a run.
            self.until(lambda: page.step.next.isEnabled() and page.step.isVisible())
            page.step.next.click()
            self.until(lambda: page.step.next.isEnabled() and not self.console.state.busy)
            page.verdict.next.click()
        self.linger(11)
        self.shoot("session")
        for other, name in ((self.history, "study-history"), (self.study, "study")):
            self.go(other)
            self.linger(2)
            self.shoot(name)

    def write_a_protocol(self) -> None:
        page = self.protocol
        self.go(page)
        page.open(Path("stroke-hand"))
        page.draft.shown.emit(("steps", 3))
        self.until(lambda: page.checks.is_current)
        self.shoot("editor")

    def assess(self) -> None:
        from rolandic.core import api

        manual = Path(__file__).with_name("outcomes.md").read_text("utf-8")
        head = 'name = "Hand training"\nsteps = [{ task = "cursor" }]\n'
        (path := Path.home() / "trial.toml").write_text(head + manual.split("```")[1][4:], "utf-8")
        for subject, score in (("P01", 13), ("P02", 24), ("P03", 38)):
            api.SubjectRecord(subject).describe({"affected_side": "left"})
            api.assess(path, subject, "baseline", {"fugl_meyer": score}, by="AB")
        api.assess(path, "P01", "baseline", {"fugl_meyer": 31}, by="AB", reason="Digits swapped")
        self.go(self.subject)
        self.subject.protocol.choose(path)
        self.go(self.assessment)
        self.shoot("assessment")

    def look_back(self) -> None:
        self.go(self.history)
        self.until(lambda: self.history.runs.values)
        self.shoot("history")
        self.go(self.replay)
        self.until(lambda: self.replay.runs.values)
        self.shoot("replay-open")

    def replay_file(self, recording: Path) -> None:
        page = self.replay
        page.open(recording)
        page.markers.setText("T1=left,T2=right")
        page.markers.editingFinished.emit()
        page.player.model.choose("prior")
        page.viewer.play_asked.emit()
        self.until(lambda: page.player.view.timeline.time_s > 1 and self.runner.job.model)
        page.player.view.timeline.sought.emit(70.0)
        self.until(lambda: page.player.view.timeline.time_s > 73)
        self.shoot("replay")

    def live_features(self, view) -> None:
        """Put the five panels side by side, with the electrode map."""
        from PyQt5.QtGui import QColor, QImage, QPainter

        from rolandic.app.gui import theme

        card, pictures = view.live.cards[0], []
        for index in reversed(range(card.choice.count())):
            card.choice.setCurrentIndex(index)
            self.until(lambda: card.picture.values)
            pictures.insert(0, card.grab().toImage())
        pictures.append(view.signal.electrodes.grab().toImage())
        width, height = card.width() + 8, card.height() + 8
        sheet = QImage(2 * width + 8, 3 * height + 8, QImage.Format.Format_RGB32)
        sheet.fill(QColor(theme.WINDOW))
        with QPainter(sheet) as painter:
            for index, picture in enumerate(pictures):
                painter.drawImage(8 + index % 2 * width, 8 + index // 2 * height, picture)
        save_small(sheet, (self.folder or IMAGES) / "live-features.png")

    def view(self, recording: Path) -> None:
        viewer = self.replay.viewer
        self.replay.open(recording)
        self.until(lambda: viewer.overview)
        viewer.page.channel_clicked.emit("T7")
        viewer.page.marked.emit(24.3, 25.2)
        viewer.move_page(19.5, 12.0)
        viewer.step(1)
        self.shoot("viewer")
        viewer.viewed.undo()
        viewer.viewed.undo()

    def analyse(self, recording: Path) -> None:
        tab = self.replay.tabs["Analyse"]
        self.replay.open(recording)
        self.replay.show_tab("Analyse")
        tab.names.choose("ERD by frequency")
        self.until(tab.picture.isVisible)
        self.shoot("analyse")

    def compare(self, recording: Path) -> None:
        tab = self.replay.tabs["Compare"]
        self.replay.open(recording)
        self.replay.show_tab("Compare")
        for count, start in enumerate(("own", "prior", "ar"), 1):
            tab.start.choice.choose(start)
            tab.add.click()
            self.until(lambda count=count: len(tab.contenders) == count)
        self.shoot("compare")

    def stall(self, recording: Path) -> None:
        from rolandic.app.gui.rig import SourceKind
        from rolandic.core.devices.outputs.lsl_player import serve_recording
        from rolandic.core.io.readers import open_recording

        stop, form = threading.Event(), self.subject.form
        arguments = (open_recording(recording), 1.0, stop, lambda news: None)
        threading.Thread(target=serve_recording, args=arguments, daemon=True).start()
        self.go(self.subject)
        form.kind.choose(SourceKind.BOARD)
        self.linger(2)
        self.shoot("subject-board")
        form.kind.choose(SourceKind.LSL)
        form.stream.choose(f"lsl:name=Replay of {recording.stem}")
        self.linger(2)
        self.shoot("subject-lsl")
        self.subject.next.click()
        self.until(self.signal.next.isEnabled)
        self.linger(8)
        self.shoot("signal-real")
        self.go(self.online)
        self.online.form.kind.choose("cursor")
        self.online.start.click()
        self.until(lambda: self.online.view.timeline.time_s > 9)
        stop.set()
        self.until(self.online.view.banners.fault.isVisible)
        self.linger(1)
        self.shoot("stall")
        self.runner.stop()
        self.until(lambda: not self.console.state.busy)


def is_telling(scene) -> bool:
    """The cursor is well on its way, or the hand is closed."""
    if scene is None or scene.phase != "feedback":
        return False
    return bool(scene.hand or (scene.cursor and 0.15 < scene.cursor[0] < 0.5))


def draw_screens(folder: Path) -> None:
    from dataclasses import replace

    from rolandic.app.gui.subject.screen import SubjectScreen
    from rolandic.core.tasks.frame import Outcome, Phase
    from rolandic.core.tasks.registry import find_task
    from rolandic.core.tasks.settings import TaskSettings

    four = ("left", "right", "feet", "hands")
    tasks = {
        "2-targets": TaskSettings(),
        "5-targets": TaskSettings(options={"targets": 5}),
        "centre-out": TaskSettings(kind="centre-out", classes=four),
        "cues": TaskSettings(kind="cue", classes=four),
        "hand": TaskSettings(kind="hand", classes=("rest", "fist")),
    }
    for name, task in tasks.items():
        spec = find_task(task.kind)
        paradigm = spec.paradigm_of(task)
        target, hit = paradigm.targets[1], None if name == "cues" else Outcome.HIT
        for scene in (
            paradigm.scene(Phase.READY, None, None).with_instructions(spec.instructions),
            paradigm.scene(Phase.FEEDBACK, target, None),
            paradigm.scene(Phase.RESULT, target, hit),
        ):
            screen = SubjectScreen()
            screen.resize(*SIZES[0])
            screen.show_scene(replace(scene, cursor=scene.cursor and (0.2, -0.2)))
            screen.grab().save(str(folder / f"screen-{name}-{scene.phase}.png"))


def draw_hands(path: Path) -> None:
    from PyQt5.QtCore import QRect
    from PyQt5.QtGui import QImage, QPainter

    from rolandic.app.gui.subject.scene_view import SceneView
    from rolandic.core.tasks.frame import Phase, Scene
    from rolandic.core.tasks.shapes import CueWord, Effort, Hand

    hands = (
        Hand(1, "left", "open", "first-person", "light"),
        Hand(1, "right", "extend", "first-person", "dark"),
        Hand(0, "right", "close", "palm", "robot"),
        Hand(1, "left", "close", "palm", "tan"),
    )
    sheet, view = QImage(1280, 720, QImage.Format.Format_RGB32), SceneView()
    view.resize(640, 360)
    with QPainter(sheet) as painter:
        for index, hand in enumerate(hands):
            cue = CueWord("fist", (f"{hand.action}-{hand.side}",))
            effort = Effort(1 if hand.pose else 0.7, hand.side)
            view.show_caption("")
            view.show_scene(Scene(Phase.FEEDBACK, shapes=(effort, hand, cue)))
            painter.drawPixmap(QRect(640 * (index % 2), 360 * (index // 2), 640, 360), view.grab())
    sheet.save(str(path))


def save_small(image, path: Path) -> None:
    from PIL import Image

    image.save(str(path))
    with Image.open(path) as picture:
        small = picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2)
    small.save(path, optimize=True)


def main(folder: Path | None = None, recording: Path | None = None) -> None:
    from rolandic.app.gui.application import application, shown

    application()
    (folder or IMAGES).mkdir(parents=True, exist_ok=True)
    draw_hands((folder or IMAGES) / "hand.png")
    if folder:
        draw_screens(folder)
    tour = Tour(folder)
    with shown(tour.console):
        tour.begin_with()
        tour.calibrate_on(("left", "right"), "verdict")
        tour.analyse(tour.calibrate.verdict.verdict.saved.calibration.recordings[0])
        tour.play("cursor", 24, n_runs=3 if folder else 1)
        tour.compare(tour.console.state.subject.runs()[-1].path)
        tour.view(tour.console.state.subject.runs()[-1].path)
        if folder:
            tour.calibrate_on(("rest", "fist"), "fist")
            tour.play("hand", 12)
            tour.calibrate_on(("left", "right", "feet", "hands"), "four")
            tour.play("centre-out", 16)
            tour.look_back()
        if recording:
            tour.replay_file(recording)
            tour.stall(recording)
        tour.follow_a_study()
        tour.write_a_protocol()
        tour.assess()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as home:
        # A home of its own keeps this computer's paths, and its data, out of the pictures.
        os.environ.pop("ROLANDIC_DATA", None)
        os.environ.update(HOME=home, USERPROFILE=home, OPENBLAS_NUM_THREADS="1", QT_FONT_DPI="96")
        if sys.platform == "linux":
            os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        main(*map(Path, sys.argv[1:]))
