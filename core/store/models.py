"""A subject's saved models: their versions, the current one of each slot, and their lineage."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from pydantic import Field
from pydantic_core import from_json

from rolandic.core.decoding.classes import Slot
from rolandic.core.decoding.model import Model, Origin, load_model, save_model
from rolandic.core.errors import InputError
from rolandic.core.files import delete, staged, write_new
from rolandic.core.hardware.profiles import is_profile
from rolandic.core.io.run_file.run_log import RunHeader
from rolandic.core.masking import masked, unmasked
from rolandic.core.record import Record
from rolandic.core.store.entries import (
    SHIPPED_PRIOR,
    SUBJECT_ENTRIES,
    Enrolled,
    ModelInput,
    Promotion,
    RunExcluded,
    RunMoved,
    SubjectEntry,
    last_moves,
    moved_away,
    submissions,
)
from rolandic.core.store.journal import Journal
from rolandic.core.tasks.spec import TaskSpec


@dataclass(frozen=True)
class StoredModel:
    """One version of a subject's model."""

    path: Path
    slot: str
    saved: datetime
    decoder: str
    classes: tuple[str, ...]
    accuracy: float | None
    simulated: bool
    current: bool
    origin: Origin
    adapted: bool = False
    """It comes from a run, and not from a calibration."""
    reason: str = ""
    """Why it became the current model, or did not."""
    provenance: str = ""
    """Its training recordings and parent model, as a sentence."""


_POINTER_BYTES = 96


class _Pointer(Record):
    version: int = Field(default=1, le=1)
    model: str | None = Field(pattern=r"^[\w-]+\.json$")


class ModelFolder:
    """The part of a subject's folder that holds their models."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @property
    def journal(self) -> Journal[SubjectEntry]:
        return Journal(
            self.folder / "journal.jsonl",
            SUBJECT_ENTRIES,
            masks=lambda entry: isinstance(entry, Enrolled) or self.blinded,
        )

    @property
    def blinded(self) -> bool:
        """Whether the names and sizes of the files must be the same in every group."""
        return False

    def saved_models(self) -> list[StoredModel]:
        """Return the models that can be read, oldest first. Views use `Subject.models`."""
        models, entries = [], self.journal.read()
        promotions = [entry for entry in entries if isinstance(entry, Promotion)]
        made, moves = submissions(entries), last_moves(entries)
        places = {name: place for place, name in enumerate(made)}
        place_of: dict[Path, int] = {}
        slot_place: dict[str, int] = {}
        reasons = {promotion.model: promotion.reason for promotion in promotions}
        adapted = {promotion.model for promotion in promotions if promotion.adapted}
        for path in self._versions():
            # Numbers give the order within a slot, and the journal that between slots.
            place = max(slot_place.get(_slot_name(path), -1), places.get(path.name, -1))
            place_of[path] = slot_place[_slot_name(path)] = place
            submission = made.get(path.name)
            try:
                model = load_model(path)
                current = self._current(_slot_name(path)) == path
            except InputError:
                continue
            models.append(
                StoredModel(
                    path=path,
                    slot=_slot_name(path),
                    saved=submission.time
                    if submission
                    else datetime.fromtimestamp(path.stat().st_mtime).astimezone(),
                    decoder=model.decoder,
                    classes=model.classes,
                    accuracy=model.origin.accuracy,
                    simulated=model.origin.simulated,
                    current=current,
                    origin=model.origin,
                    adapted=path.name in adapted or model.origin.adapted_trials > 0,
                    reason=reasons.get(path.name, ""),
                    provenance=_provenance_in_words(submission, moves),
                )
            )
        return sorted(models, key=lambda model: place_of[model.path])

    def find_model(self, model: Model) -> Path | None:
        """Return the newest saved version that is this very model."""
        for path in reversed(self._versions()):
            with suppress(InputError):
                if load_model(path) == model:
                    return path
        return None

    def save_model(self, model: Model, slot: Slot) -> Path:
        """Save a new version, which is not yet the current one."""
        name = _slot(slot, simulated=model.origin.simulated)
        path = self.folder / "models" / f"{name}.json"
        if not self.blinded:
            return save_model(model, path, numbered=True)
        # A model's length varies as it adapts, so the first leaves room and the others match it.
        text, room = model.model_dump_json(), 0
        for earlier in [one for one in self._versions() if _slot_name(one) == name][-1:]:
            with suppress(OSError, ValueError):
                room = 1 << (len(unmasked(earlier.read_text("utf-8")).encode()) - 1).bit_length()
        needed = len(text.encode())
        room = room if room >= needed else 1 << (needed * 5 // 4).bit_length()
        path = write_new(path, masked(text, room).encode(), numbered=True)
        with suppress(InputError):  # A pointer that stayed old, or absent, would tell as much.
            self._point(name, self._current(name))
        return path

    def current_model(self, slot: Slot, simulated: bool) -> Path | None:
        return self._current(_slot(slot, simulated=simulated))

    def current_or_none(self, slot: Slot, *, simulated: bool) -> Path | None:
        """Like `current_model`, but a damaged pointer counts as no model."""
        try:
            return self.current_model(slot, simulated)
        except InputError:
            return None

    def model_for(self, task: TaskSpec, *, simulated: bool) -> Path | None:
        """Return a task's current model: from its own slots, or else one with its classes."""
        for slot in dict.fromkeys([*task.slots, *Slot] if task.decodes else []):
            own = slot in task.slots
            try:
                path = self.current_model(slot, simulated)
                classes = load_model(path).classes if path else ()
            except InputError:
                if own:
                    return self.current_model(slot, simulated)  # Loading it gives the error.
                continue
            if path and (task.plays(classes, slot) or (own and task.instead)):
                return path
        return None

    def make_current(self, path: Path) -> None:
        """Point a slot at `path`. Only `promotion` calls this."""
        self._point(_slot_name(path), path)

    def clear_current(self, path: Path) -> None:
        """Leave the slot of `path` with no model. Only `promotion` calls this."""
        self._point(_slot_name(path), None)

    def _point(self, slot: str, path: Path | None) -> None:
        text, blinded = _Pointer(model=path and path.name).model_dump_json(), self.blinded
        if not (path or blinded):
            delete(self._pointer(slot))
            return
        with staged(self._pointer(slot), replace=True) as draft:
            draft.write_text(masked(text, _POINTER_BYTES) if blinded else text, "utf-8")

    def _versions(self) -> list[Path]:
        paths = self.folder.glob("models/*.json")
        return sorted(paths, key=lambda path: (_slot_name(path), len(path.name), path.name))

    def _pointer(self, slot: str) -> Path:
        return self.folder / "current" / f"{slot}.json"

    def _current(self, slot: str) -> Path | None:
        pointer = self._pointer(slot)
        if not pointer.is_file():
            return None
        try:
            name = _Pointer.model_validate_json(unmasked(pointer.read_text("utf-8"))).model
        except (ValueError, OSError) as error:
            raise InputError(
                f"{pointer} is damaged or comes from a newer Rolandic. Upgrade, calibrate again, "
                "or choose a model with `model=`."
            ) from error
        return self.folder / "models" / name if name else None


