"""The ERD of a patient's attempts to move the affected hand, by the side of the lesion."""

from collections.abc import Mapping

from rolandic.core.analysis.learning import TrialPowers
from rolandic.core.decoding.classes import KNOWN_CLASSES
from rolandic.core.session.protocol import RHYTHM_MEASURES
from rolandic.core.signal.sides import HAND_AREA, LeftOrRight, mirrored
from rolandic.core.store.entries import Person
from rolandic.core.store.visible_run import VisibleRun

ERD_BAND = "mu"


def affected_hand(person: Person) -> LeftOrRight | None:
    """Return None unless just one side is recorded as affected."""
    return person.affected_side if person.affected_side in ("left", "right") else None


def attempts_erd_db(powers: TrialPowers, run: VisibleRun, side: LeftOrRight) -> dict[str, float]:
    """Return the ERD by electrode while that side's hand was cued, with the lesion on the left."""
    return lesion_on_the_left(powers.erd_by_electrode(ERD_BAND, _attempts(side, run)), side)


def _attempts(side: LeftOrRight, run: VisibleRun) -> set[str]:
    """Return a run's targets that ask for the hand of that side, and for no other limb.

    A fist is that of the hand that was shown or named. Where none was, it is the affected hand's.
    """
    unsided = {"fist"}
    if run.summary.side:
        unsided |= {one.name for one in run.header.targets if one.name not in KNOWN_CLASSES}
    shown = run.summary.side or run.header.setup.task.options.get("side", "auto")
    return {side} | (unsided if shown in (side, "auto") else set())


def lesion_on_the_left(by_electrode: Mapping[str, float], side: LeftOrRight) -> dict[str, float]:
    """Mirror the scalp of a patient whose left hand is affected, so that C3 is ipsilesional."""
    return {mirrored(at) if side == "left" else at: value for at, value in by_electrode.items()}


def rhythm_measures(erd_db: Mapping[str, float]) -> dict[str, float]:
    """Return those of `RHYTHM_MEASURES` that a scalp with its lesion on the left defines.

    The index is (contralesional − ipsilesional) / (|contralesional| + |ipsilesional|), where ERD is
    negative. It is 1 if only the lesioned hemisphere desynchronises, and −1 if only the other does.
    Without the absolute values, a hemisphere that synchronises would unbound it or turn its sign.
    """
    ipsi, contra = erd_db.get(HAND_AREA["left"]), erd_db.get(HAND_AREA["right"])
    index = None
    if ipsi is not None and contra is not None and (ipsi or contra):
        index = (contra - ipsi) / (abs(contra) + abs(ipsi))
    values = zip(RHYTHM_MEASURES, (ipsi, contra, index), strict=True)
    return {name: value for name, value in values if value is not None}
