"""What a protocol can say about the subject's screen: its words, its sounds and its tally."""

import re
import wave
from pathlib import Path
from string import Formatter
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator

from rolandic.core.decoding.classes import KNOWN_CLASSES, known_class
from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.setting import setting
from rolandic.core.tasks.movement import CUE_WORDS
from rolandic.core.tasks.registry import find_task


class Words(Record):
    """The screen's own words. A replacement may use the default one's `{names}`."""

    ready: str = "Get ready"
    wait: str = "One moment"
    relax: str = "Relax"
    paused: str = "Paused"
    paused_detail: str = "Relax for a moment."
    done: str = "Done"
    done_detail: str = "Thank you."
    still_hand: str = "In this run the hand stays still. Carry on as before."
    take_a_break: str = "Take a break"
    next_run: str = "Run {run} of {runs} is next."
    score: str = "{hits} of {trials}"
    streak: str = "{hits} in a row"
    hits_so_far: str = "Hits: {today} today, {total} in all"

    @field_validator("*")
    @classmethod
    def _can_be_filled_in(cls, text: str, info: ValidationInfo) -> str:
        default = cls.model_fields[str(info.field_name)].default
        if (known := _blanks(default)) and not _blanks(text) <= known:
            raise ValueError(f"between braces it can have only {' and '.join(sorted(known))}")
        return text


class ScreenSettings(Record):
    """A protocol's `[screen]`. It changes what the subject sees and hears, and no result."""

    sounds: bool = setting(True, "Sounds", "For each cue and result, and at the end of a run.")
    cues: Literal["picture", "sound", "both"] = setting(
        "picture",
        "Cue style",
        "What tells the subject which target is asked for.",
        name="cue_style",
        needs="has_trials",
    )
    score: bool = setting(False, "Show the score", "The subject sees their hits.", needs="scored")
    progress: bool = setting(
        False, "Show progress", "The subject sees how far the run has come.", needs="has_trials"
    )
    rewards: bool = setting(
        True,
        "Rewards",
        "Hits in a row are celebrated, and between runs a flower grows with every hit.",
        needs="scored",
    )
    words: Words = Field(default_factory=Words)
    targets: dict[str, str] = Field(default_factory=dict)
    """The words for a class, or for any other target."""
    instructions: dict[str, str] = Field(default_factory=dict)
    """For a task, what the subject reads before its first trial."""
    recordings: dict[str, Path] = Field(default_factory=dict)
    """WAV files to play in place of the tones of some targets or events."""

    @field_validator("targets", "recordings")
    @classmethod
    def _by_class(cls, table: dict[str, object]) -> dict[str, object]:
        return {known_class(name) or name: value for name, value in table.items()}

    def target_words(self, *names: str) -> str:
        """Return the protocol's words for the first name that has any, or the first's default.

        A target that is known only by its number has none.
        """
        own = (self.targets[name] for name in names if name in self.targets)
        numbered = re.fullmatch(r"target-\d+", names[0])
        return next(own, "" if numbered else (KNOWN_CLASSES | CUE_WORDS).get(names[0], names[0]))

    def beside(self, folder: Path) -> Self:
        """Return these settings with their recordings looked for in `folder`."""
        return self.replace(
            recordings={key: folder / file for key, file in self.recordings.items()}
        )

    def check(self) -> None:
        """Refuse instructions for no task, and a recording that cannot be played."""
        for task in self.instructions:
            find_task(task)
        for name, path in self.recordings.items():
            try:
                with wave.open(str(path)) as file:
                    if file.getsampwidth() != 2:
                        raise wave.Error(f"it has {8 * file.getsampwidth()} bits")
            except (OSError, EOFError, wave.Error) as error:
                raise InputError(
                    f'The recording for "{name}", {path}, cannot be played ({error}). '
                    "Save it as a 16-bit WAV file beside the protocol."
                ) from error


def pages_of(text: str) -> list[str]:
    """Part instructions at each line of three or more hyphens."""
    return [page.strip() for page in re.split(r"(?m)^\s*-{3,}\s*$", text) if page.strip()]


def _blanks(text: str) -> set[str]:
    """Return all that stands between braces, so that a format that would fail is not known."""
    return {
        f"{name}{conversion or ''}{form}"
        for _, name, form, conversion in Formatter().parse(text)
        if name is not None
    }
