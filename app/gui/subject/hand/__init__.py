"""The hand on the subject's screen: one skeleton, in skin or as a robot, drawn with NumPy."""

POSES = 40
"""Steps from rest to the whole movement: one for each hop of a graded hand."""


def preload_hand() -> None:
    """Shape the skin, and import what draws it: SciPy would delay the first window."""
    from rolandic.app.gui.subject.hand import painter, skin  # noqa: F401

    skin.flesh()
