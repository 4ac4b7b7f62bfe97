"""Trying a protocol out: a rehearsal on the simulator, and pilots who become donors."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from PyQt5.QtWidgets import QWidget

from rolandic.app.gui.editor.donors import add_donors
from rolandic.app.gui.editor.draft import Draft
from rolandic.app.gui.run.controls import speed_choice
from rolandic.app.gui.widgets.controls import Choice
from rolandic.app.gui.widgets.pickers import ask
from rolandic.core.session.settings import RunSettings, StudySettings
from rolandic.core.study.pilots import pilot_runs, write_pilot_protocol
from rolandic.core.study.rehearsal import rehearsal_text
from rolandic.core.wording import counted

if TYPE_CHECKING:
    from rolandic.app.gui.editor.aside import SideConsole

_REHEARSAL = (
    "A simulated subject, a temporary data folder and no outputs. Nothing is kept when it ends."
)
_PILOTS = (
    "Pilots get real feedback, and are not in the study. Their feedback runs become donors of "
    '"{group}" when it ends.'
)


class TryOuts:
    """Opens the second console, and keeps the first one waiting until that has closed."""

    def __init__(self, draft: Draft, page: QWidget) -> None:
        self._draft, self._page = draft, page
        self.console: SideConsole | None = None

    def rehearse(self) -> None:
        protocol = self._draft.document.portable()
        groups = ((f'As in "{name}"', name) for name in protocol.groups)
        group: Choice[str | None] = Choice([("Drawn at random", None), *groups], wide=True)
        speed = speed_choice()
        rows: list[tuple[str, QWidget]] = [("Speed", speed), ("Group", group)]
        question = f"A second window plays the protocol as it stands, saved or not. {_REHEARSAL}"
        if any(one.feedback != "real" and not one.donors for one in protocol.groups.values()):
            question += " Until a sham group has donors, it gets real feedback there."
        if not ask(self._page, question, "Rehearse", *rows[: 1 + bool(protocol.groups)]):
            return
        folder = TemporaryDirectory(prefix="rolandic-rehearsal-", ignore_cleanup_errors=True)
        path = Path(folder.name, "rehearsal.toml")
        path.write_text(rehearsal_text(protocol, group.value), encoding="utf-8")
        console = self._open("Rehearsal", _REHEARSAL, path.with_name("data"), path, folder.cleanup)
        shared = RunSettings(subject="Rehearsal", speed=speed.value)
        console.open_session(StudySettings(protocol=path, shared=shared))

    def record_donors(self, group: str) -> None:
        state, protocol = self._draft.state, self._draft.document.portable()
        source = protocol.source or state.rig.source
        name, path = write_pilot_protocol(protocol, group, source, state.store.root)
        before = pilot_runs(state.store, name)
        ended = partial(self._add_donors, group, name, {*before})
        self._open("Donor recording", _PILOTS.format(group=group), state.store.root, path, ended)

    def _add_donors(self, group: str, study: str, before: set[Path]) -> None:
        draft, place = self._draft, ("groups", group)
        by_session = isinstance(draft.document.get((*place, "donors")), dict)
        runs = pilot_runs(draft.state.store, study)
        new = [(path, n if by_session else None) for path, n in runs.items() if path not in before]
        add_donors(draft, place, new)
        draft.state.show_note(f'"{group}" has {counted(len(new), "new donor")}.')

    def _open(
        self, title: str, about: str, data_dir: Path, protocol: Path, ended: Callable[[], None]
    ) -> "SideConsole":
        from rolandic.app.gui.editor.aside import SideConsole  # A console holds this page.

        state = self._draft.state

        def end() -> None:
            if self.console:
                self.console.runner.screen.deleteLater()
                self.console.deleteLater()
            self.console = None
            self._page.setEnabled(True)
            state.set_busy(False)
            ended()

        self.console = SideConsole(title, about, data_dir, protocol, state.plugins, end)
        self._page.setEnabled(False)
        state.set_busy(True)
        if window := self._page.window():
            self.console.resize(window.size())
        self.console.show()
        return self.console
