"""Measuring the electrodes' impedances, for which the board has to be let go."""

from collections.abc import Callable

from rolandic.app.gui.background import wait_until
from rolandic.app.gui.console_state import ConsoleState
from rolandic.app.gui.widgets.waiting_view import WaitingView
from rolandic.core.devices.sources.impedance import Impedances
from rolandic.core.errors import RunError
from rolandic.core.progress import Progress
from rolandic.core.rig.impedance import check_impedance


class ImpedanceView(WaitingView):
    """The wait for a measurement. `then` is called once the board is restored, however it ends."""

    def __init__(self, state: ConsoleState, then: Callable[[], None]) -> None:
        super().__init__(self._ask_to_stop, detach=False)
        self._state, self._then = state, then
        self._stopping = False

    def measure(self) -> None:
        state, title = self._state, "Measuring the impedances"
        self._stopping = False
        self.show_title(title)
        state.set_busy(True)
        state.runner.leave()
        wait_until(lambda: state.runner.plan is None)
        self.begin(title, self._work, self._measured, self._failed)

    def _work(self, progress: Progress) -> Impedances:
        def report(doing: str, share: float) -> None:
            if self._stopping:
                raise RunError("The measurement was stopped.")
            progress(doing, share)

        state = self._state
        subject = state.subject.id if state.subject else None
        return check_impedance(
            state.rig.source, subject=subject, data_dir=state.store.root, progress=report
        )

    def _ask_to_stop(self) -> None:
        self._stopping = True

    def _measured(self, found: Impedances) -> None:
        self._state.impedance_kohm = found.impedance_kohm
        measured = [
            f"{name} {kohm:.0f}" for name, kohm in found.impedance_kohm.items() if kohm is not None
        ]
        self._state.tell(
            " ".join([f"Impedances in kΩ: {', '.join(measured) or 'none'}.", *found.warnings])
        )
        self._end()

    def _failed(self, message: str) -> None:
        if not self._stopping:
            self._state.show_error(message)
        self._end()

    def _end(self) -> None:
        self._state.set_busy(False)
        self._then()
