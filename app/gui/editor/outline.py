"""The list of a protocol's parts, and the buttons that add, copy, remove and reorder them."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

from PyQt5.QtCore import QSize, Qt
from PyQt5.QtGui import QColor
from PyQt5.QtWidgets import QListWidget, QListWidgetItem, QMenu, QWidget

from rolandic.app.gui import theme
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.editor.parts import measure_words, visits
from rolandic.app.gui.editor.step_form import step_in, task_titles
from rolandic.app.gui.widgets.controls import Button, Card, entry, row, set_role, set_tip
from rolandic.app.gui.widgets.pickers import ask
from rolandic.core.errors import InputError
from rolandic.core.session.protocol import QUESTIONNAIRE, ProtocolStep, StudyOutcome
from rolandic.core.session.protocol_steps import task_of, title_of
from rolandic.core.text import Place
from rolandic.core.toml_edits import value_at

_ENDLESS_S = 60
"""What a new step gets if its task has neither trials nor a length."""


@dataclass(frozen=True)
class Part:
    """A line of the outline. The place None stands for the file's text."""

    place: Place | None
    title: str
    depth: int = 0
    about: str = ""
    adds: str = ""
    """What its form offers to add."""


TEXT = Part(None, "Text of the file", about="The same protocol as TOML, with its comments.")


def parts_of(draft: Draft) -> Iterator[Part]:
    yield Part((), "Study")
    yield Part(("source",), "Source", about="Without one, the console's own source is used.")
    yield Part(("screen",), "Subject's screen", about="How it looks and sounds, in every step.")
    about = "Every record has handedness and affected_side. A field adds to those."
    yield Part(("fields",), "Subject's record", 0, about, "field")
    yield from (Part(("fields", name), name, 1) for name in draft.table(("fields",)))
    yield Part(
        ("steps",), "Steps", 0, "A session does those of the steps that it has, in order.", "step"
    )
    for index, table in enumerate(draft.tables(("steps",))):
        step = step_in(table)
        title = title_of(step) if step else str(table.get("task", "A step"))
        spec, asks = step and task_of(step), bool(step and step.task == QUESTIONNAIRE)
        about = spec.description if spec else ""
        yield Part(
            ("steps", index), f"{index + 1}. {title}{_when(table)}", 1, about, "question" * asks
        )
        yield from _questions(draft, ("steps", index), 2)
    about = "With groups, each subject's is drawn at enrolment, and the study is blinded."
    yield Part(("groups",), "Groups", 0, f"{about} The first is compared with the others.", "group")
    yield from (Part(("groups", name), name, 1) for name in draft.table(("groups",)))
    yield Part(
        ("allocation",),
        "Allocation",
        about="Groups are drawn from permuted blocks, within each stratum.",
    )
    about = "Scores that an assessor types at each visit, apart from the sessions."
    yield Part(("assessments",), "Assessments", 0, about, "score")
    yield from _questions(draft, ("assessments",), 1)
    about = "What the groups are compared on. Name the outcomes before the first session."
    yield Part(("secondary_outcomes",), "Outcomes", 0, about, "outcome")
    if draft.document.get(("outcome",)) is not None:
        yield Part(("outcome",), f"Primary: {_measure(draft.table(('outcome',)))}", 1)
    for index, table in enumerate(draft.tables(("secondary_outcomes",))):
        yield Part(("secondary_outcomes", index), f"Secondary: {_measure(table)}", 1)
    yield TEXT


def _questions(draft: Draft, owner: Place, depth: int) -> Iterator[Part]:
    for index, table in enumerate(draft.tables((*owner, "questions"))):
        yield Part((*owner, "questions", index), str(table.get("name") or "A question"), depth)


def _measure(outcome: dict[str, Any]) -> str:
    words = measure_words(str(outcome.get("measure", StudyOutcome().measure)))
    return f"{words}, {outcome['visit']}" if "visit" in outcome else words


def _when(step: dict[str, Any]) -> str:
    sessions = step.get("sessions")
    numbers = sessions if isinstance(sessions, list) else [sessions] * (sessions is not None)
    if (
        len(numbers) > 2
        and isinstance(first := numbers[0], int)
        and numbers == [*range(first, first + len(numbers))]
    ):
        return f" ({first}–{numbers[-1]})"
    return f" ({', '.join(map(str, numbers))})" if numbers else ""


