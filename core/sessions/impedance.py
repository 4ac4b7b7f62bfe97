"""Measuring a subject's electrodes, and keeping the result with their session."""

from collections.abc import Callable, Sequence
from pathlib import Path

from rolandic.core.acquisition.impedance import Impedances, measure_impedances
from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.store.entries import ImpedanceMeasured
from rolandic.core.store.store import Store, default_subject


def check_impedance(
    source: SourceSettings,
    *,
    subject: str | None = None,
    data_dir: Path | None = None,
    channels: Sequence[str] = (),
    progress: Callable[[str, float], None] = lambda what, share: None,
) -> Impedances:
    owner = Store(data_dir).new_or_known_subject(subject or default_subject(simulated=False))
    found = measure_impedances(source, channels, progress)
    owner.journal.append(ImpedanceMeasured(**found.model_dump()))
    return found
