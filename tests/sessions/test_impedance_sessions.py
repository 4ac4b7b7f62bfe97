from datetime import UTC, datetime, timedelta

from rolandic.core.sessions.impedance import impedances_by_session
from rolandic.core.store.entries import ImpedanceMeasured, ProtocolFollowed


def at(hours):
    return datetime(2026, 1, 5, 9, tzinfo=UTC) + timedelta(hours=hours)


def test_a_measurement_belongs_to_the_session_that_it_was_taken_in_or_just_before():
    entries = [
        ProtocolFollowed(time=at(hours), study="mu", session=number, protocol={}, steps=())
        for number, hours in [(1, 0), (2, 24)]
    ]
    entries += [
        ImpedanceMeasured(time=at(hours), board="Cyton", impedance_kohm={"C3": 5})
        for hours in (-0.3, 0.5, 8, 23.5)
    ]
    tied = impedances_by_session(sorted(entries, key=lambda entry: entry.time))
    assert [one[1:] for one in tied] == [("mu", 1), ("mu", 1), (None, None), ("mu", 2)]
