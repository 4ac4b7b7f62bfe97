"""A study is real, or a rehearsal on the simulator. The two are never mixed."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rolandic.core.devices.sources.registry import resolve_source
from rolandic.core.errors import InputError
from rolandic.core.io.run_file.run_reader import open_run
from rolandic.core.session.protocol import StudyProtocol
from rolandic.core.store.entries import complete_runs
from rolandic.core.store.integrity import is_simulated_run
from rolandic.core.store.subject import Subject
from rolandic.core.text import plain_key
from rolandic.core.toml_edits import written

if TYPE_CHECKING:
    from rolandic.core.study.study import ProtocolStudy

_OF_A_SIMULATOR = "spec", "profile", "overrides"


def is_rehearsal(study: "ProtocolStudy") -> bool | None:
    """Return whether all its subjects are simulated. None until that is known of one."""
    rehearsal = None
    for simulated in _sources(study):
        if simulated is False:
            return False
        rehearsal = rehearsal or simulated
    return rehearsal


def simulated_donor(study: "ProtocolStudy") -> Path | None:
    """Return a simulated donor of any group, so that the answer is the same for all."""
    sessions, groups = range(1, study.protocol.sessions + 1), study.protocol.groups.values()
    for name in sorted({name for g in groups for n in sessions for name in g.donors_for(n)}):
        with suppress(InputError):
            if open_run(study.path.parent / name).header.info.simulated:
                return study.path.parent / name
    return None


def check_source(study: "ProtocolStudy", *, simulated: bool) -> list[str]:
    """Refuse a source of the other kind, and return a warning if this is a rehearsal."""
    name, root, rehearsal = study.protocol.name, study.store.root, is_rehearsal(study)
    if simulated and rehearsal is False:
        raise InputError(
            f'"{name}" has real subjects, and this source is simulated. Name the amplifier '
            "with `source=`, or rehearse in another `data_dir=`."
        )
    if not simulated and rehearsal:
        folders = ", ".join(dict.fromkeys(one.subject for one in study.allocations()))
        raise InputError(
            f'In {root}, "{name}" is a rehearsal on the simulator, and this source is real. Give '
            "the real study another `data_dir=`, or move the rehearsal out of this one: "
            f"{study.folder} and the folders of {folders}."
        )
    if not simulated and (donor := simulated_donor(study)):
        raise InputError(
            f"The donor {donor.name} is simulated, and this source is real. Name recordings "
            f"of real people as the `donors` of {study.path}."
        )
    warning = f'The source is simulated, so "{name}" in {root} is a rehearsal: no person can join.'
    return [warning] if simulated else []


def rehearsal_text(protocol: StudyProtocol, group: str | None = None) -> str:
    """Return the protocol on the simulator, with no output. With `group`, all are treated as it.

    A sham group that has no donors yet gets real feedback.
    """
    data = protocol.model_dump(mode="json", exclude_unset=True, exclude_none=True)
    source = {}
    with suppress(InputError):  # Not `is_simulated`: a synthetic board plays no subject.
        if protocol.source and resolve_source(protocol.source)[0] == "sim":
            source = data["source"]
    data["source"] = {"spec": "sim"} | {k: v for k, v in source.items() if k in _OF_A_SIMULATOR}
    data["unblinding_passphrase"] = False
    for table in data.get("groups", {}).values():
        if not table.get("donors"):
            table["feedback"] = "real"
    if group is not None:
        data["groups"] = dict.fromkeys(data["groups"], data["groups"][group])
    for key in {"steps", "groups"} & data.keys():
        data[key] = _without_outputs(data[key], named=key == "groups")
    return written(data)


def _without_outputs(value: Any, *, named: bool = False) -> Any:
    if isinstance(value, dict):
        kept = (key for key in value if named or plain_key(key) != "outputs")
        return {key: _without_outputs(value[key]) for key in kept}
    return [*map(_without_outputs, value)] if isinstance(value, list) else value


def _sources(study: "ProtocolStudy") -> Iterator[bool | None]:
    for one in study.allocations():
        if one.simulated is not None:
            yield one.simulated
            continue
        subject = Subject(study.store.root / one.subject)  # Version 2 noted it only in the runs.
        with suppress(InputError):
            for run in complete_runs(subject.journal.read()).values():
                if run.study == study.protocol.name:
                    yield is_simulated_run(subject.folder / run.path, run)
