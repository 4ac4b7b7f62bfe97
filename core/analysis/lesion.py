"""The ERD of a patient's attempts to move the affected hand, by the side of the lesion."""

from collections.abc import Mapping

from rolandic.core.decoding.classes import KNOWN_CLASSES
from rolandic.core.io.run_file.run_log import RunHeader
from rolandic.core.signal.sides import HAND_AREA, LeftOrRight, mirrored
from rolandic.core.store.entries import Person
from rolandic.core.tasks.registry import recorded_task

ERD_BAND = "mu"
RHYTHM_TITLES = {
    "ipsilesional_erd": "Ipsilesional ERD (dB)",
    "contralesional_erd": "Contralesional ERD (dB)",
    "laterality_index": "Laterality index",
}


def affected_hand(person: Person) -> LeftOrRight | None:
    """Return None unless just one side is recorded as affected."""
    return person.affected_side if person.affected_side in ("left", "right") else None


def attempts_of(side: LeftOrRight, header: RunHeader) -> set[str]:
    """Return a run's targets that ask for the hand of that side, and for no other limb.

    A fist is that of the hand that was shown. Where none was, it is the affected hand's.
    """
    task = header.setup.task
    if not recorded_task(task.kind).drives_hand:
        return {side, "fist"}
    shown = task.options.get("side", "auto")
    unsided = {"fist"} | {one.name for one in header.targets if one.name not in KNOWN_CLASSES}
    return {side} | (unsided if side == ("right" if shown == "auto" else shown) else set())


def lesion_on_the_left(by_electrode: Mapping[str, float], side: LeftOrRight) -> dict[str, float]:
    """Mirror the scalp of a patient whose left hand is affected, so that C3 is ipsilesional."""
    return {mirrored(at) if side == "left" else at: value for at, value in by_electrode.items()}


def rhythm_measures(erd_db: Mapping[str, float]) -> dict[str, float]:
    """Return those of `RHYTHM_TITLES` that a scalp with its lesion on the left defines.

    The index is (contralesional − ipsilesional) / (|contralesional| + |ipsilesional|), where ERD is
    negative. It is 1 if only the lesioned hemisphere desynchronises, and −1 if only the other does.
    Without the absolute values, a hemisphere that synchronises would unbound it or turn its sign.
    """
    ipsi, contra = erd_db.get(HAND_AREA["left"]), erd_db.get(HAND_AREA["right"])
    index = None
    if ipsi is not None and contra is not None and (ipsi or contra):
        index = (contra - ipsi) / (abs(contra) + abs(ipsi))
    values = zip(RHYTHM_TITLES, (ipsi, contra, index), strict=True)
    return {name: value for name, value in values if value is not None}
