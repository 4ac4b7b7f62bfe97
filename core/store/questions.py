"""A questionnaire's questions, and the validation of answers."""

from collections.abc import Mapping, Sequence
from typing import Literal, Self

from pydantic import model_validator

from rolandic.core.errors import InputError
from rolandic.core.record import Record
from rolandic.core.setting import setting

UNSURE = "don't know"


class Question(Record):
    """A scale, a choice, free text, or the guess of one's own group."""

    name: str = setting(..., "Name", "Its name in tables and outcomes.", pattern=r"^\w[\w -]*$")
    text: str = setting(..., "Text", "The words that are shown.")
    kind: Literal["scale", "choice", "text", "guess"] = setting(
        "scale",
        "Kind",
        "What the answer is.",
        words={
            "scale": "Number",
            "choice": "Choice",
            "text": "Text",
            "guess": "Guess of group",
        },
    )
    low: float = setting(0, "Lowest", "The lowest number that is taken.")
    high: float = setting(100, "Highest", "The highest number that is taken.")
    anchors: tuple[str, str] = setting(("", ""), "Anchors", "The words at a scale's two ends.")
    choices: tuple[str, ...] = setting((), "Choices", "The answers that a choice offers.")

    @model_validator(mode="after")
    def _can_be_answered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("low must be under high")
        if (self.kind == "choice") != (len(set(self.choices)) > 1):
            raise ValueError('kind = "choice" goes with two or more choices')
        return self

    def offered(self, groups: Sequence[str]) -> tuple[str, ...]:
        return (*groups, UNSURE) if self.kind == "guess" else self.choices


def check_answers(
    answers: Mapping[str, str | float], questions: Sequence[Question], groups: Sequence[str]
) -> None:
    """Refuse an answer that is out of range. A question may be left unanswered."""
    by_name = {question.name: question for question in questions}
    for name, answer in answers.items():
        if (question := by_name.get(name)) is None:
            raise InputError(f'There is no question "{name}". Answer {", ".join(by_name)}.')
        if question.kind == "scale":
            if isinstance(answer, str) or not question.low <= answer <= question.high:
                given = answer if isinstance(answer, str) else f"{answer:.15g}"
                raise InputError(
                    f'"{name}" cannot be {given}. Give {question.low:g} to {question.high:g}.'
                )
        elif (offered := question.offered(groups)) and answer not in offered:
            raise InputError(f'"{name}" cannot be "{answer}". Give one of {", ".join(offered)}.')
