"""The electrodes that a subject's runs do without, for as long as that holds."""

from functools import partial

from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.widgets.banner import Banner
from rolandic.app.gui.wording import listed
from rolandic.core.store.store import Subject


class WithoutBanner(Banner):
    """Names those electrodes between runs, with buttons to end that or to make it last."""

    def __init__(self, state: ConsoleState) -> None:
        super().__init__()
        self._state = state
        state.changed.connect(self._refresh)

    def _refresh(self) -> None:
        state = self._state
        self.clear()
        if state.subject and not state.busy:
            with state.showing_errors():
                self._show(state.subject, state.subject.kept_without)

    def _show(self, subject: Subject, kept: tuple[str, ...]) -> None:
        today = tuple(label for label in self._state.without if label not in kept)
        words, actions = (
            [],
            {f"Use {listed(kept + today, 3)} again": partial(self._keep, subject, ())},
        )
        if kept:
            words.append(f"Every session of {subject.id} goes without {listed(kept)}.")
        if today:
            words.append(f"Until the subject leaves, runs go without {listed(today)}.")
            actions["Keep it so in later sessions"] = partial(self._keep, subject, kept + today)
        if words:
            self.say(" ".join(words), "warning", actions)

    def _keep(self, subject: Subject, labels: tuple[str, ...]) -> None:
        with self._state.showing_errors():
            if labels != subject.kept_without:
                subject.keep_without(labels)
            self._state.without = ()
        self._refresh()
