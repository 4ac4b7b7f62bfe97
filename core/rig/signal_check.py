"""The verdict of a signal check: which electrodes are good, and what to do about the others."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import ceil

from rolandic.core.signal.quality import Quality
from rolandic.core.tasks.alert import Alert, AlertKind
from rolandic.core.tasks.frame import Frame
from rolandic.core.wording import listed

VERDICT_S = 10
"""The slowest detector, that of swapped leads, needs 8 s."""
BRIDGED, SWAPPED, EXCLUDED = "bridged", "swapped", "excluded"

_ADVICE: dict[str, str] = {
    SWAPPED: "probably swapped. Correct the leads, and check again.",
    Quality.MAINS: "picking up mains hum. Add gel, and check the ground electrode.",
    Quality.NOISY: "noisy. Part the hair, add gel, and ask the subject to relax the jaw.",
    Quality.FLAT: "flat. Check the plug.",
    Quality.RAILED: "at the amplifier's limit. Check the contact and the reference.",
    Quality.INVALID: "sending no numbers. Check the amplifier.",
    BRIDGED: "probably bridged by gel, which blurs their signals. Use less gel there next time.",
}


@dataclass(frozen=True)
class SignalVerdict:
    """A fault is named as soon as it is found. Nothing is called good before `VERDICT_S`."""

    states: dict[str, str] = field(default_factory=dict)
    """Of each electrode that has been judged: a `Quality`, `BRIDGED`, `SWAPPED` or `EXCLUDED`."""
    advice: tuple[str, ...] = ()
    summary: str = "Not judged"


def judge_signal(labels: Sequence[str], frame: Frame, alerts: Sequence[Alert]) -> SignalVerdict:
    """Judge by a check's latest frame, and all its alerts so far."""
    swaps = [alert.channels for alert in alerts if alert.kind is AlertKind.SWAPPED]
    copies = [alert.channels for alert in alerts if alert.kind is AlertKind.BRIDGED]
    left_s = ceil(VERDICT_S - frame.time_s)
    states: dict[str, str] = dict(zip(labels, frame.quality, strict=False))
    # One that the engine does without until it is steady again must still ask to be mended.
    excluded = (label for label in frame.without if states.get(label) is not Quality.NOISY)
    states |= {label: EXCLUDED for label in excluded if label in labels}
    named = {
        fault: [label for label, state in states.items() if state == fault] for fault in _ADVICE
    }
    named[SWAPPED] = [" and ".join(pair) for pair in swaps]
    named[BRIDGED] = ["–".join(group[:4]) for group in frame.bridges]
    for fault, groups in ((SWAPPED, swaps), (BRIDGED, [*frame.bridges, *copies])):
        states |= {c: fault for group in groups for c in group if states.get(c) is Quality.GOOD}

    advice = [f"{listed(named[fault])}: {cure}" for fault, cure in _ADVICE.items() if named[fault]]
    others = ", ".join(dict.fromkeys(a.kind for a in alerts if a.kind is not AlertKind.SWAPPED))
    if others:
        advice.append(f"Alerts: {others}. Mend the cause, and check again.")
    if left_s > 0 or not states:
        faulty = {label: state for label, state in states.items() if state is not Quality.GOOD}
        return SignalVerdict(faulty, (*advice, f"Judging the signal: {max(left_s, 1)} s to go."))
    summary = f"{Counter(states.values())[Quality.GOOD]} of {len(states)} good"
    if swaps or others:
        summary = f"{named[SWAPPED][0]} swapped" if swaps else f"Alerts: {others}"
    return SignalVerdict(
        states, tuple(advice or [frame.fault or "Every electrode is good."]), summary
    )
