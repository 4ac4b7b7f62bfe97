"""The hits that a subject has been shown over all their visits, for their own screen."""

from collections import Counter
from datetime import date

from rolandic.core.io.run_file.summary import Summary
from rolandic.core.session.settings import RunSettings
from rolandic.core.store.ids import is_default_subject
from rolandic.core.store.store import Store
from rolandic.core.tasks.registry import recorded_task


def earned_hits(settings: RunSettings, last: Summary) -> Counter[date]:
    """Count by day the hits of the `last` run, which has just ended, and of all earlier ones.

    A sham run counts as it was shown, and a run that showed no results counts for nothing, so the
    subject learns nothing that they have not seen. A subject with no ID has no earlier runs.
    """
    hits = Counter({date.today(): last.hits})
    if settings.subject and not is_default_subject(settings.subject):
        subject = Store(settings.data_dir).subject(settings.subject)
        for run in subject.runs():
            is_last = last.recording and run.path.resolve() == last.recording.resolve()
            if run.summary.hits and run.simulated == last.simulated and not is_last:
                shown = recorded_task(run.task).shows_hits(subject.open_run(run).header.setup.task)
                hits[run.started.astimezone().date()] += run.summary.hits * shown
    return hits
