"""Take the pictures of docs/tasks.md from the subject's real window, as the simulator plays.

python docs/task_pictures.py [FOLDER]
"""

import os
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

from screenshots import IMAGES, save_small

SIZE = (768, 432)
SHRUNK = (400, 225)
GAP = 8


def under_way(scene) -> bool:
    place = scene.cursor or (scene.bar or 0, 0)
    return scene.phase == "feedback" and max(map(abs, place)) > 0.35


def of_targets(**options):
    return "targets", options, [under_way]


def in_phase(phase):
    return lambda scene: scene.phase == phase


PICTURES = {
    "bar": [("bar", {}, [in_phase("warning"), in_phase("cue"), under_way])],
    "targets": [of_targets(), of_targets(layout="left-right"), of_targets(targets=8)],
    "pursuit": [("pursuit", {}, [in_phase("ready"), in_phase("cue"), under_way])],
    "cursors": [
        ("cursor", {}, [lambda scene: scene.cursor and 0.2 < scene.cursor[0] < 0.7]),
        ("centre-out", {}, [under_way, lambda scene: scene.outcome == "hit"]),
    ],
}
"""For each picture its runs: a task, its options, and the moments to catch, in order."""


def calibrated(classes: str):
    from rolandic.core import api

    run = api.run("sim:skill=1", task="cue", classes=classes, trials=32, seed=1)
    return api.calibrate([run.recording], decoder="csp").model


def watch(window, task: str, options: dict, moments: list, model, **screen) -> list:
    from rolandic.core.session.protocol_steps import lone_step
    from rolandic.core.session.settings import RunSettings

    view, pictures = window.runner.screen, []

    def catch(update) -> None:
        if view.size().width() != SIZE[0]:
            view.resize(*SIZE)
        elif (
            len(pictures) < len(moments) and (scene := view.scene) and moments[len(pictures)](scene)
        ):
            view.show_page(view.page)  # Or it would still be gliding toward the scene.
            view.show_scene(scene)
            view.bloom = view.bloom and replace(view.bloom, opened=1)
            pictures.append(view.grab().toImage())
            if len(pictures) == len(moments):
                window.runner.stop()

    shared = RunSettings(screen=screen).with_session(
        {"source": "sim:skill=1", "seed": 2, "speed": 3}
    )
    plan = lone_step(task, shared, options | {"model": model})
    window.run(plan, watch=catch)
    return pictures


def between_runs(window, model) -> list:
    view = window.runner.screen
    late = [lambda scene: view.tally.progress and view.tally.progress > 0.3 and under_way(scene)]
    words = {"targets": {"left": "Левая рука", "right": "Правая рука"}}
    words |= {"words": {"score": "{hits} из {trials}"}, "score": True, "progress": True}
    pictures = watch(window, "targets", {"trials": 8}, late, model, **words)
    view.show_pages("Imagine squeezing that hand. Feel the movement, but do not make it.\n---\n2")
    pictures.insert(0, view.grab().toImage())
    view.flower = None
    view.show_break(3, 4, 42, 60)
    return [*pictures, view.grab().toImage()]


def rewards(window, model) -> list:
    """The hits are played. The two flowers are drawn for counts that are typical of such days."""
    from rolandic.app.gui.subject.rewards import Flower

    view = window.runner.screen

    def in_a_row(streak: int):
        return lambda scene: view.bloom and view.streak >= streak

    pictures = watch(window, "cursor", {"trials": 200}, [in_a_row(1), in_a_row(8)], model)
    for days, show in (
        ((22,), lambda: view.show_break(2, 4, 42, 60)),
        (tuple(range(60, 110, 5)), lambda: view.show_message("done")),
    ):
        words = view.settings.words.hits_so_far.format(today=days[-1], total=sum(days))
        view.flower = Flower(days, words)
        show()
        pictures.append(view.grab().toImage())
    return pictures


def save_row(pictures: list, path: Path) -> None:
    from PyQt5.QtCore import Qt
    from PyQt5.QtGui import QImage, QPainter

    width, height = SHRUNK
    row = QImage(len(pictures) * (width + GAP) - GAP, height, QImage.Format.Format_RGB32)
    row.fill(Qt.GlobalColor.white)
    with QPainter(row) as painter:
        for index, picture in enumerate(pictures):
            small = picture.scaled(*SHRUNK, transformMode=Qt.SmoothTransformation)
            painter.drawImage(index * (width + GAP), 0, small)
    save_small(row, path)


def main(folder: Path = IMAGES) -> None:
    from rolandic.app.gui.application import application, shown
    from rolandic.app.gui.command_window import CommandWindow

    two, four = calibrated("left,right"), calibrated("left,right,hands,feet")
    application()
    folder.mkdir(parents=True, exist_ok=True)
    window = CommandWindow()
    with shown(window):
        for name, runs in PICTURES.items():
            models = (two if task in ("bar", "cursor") else four for task, _, _ in runs)
            caught = (watch(window, *run, model) for run, model in zip(runs, models, strict=True))
            save_row([one for run in caught for one in run], folder / f"task-{name}.png")
        save_row(between_runs(window, two), folder / "subject-screen.png")
        save_row(rewards(window, two), folder / "rewards.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as data:
        os.environ.update(ROLANDIC_DATA=data, OPENBLAS_NUM_THREADS="1", QT_FONT_DPI="96")
        if sys.platform == "linux" and "DISPLAY" not in os.environ:
            os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        main(*map(Path, sys.argv[1:]))
