"""The base of every validated, storable record."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from rolandic.core.errors import InputError

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


class Record(BaseModel):
    """Frozen settings or facts that survive a trip through JSON bit for bit."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def of_given(cls, **fields: object) -> Self:
        """Return the record of those fields that are not None. The others count as unset."""
        return cls.model_validate({k: v for k, v in fields.items() if v is not None})

    def given(self, **changes: object) -> Self:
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


@contextmanager
def settings_checked() -> Iterator[None]:
    """Turn a setting that a record refuses into the message for bad input."""
    try:
        yield
    except ValidationError as error:
        raise InputError(f"A setting is wrong ({first_problem(error)}). Correct it.") from error
