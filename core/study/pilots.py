"""Recording and listing donors. Pilots follow a study's steps in an open study of their own."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from rolandic.core.devices.sources.registry import is_simulated
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.files import staged
from rolandic.core.session.donors import check_donor
from rolandic.core.session.protocol import (
    SIGNAL_CHECK,
    Group,
    ProtocolStep,
    StudyProtocol,
    source_table,
)
from rolandic.core.session.protocol_steps import step_values, task_of
from rolandic.core.session.settings import CALIBRATE
from rolandic.core.store.allocation import study_journal
from rolandic.core.store.entries import RunRecorded
from rolandic.core.store.privacy import make_private_folder
from rolandic.core.store.store import Store, StoredRun, open_visible_run
from rolandic.core.tasks.registry import find_task
from rolandic.core.toml_edits import written

Donors = list[str] | dict[str, list[str]]
"""As a group's table has them: for all sessions, or by session."""


def shams(step: ProtocolStep, group: Group) -> bool:
    """Whether a yoked group would be shown a donor in this step."""
    spec = task_of(step)
    return bool(spec and spec.decodes and step_values(step, group).get("feedback", True))


def write_pilot_protocol(
    protocol: StudyProtocol, group: str, source: SourceSettings, data_dir: Path
) -> tuple[str, Path]:
    """Write the calibrations and feedback steps of a group, with real feedback, as a study.

    Return its name, and its file, which lies beside its journal.
    """
    own = protocol.groups[group]
    if not any(shams(step, own) for step in protocol.steps):
        raise InputError("No step has feedback, so there is nothing to record. Add such a step.")
    steps: list[dict[str, Any]] = [{"task": SIGNAL_CHECK}]
    for step in protocol.steps:
        if step.task == CALIBRATE or shams(step, own):
            keys = step.model_dump(mode="json", exclude_unset=True, exclude={*step.settings})
            steps.append(keys | step_values(step, own))
    name = f"{protocol.name}: {'simulated ' * is_simulated(source)}pilots"
    data = protocol.model_dump(
        mode="json", exclude_unset=True, include={"sessions", "screen", "fields"}
    )
    data["source"] = source_table(source)
    path = study_journal(data_dir, name).path.with_name("pilots.toml")
    with suppress(OSError):  # Writing the file will say what is wrong.
        make_private_folder(path.parent)
    with staged(path, replace=True) as draft:
        draft.write_text(written({"version": 2, "name": name, **data, "steps": steps}), "utf-8")
    return name, path


def possible_donors(store: Store, tasks: Sequence[str]) -> Iterator[tuple[str, StoredRun]]:
    """Yield each run of these tasks whose feedback is known to have been real, with its subject."""
    for subject in map(store.subject, store.subjects()):
        with suppress(InputError):  # It may be another account's.
            for run in [] if subject.blinded else subject.runs():
                with suppress(InputError):
                    if run.task in tasks and not run.excluded:
                        check_donor(run.path)
                        yield subject.id, run


def pilot_runs(store: Store, study: str) -> dict[Path, int]:
    """Return the whole feedback runs of a study of pilots, with their sessions."""
    runs = {}
    for subject in map(store.subject, store.subjects()):
        with suppress(InputError):  # It may be another account's.
            for run in subject.entries_of(RunRecorded):
                if run.complete and run.study == study and run.session:
                    seen = open_visible_run(subject.folder / run.path)
                    if find_task(seen.summary.task).decodes and not seen.excluded:
                        runs[seen.path] = run.session
    return runs


def with_donor(donors: Donors, name: str, session: int | None, n_sessions: int) -> Donors:
    """Add a donor to one session, or with None to each."""
    if isinstance(donors, list):
        if session is None:
            return [*dict.fromkeys([*donors, name])]
        donors = {str(number): donors for number in range(1, n_sessions + 1) if donors}
    numbers = map(str, [session] if session else range(1, n_sessions + 1))
    return donors | {n: [*dict.fromkeys([*donors.get(n, []), name])] for n in numbers}
