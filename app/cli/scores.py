"""A run's score, as text and as JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rolandic.app.cli.terminal import show_result, warn
from rolandic.core.errors import RunError
from rolandic.core.io.run_file.summary import Summary
from rolandic.core.scoring.accuracy import format_p_value
from rolandic.core.tasks.alert import Alert
from rolandic.core.tasks.registry import recorded_task

if TYPE_CHECKING:
    from rolandic.core.evaluation.replay_comparison import ReplayComparison


def alert_line(alert: Alert) -> str:
    return f"{alert.time_s:7.1f} s  ALERT, {alert.kind}: {alert.message}"


def describe(summary: Summary) -> str:
    lines = ["Simulated subject."] if summary.simulated else []
    if summary.accuracy is not None and summary.chance is not None:
        counted = summary.hits + summary.misses + summary.timeouts
        test, bits = "on the model's own training data" if summary.leaked else "no test", ""
        if summary.p_value is not None:
            test = format_p_value(summary.p_value)
            bits = f" {summary.bits_per_minute:.1f} bits a minute."
        lines += [
            f"Hit {summary.hits} of {counted}: {summary.accuracy:.0%}, where chance is "
            f"{summary.chance:.0%} ({test}). Balanced accuracy "
            f"{summary.balanced_accuracy:.0%}.{bits}",
            f"Misses {summary.misses}, time-outs {summary.timeouts}, void {summary.void}.",
        ]
    else:
        cued = f", with {summary.cued} cued trials" if summary.cued else ""
        lacks_score = recorded_task(summary.task).decodes and not summary.metrics
        unscored = " No trial was scored." * lacks_score
        lines.append(f"{summary.duration_s:.0f} s of signal{cued}.{unscored}")
    lines += recorded_task(summary.task).metrics_in_words(summary.metrics)
    if summary.dose:
        lines.append(summary.dose.in_words())
    if summary.without:
        lines.append(f"Done without {', '.join(summary.without)}.")
    lines += [alert_line(alert).strip() for alert in summary.alerts]
    latency = summary.latency_ms
    if latency.p50 is not None:
        lines.append(
            f"Lost samples {summary.lost_samples}. "
            f"Latency {latency.p50:.2f} ms, and {latency.p99:.2f} ms at the 99th percentile."
        )
    if summary.verified:
        lines.append(f"Verified. {summary.verification}")
    lines.append(f"Recording: {summary.recording}")
    if summary.model:
        lines += [f"Adapted model: {summary.model}", summary.promotion]
    return "\n".join(lines)


def check(summary: Summary) -> None:
    """Make a failed run or a failed verification the command's failure."""
    if summary.failure:
        raise RunError(summary.failure)
    if summary.verified is False:
        raise RunError(f"The recording is not verified. {summary.verification}")


def conclude(summary: Summary, *, as_json: bool) -> None:
    warn(summary.warnings)
    show_result(summary.model_dump(mode="json"), describe(summary), as_json=as_json)
    check(summary)


def conclude_comparison(comparison: "ReplayComparison", *, as_json: bool) -> None:
    first, *others = comparison.contenders
    warn(dict.fromkeys(text for one in comparison.contenders for text in one.summary.warnings))
    compared, lines = [], [f"{first.name}: {describe(first.summary)}"]
    for (name, summary, *_), paired in zip(others, comparison.differences, strict=True):
        fields = {"name": name, "paired": paired.model_dump(mode="json")}
        compared.append(summary.model_dump(mode="json") | fields)
        counted = summary.hits + summary.misses + summary.timeouts
        lines.append(
            f"\n{name}: Hit {summary.hits} of {counted}: {summary.accuracy:.0%}, where chance is "
            f"{summary.chance:.0%}.\nAgainst {first.name}: {paired.in_words()}."
        )
    result = first.summary.model_dump(mode="json") | {"compared": compared}
    show_result(result, "\n".join(lines), as_json=as_json)
    check(first.summary)


def conclude_several(summaries: Sequence[Summary], *, as_json: bool) -> None:
    warn(dict.fromkeys(text for summary in summaries for text in summary.warnings))
    fields = {"runs": [summary.model_dump(mode="json") for summary in summaries]}
    texts = (f"Run {n}. {describe(summary)}" for n, summary in enumerate(summaries, 1))
    show_result(fields, "\n\n".join(texts), as_json=as_json)
    check(summaries[-1])
