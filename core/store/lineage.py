"""What a model has learnt from, told by fingerprints and the journal's order, never by a clock."""

import os
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

from rolandic.core.decoding.model import Origin, load_model
from rolandic.core.hardware.profiles import is_profile
from rolandic.core.io.run_file.run_log import RunHeader
from rolandic.core.store.entries import RunExcluded, RunMoved, moved_away, submissions
from rolandic.core.store.models import ModelFolder


class Lineage:
    """The descent of a subject's models, as their journal now stands."""

    def __init__(self, models: ModelFolder) -> None:
        self._models, self._entries = models, models.journal.read()
        self._submissions = submissions(self._entries)

    def descends(self, name: str, ancestor: str) -> bool:
        """Tell whether a saved model is `ancestor`, or was adapted from it over some runs."""
        seen = set()
        while name != ancestor and name not in seen:
            seen.add(name)
            submission = self._submissions.get(name)
            if submission and submission.provenance and submission.provenance.parent:
                name = submission.provenance.parent.name
        return name == ancestor

    def is_tainted(self, path: Path, runs: Sequence[str] = ()) -> bool:
        """Tell whether a saved model learnt from a run that is excluded, or is someone else's.

        `runs` are the keys of those that it has just learnt from, if it is not yet in the journal.
        """
        disowned: list[RunExcluded | RunMoved] = [
            *(entry for entry in self._entries if isinstance(entry, RunExcluded)),
            *moved_away(self._entries, self._models.folder.name).values(),
        ]
        if not disowned:
            return False
        own = self._submissions.get(path.name)
        keys, origin = {*runs, *(own.runs if own else ())}, load_model(path).origin
        return any(run.run in keys or self.learnt_from(origin, run) for run in disowned)

    def learnt_from(self, origin: Origin, run: RunExcluded | RunMoved) -> bool:
        """A person's signal never comes twice, but a file's does, and a simulated one's may."""
        if not run.fingerprint or run.fingerprint not in origin.trained_on:
            return False
        return not ((origin.simulated or run.from_file) and self._predates(origin, run))

    def _predates(self, origin: Origin, run: RunExcluded | RunMoved) -> bool:
        """Tell whether the journal shows that the model had the run's signal from elsewhere."""
        unknown = (one for name, one in self._origins.items() if name not in self._submissions)
        if any(run.fingerprint in one.trained_on for one in unknown):
            return False
        for name, submission in self._submissions.items():
            if run.run in submission.runs:
                return False
            if self._origins.get(name) == origin:
                return True
        return False

    @cached_property
    def _origins(self) -> dict[str, Origin]:
        return {model.path.name: model.origin for model in self._models.saved_models()}


def played_file(header: RunHeader) -> Path | None:
    """Return the file that was a run's source, if it had one and that is still there."""
    source = header.settings.get("source")
    spec = source.get("spec") if isinstance(source, dict) else None
    is_file = isinstance(spec, str) and os.path.isfile(spec) and not is_profile(spec)  # noqa: PTH113
    return Path(str(spec)) if is_file else None