def is_whole(model: Path) -> bool:
    """Whether a model's file is there and uncut. Unlike loading it, this needs no plug-in."""
    try:
        return bool(from_json(model.read_bytes()))
    except (OSError, ValueError):
        return False


def slot_of(model: Path) -> tuple[Slot, bool]:
    """Return a stored model's slot, and whether it is a simulated subject's."""
    name = _slot_name(model)
    return Slot(name.removeprefix("simulated-")), name.startswith("simulated-")


def _provenance_in_words(submission: Promotion | None, moves: Mapping[str, RunMoved]) -> str:
    def named(one: ModelInput) -> str:
        facts = [f'of "{one.subject}"'] if one.subject else []
        if one.run in moves and moves[one.run].right_subject != one.subject:
            facts.append(f'since moved to "{moves[one.run].right_subject}"')
        return f"{one.name} ({', '.join(facts)})" if facts else one.name

    if submission is None:
        return "Where it came from was not recorded."
    how, provenance = "Learnt in" if submission.adapted else "Fitted to", submission.provenance
    if provenance is None:
        runs = (
            f"the run of {datetime.fromisoformat(key):%Y-%m-%d %H:%M}" for key in submission.runs
        )
        return f"{how} {', '.join(runs)}."
    words = f"{how} {', '.join(map(named, provenance.recordings))}"
    if provenance.parent:
        return f"{words}, starting from {named(provenance.parent)}."
    if prior := provenance.prior:
        name = "the shipped prior" if prior == SHIPPED_PRIOR else f"the prior {prior}"
        return f"{words}, starting from {name}."
    return f"{words}."


def _slot(slot: Slot, *, simulated: bool) -> str:
    return f"simulated-{slot}" if simulated else str(slot)


def _slot_name(model: Path) -> str:
    return model.stem.rpartition("-")[0]


class Lineage:
    """The ancestry and training data of a subject's models, from fingerprints and the journal."""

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
        """Tell whether a model was trained on a run. A file's or a simulated signal can recur."""
        if not run.fingerprint or run.fingerprint not in origin.trained_on:
            return False
        return not ((origin.simulated or run.from_file) and self._predates(origin, run))

    def _predates(self, origin: Origin, run: RunExcluded | RunMoved) -> bool:
        """Tell whether the model was trained on the same signal before that run."""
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
