"""How much training and stimulation a subject has had."""

from collections.abc import Sequence
from statistics import median

from rolandic.core.analysis.run_digest import RunDigest

DELAYS = ("From cue to movement (s)", "From cue to trigger (s)")
"""Where a subject lacks any other amount, they have had none of it."""


def dose_of(runs: Sequence[RunDigest]) -> dict[str, float]:
    """Return, by their titles, the amounts that these runs record, whether they count or not.

    All are of what the subject was shown or given. A delay is the median of the runs' medians.
    """
    training = [run for run in runs if run.feedback]
    summaries = [run.stored.summary for run in training]
    hands = [run.hand for run in training if run.hand]
    metered = [run.shown for run in training if run.hand and "rest_minutes" in run.shown]
    doses = [dose for run in runs if (dose := run.stored.summary.dose)]
    totals: dict[str, Sequence[float]] = {
        "Trials with feedback": [len(one.trials) - one.void for one in summaries],
        "Time with feedback (min)": [one.duration_s / 60 for one in summaries],
        "Movements of the hand": [hand.n_movements for hand in hands],
        "Movements at rest": [round(m["false_per_minute"] * m["rest_minutes"]) for m in metered],
        "Time with the hand moved (s)": [hand.moved_s for hand in hands],
        "Triggers": [dose.triggers for dose in doses],
        "Triggers at rest": [dose.uncued for dose in doses],
        "Trigger's on-time (s)": [dose.on_s for dose in doses],
    }
    to_movement_s = [one["delay_s"] for one in metered if "delay_s" in one]
    to_trigger_s = [dose.delay_s for dose in doses if dose.delay_s is not None]
    delays_s = zip(DELAYS, (to_movement_s, to_trigger_s), strict=True)
    amounts = {title: sum(values) for title, values in totals.items() if values}
    return amounts | {title: median(values) for title, values in delays_s if values}
