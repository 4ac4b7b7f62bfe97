"""The movements that a hand is cued to make, and the names of their cues' words."""

from rolandic.core.tasks.shapes import Action, Side

ACTION_WORDS: dict[str, str] = {
    "close": "Closing the hand",
    "open": "Opening the hand",
    "extend": "Extending the wrist",
}
"""For the operator."""
CUE_WORDS = {
    "close": "Fist",
    "close-left": "Close left hand",
    "close-right": "Close right hand",
    "close-both": "Close both hands",
    "open": "Open your hand",
    "open-left": "Open left hand",
    "open-right": "Open right hand",
    "open-both": "Open both hands",
    "extend": "Wrist up",
    "extend-left": "Left wrist up",
    "extend-right": "Right wrist up",
    "extend-both": "Both wrists up",
}
"""For the subject. A protocol replaces them by these names, with its own words or recordings."""
CLASS_SIDES: dict[str, Side] = {"left": "left", "right": "right", "hands": "both"}


def cue_names(name: str, classes: tuple[str, ...], action: Action, side: str) -> tuple[str, ...]:
    """Return the names under which a class's words are looked up, the most exact first.

    A less exact one is offered only if it cannot mislead: `fist` never cues another movement, and
    a movement alone never stands for one of two hands.
    """
    if name != "fist" and name not in CLASS_SIDES:
        return ()
    side = CLASS_SIDES.get(name, side)
    names = [f"{action}-{side}"] if f"{action}-{side}" in CUE_WORDS else []
    if name != "fist" or action == "close":
        names.append(name)
    if sum(other == "fist" or other in CLASS_SIDES for other in classes) == 1:
        names.append(action)
    return tuple(names)