class Outline(Card):
    """Choosing a line shows its form."""

    def __init__(self, draft: Draft) -> None:
        self.list, self._draft = QListWidget(), draft
        set_role(self.list, "outline")
        self.list.setAccessibleName("Parts of the protocol")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.parts: list[Part] = []
        self.add = Button(
            "Add…", lambda: self.menu().popup(self.add.mapToGlobal(self.add.rect().bottomLeft()))
        )
        self.up, self.down = (
            Button(sign, partial(self._move, by)) for sign, by in (("↑", -1), ("↓", 1))
        )
        for button, words in ((self.up, "Move up"), (self.down, "Move down")):
            button.setAccessibleName(words)
            set_tip(button, words)
        self.copy, self.rename = (
            Button("Duplicate", self._duplicate),
            Button("Rename…", self._rename),
        )
        self.remove = Button("Remove", self._remove)
        super().__init__(
            "",
            (self.list, 1),
            row((self.add, 1), self.up, self.down, gap_px=6),
            row((self.copy, 1), (self.rename, 1), (self.remove, 1), gap_px=6),
        )
        self.rename.hide()
        self.setFixedWidth(244)
        self.list.currentRowChanged.connect(lambda row: draft.shown.emit(self.parts[row].place))

    @property
    def chosen(self) -> Part:
        return self.parts[self.list.currentRow()]

    def part_at(self, place: Place | None) -> Part:
        """Return the innermost part that holds a place."""
        if place is None:
            return TEXT
        holding = [
            p for p in self.parts if p.place is not None and place[: len(p.place)] == p.place
        ]
        return max(holding, key=lambda part: len(part.place or ()), default=TEXT)

    def refresh(self, place: Place | None, mistakes: Iterable[Place | None]) -> None:
        """List the parts as they now are, silently. Only the text can mend what is not TOML."""
        try:
            self.parts = (
                [TEXT] if self._draft.document.is_first_version else [*parts_of(self._draft)]
            )
        except InputError:
            self.parts = [TEXT]
        wrong = {self.part_at(place) for place in mistakes}
        self.list.blockSignals(True)
        while self.list.count() > len(self.parts):
            self.list.takeItem(self.list.count() - 1)
        for index, part in enumerate(self.parts):
            if (item := self.list.item(index)) is None:
                self.list.addItem(item := QListWidgetItem())
            item.setText(f"{'    ' * part.depth}{'● ' * (part in wrong)}{part.title}")
            item.setFont(theme.font(13, bold=not part.depth))
            item.setForeground(QColor(theme.RED if part in wrong else theme.TEXT))
            item.setSizeHint(QSize(0, 23))
        self.list.setCurrentRow(self.parts.index(self.part_at(place)))
        self.list.blockSignals(False)
        self._enable()

    def menu(self) -> QMenu:
        menu = QMenu(self)
        menu.aboutToHide.connect(menu.deleteLater)
        menu.addMenu(steps := self.step_menu(menu))
        steps.setTitle("Step")
        offered = {
            "Question in a session": "question",
            "Field of the record": "field",
            "Group": "group",
            "Assessment score": "score",
            "Outcome": "outcome",
        }
        for words, kind in offered.items():
            menu.addAction(words, partial(self.add_part, kind))
        return menu

    def step_menu(self, parent: QWidget) -> QMenu:
        menu = QMenu(parent)
        for task, title in task_titles().items():
            menu.addAction(title, partial(self.add_step, task))
        return menu

    def add_step(self, task: str) -> None:
        step: dict[str, Any] = {"task": task}
        spec = task_of(ProtocolStep(task=task))
        if task == QUESTIONNAIRE:
            step["questions"] = [_new_question([])]
        elif spec and not (spec.has_trials or spec.duration_s):
            step["duration_s"] = _ENDLESS_S
        self._insert(("steps",), step)

    def add_part(self, kind: str) -> None:
        draft, place = self._draft, self.chosen.place or ()
        if kind in ("question", "score"):
            step = step_in(draft.table(place[:2])) if place[:1] == ("steps",) else None
            if kind == "question" and not (step and step.task == QUESTIONNAIRE):
                self.add_step(QUESTIONNAIRE)
                return
            place = (*(place[:2] if kind == "question" else ["assessments"]), "questions")
            self._insert(place, _new_question(draft.tables(place), kind))
        elif kind == "outcome" and draft.document.get(("outcome",)) is None:
            draft.change(
                partial(draft.document.add, ("outcome",), self._new_outcome()), ("outcome",)
            )
        elif kind == "outcome":
            self._insert(("secondary_outcomes",), self._new_outcome())
        elif name := self._ask_for_name(f"Name the new {kind}.", "Add it"):
            place, value = (
                (("groups", name), {}) if kind == "group" else (("fields", name), "number")
            )
            draft.change(partial(draft.document.add, place, value), place)

    def _new_outcome(self) -> dict[str, Any]:
        for score in self._draft.tables(("assessments", "questions")):
            if self._draft.document.get(("outcome",)) is None:
                visit = visits(self._draft)[:2][-1]
                return {"measure": score.get("name", ""), "figure": "change", "visit": visit}
        steps = filter(None, map(step_in, self._draft.tables(("steps",))))
        played = [title_of(step) for step in steps if (spec := task_of(step)) and spec.decodes]
        return {"step": played[-1]} if played else {}

    def _insert(self, items: Place, value: dict[str, Any]) -> None:
        """After the chosen item of that list, or else at its end."""
        chosen = self.chosen.place or ()
        after = chosen[len(items) :][:1] if chosen[: len(items)] == items else ()
        place = (*items, int(after[0]) + 1 if after else len(self._draft.tables(items)))
        self._draft.change(partial(self._draft.document.add, place, value), place)

    def _ask_for_name(self, question: str, yes: str, old: str = "") -> str:
        (name := entry("")).setText(old)
        return (
            name.text().strip() if ask(self, question, yes, ("Name", name), needed=(name,)) else ""
        )

    def _enable(self) -> None:
        part = self.chosen
        place = part.place or ("",)
        is_listed = isinstance(place[-1], int)
        is_named = len(place) == 2 and not is_listed
        moves = is_listed or (is_named and place[0] == "groups")
        keys = self._siblings(place) if moves else []
        self.up.setEnabled(moves and place[-1] != keys[0])
        self.down.setEnabled(moves and place[-1] != keys[-1])
        (self.copy if is_named else self.rename).hide()
        (self.rename if is_named else self.copy).show()
        self.copy.setEnabled(is_listed)
        self.remove.setEnabled(bool(part.depth))
        self.add.setEnabled(len(self.parts) > 1)

    def _siblings(self, place: Place) -> list[str | int]:
        items = self._draft.document.get(place[:-1])
        return [*(items if isinstance(items, dict) else range(len(items)))]

    def _edit(self, edit: Callable[[Place], object], then: Callable[[Any], Place]) -> None:
        place = self.chosen.place or ()
        self._draft.change(partial(edit, place), (*place[:-1], *then(place[-1])))

    def _move(self, by: int) -> None:
        move = partial(self._draft.document.move, by=by)
        self._edit(move, lambda key: (key + by if isinstance(key, int) else key,))

    def _duplicate(self) -> None:
        self._edit(self._draft.document.duplicate, lambda index: (index + 1,))

    def _remove(self) -> None:
        self._edit(
            self._draft.document.remove,
            lambda key: (max(key - 1, 0),) if isinstance(key, int) else (),
        )

    def _rename(self) -> None:
        old = self.chosen.title
        if (name := self._ask_for_name(f'Rename "{old}".', "Rename", old)) not in ("", old):
            self._edit(partial(self._draft.document.rename, name=name), lambda _: (name,))


def _new_question(others: list[dict[str, Any]], kind: str = "question") -> dict[str, Any]:
    taken = [value_at(other, ("name",)) for other in others]
    number = next(n for n in count(1) if f"{kind}_{n}" not in taken)
    return {"name": f"{kind}_{number}", "text": f"{kind.capitalize()} {number}"}
