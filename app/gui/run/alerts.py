"""The alerts of a run or a replay, above its plots."""

from collections.abc import Callable, Sequence

from rolandic.app.gui.run.runner import Runner
from rolandic.app.gui.widgets.banner import Banner, Tone
from rolandic.app.gui.wording import alert_title, alert_words
from rolandic.core.engine.commands import DropChannel
from rolandic.core.tasks.alert import Alert, AlertKind


class AlertBanner(Banner):
    """A run's alerts: the gravest or else the newest in full, and the others by name."""

    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.alerts: Sequence[Alert] = ()
        self.look_again: Callable[[], object] | None = None
        """Judges the signal afresh, where that loses nothing."""
        self._runner = runner

    def show_alerts(self, alerts: Sequence[Alert]) -> None:
        self.alerts = alerts
        kinds = [alert.kind for alert in alerts]
        if AlertKind.REVERSED in kinds:
            self._show(kinds.index(AlertKind.REVERSED))
        elif alerts:
            self._show(len(alerts) - 1)
        else:
            self.clear()

    def _show(self, place: int) -> None:
        alert = self.alerts[place]
        others = dict.fromkeys(alert_title(other) for other in self.alerts if other is not alert)
        words = alert_words(alert) + (f"\nAlso: {'; '.join(others)}." if others else "")
        actions: dict[str, Callable[[], object]] = {}
        if alert.kind is AlertKind.BRIDGED and self._runner.recording:
            actions[f"Go on without {alert.channels[-1]}"] = lambda: self._drop(alert.channels[-1])
        if self.look_again:
            actions["Look again"] = self.look_again
        if others:
            following = (place + 1) % len(self.alerts)
            actions[f"Next ({place + 1} of {len(self.alerts)})"] = lambda: self._show(following)
        tone: Tone = "alarm" if alert.kind is AlertKind.REVERSED else "warning"
        self.say(words, tone, actions | {"Dismiss": self.clear})

    def _drop(self, label: str) -> None:
        self._runner.send(DropChannel(label=label))
        self.clear()
