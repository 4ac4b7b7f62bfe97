"""Sham feedback: another person's control signal, trial by trial."""

from rolandic.core.record import Record


class Yoke(Record):
    """What donors' runs offer to show in place of the subject's own control."""

    simulated: bool = False
