"""The base of every validated, storable record."""

from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from functools import wraps
from inspect import signature
from typing import TYPE_CHECKING, ParamSpec, Self, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


class Record(BaseModel):
    """Frozen settings or facts that survive a trip through JSON bit for bit."""

    # Pydantic 2.9 would warn of a field such as `model_of`.
    model_config = ConfigDict(
        protected_namespaces=(), frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True
    )

    @classmethod
    def from_values(cls, **fields: object) -> Self:
        """Return the record of those fields that are not None. The others count as unset."""
        return cls.model_validate({k: v for k, v in fields.items() if v is not None})

    def replace(self, **changes: object) -> Self:
        """Return a validated copy with those of the changes that are not None."""
        fields = {name: getattr(self, name) for name in type(self).model_fields}
        return self.model_validate(fields | {k: v for k, v in changes.items() if v is not None})


def first_problem(error: ValidationError) -> str:
    """Return the first thing that is wrong, as "field: reason"."""
    problem = error.errors()[0]
    field = ".".join(str(part) for part in problem["loc"])
    return f"{field}: {reason_of(problem)}" if field else reason_of(problem)


def reason_of(problem: "ErrorDetails") -> str:
    if problem["type"] == "extra_forbidden":
        return "there is no such setting"
    return problem["msg"].removeprefix("Value error, ")


class UnknownSettingError(InputError):
    """A keyword or setting that is none of the `known` ones of its `owner`."""

    def __init__(self, name: str, known: Collection[str], owner: str) -> None:
        super().__init__(name, tuple(known), owner, setting=name)

    def __str__(self) -> str:
        name, known, owner = self.args
        return (
            f'{owner} has no setting "{name}". {did_you_mean(name, known)}'
            f"Its settings are: {', '.join(dict.fromkeys(known)) or 'none'}."
        )


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """Return a sentence, and a space, that names the closest known word; or "" if none is close."""
    return "".join(f'Did you mean "{word}"? ' for word in get_close_matches(name, [*known], n=1))


def refuse_unknown(names: Iterable[str], known: Collection[str], owner: str) -> None:
    for name in names:
        if name not in known:
            raise UnknownSettingError(name, known, owner)


class settings_checked:
    """Turn a setting that a record refuses into the message for bad input.

    As a decorator it also refuses unknown keywords. Where the function hands its `**settings` on
    and one is refused there, the function's own keywords are offered too.
    """

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, ValidationError):
            raise InputError(f"A setting is wrong ({first_problem(error)}). Correct it.") from error

    def __call__(self, function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
        parameters = signature(function).parameters.values()
        own = [p.name for p in parameters if p.kind is not p.VAR_KEYWORD and p.name != "self"]
        hands_on = any(p.kind is p.VAR_KEYWORD for p in parameters)
        owner = f"`{function.__qualname__.removesuffix('.__init__')}`"

        @wraps(function)
        def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
            if not hands_on:
                refuse_unknown(keywords, own, owner)
            try:
                with self:
                    return function(*arguments, **keywords)
            except UnknownSettingError as error:
                name, known, _ = error.args
                if name in own or name not in keywords:
                    raise
                raise UnknownSettingError(name, [*own, *known], owner) from None

        return checked
