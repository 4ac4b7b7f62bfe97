"""`overwrite=True`: write to a draft, and replace the old files only once the new are whole."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

from rolandic.core.errors import InputError
from rolandic.core.files import PathExistsError, staged_over
from rolandic.core.store.store import is_stored

T = TypeVar("T")


@contextmanager
def suggesting_overwrite() -> Iterator[None]:
    """For a function that takes `overwrite`: name it, where it would replace the file."""
    try:
        yield
    except PathExistsError as error:
        if not (path := error.args[0]).is_file() or is_stored(path):
            raise
        raise InputError(f"{path} exists. Choose another name, or give `overwrite=True`.") from None


def written(
    write: Callable[[Path], T], out: str | Path, overwrite: bool, sources: Iterable[Path] = ()
) -> T:
    """Return what `write` returns. If that is a path, it is the one that the file has now."""
    out = Path(out)
    if not overwrite:
        return write(out)
    kept = list(sources)
    refuse_replacing(out, kept)
    with staged_over(out) as draft:
        result = write(draft)
        for file in draft.parent.rglob("*"):  # A writer may add an ending, or files beside it.
            refuse_replacing(out.parent / file.relative_to(draft.parent), kept)
    if isinstance(result, Path):
        return out.parent / result.relative_to(draft.parent)
    return result


def refuse_replacing(file: Path, sources: Iterable[Path]) -> None:
    if file.is_file() and (
        is_stored(file) or any(s.exists() and file.samefile(s) for s in sources)
    ):
        raise InputError(
            f"{file} is a recording or one of a subject's own files, which even `overwrite=True` "
            "never replaces. Choose another name."
        )
