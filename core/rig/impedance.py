"""Measuring a subject's electrodes, and keeping the result with their session."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import NamedTuple

from rolandic.core.devices.sources.impedance import Impedances, measure_impedances
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.progress import Progress
from rolandic.core.store.entries import ImpedanceMeasured, ProtocolFollowed, StepEntry, SubjectEntry
from rolandic.core.store.store import Store, default_subject

_SAME_VISIT = timedelta(hours=2)


class SessionImpedance(NamedTuple):
    """A measurement and its session, which is None if there was none at about that time."""

    measured: ImpedanceMeasured
    study: str | None
    session: int | None


def check_impedance(
    source: SourceSettings,
    *,
    subject: str | None = None,
    data_dir: Path | None = None,
    channels: Sequence[str] = (),
    progress: Progress = lambda what, share: None,
) -> Impedances:
    owner = Store(data_dir).subject(subject or default_subject(simulated=False))
    found = measure_impedances(source, channels, progress)
    owner.create()
    owner.journal.append(ImpedanceMeasured(**found.model_dump()))
    return found


def impedances_by_session(entries: Sequence[SubjectEntry]) -> list[SessionImpedance]:
    """Tie each measurement to the session that something happened in nearest to it in time.

    This is worked out on reading, since the cap is mostly checked before its session exists.
    """
    events = [entry for entry in entries if isinstance(entry, ProtocolFollowed | StepEntry)]

    def tied(measured: ImpedanceMeasured) -> SessionImpedance:
        nearest = min(events, key=lambda event: abs(event.time - measured.time), default=None)
        if nearest is None or abs(nearest.time - measured.time) > _SAME_VISIT:
            return SessionImpedance(measured, None, None)
        return SessionImpedance(measured, nearest.study, nearest.session)

    return [tied(entry) for entry in entries if isinstance(entry, ImpedanceMeasured)]
