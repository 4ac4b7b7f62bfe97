"""Writing files so that none is overwritten and none is left half written."""

import os
import secrets
import shutil
from collections.abc import Container, Iterator
from contextlib import contextmanager
from errno import EACCES
from itertools import count
from pathlib import Path
from typing import BinaryIO

from rolandic.core.errors import InputError
from rolandic.core.win32 import can_write_in, path_problem, retry

_DRAFT_CHARACTERS = 20
"""How much longer a draft's path is than its file's."""


class PathExistsError(InputError):
    """Its one argument is the path that was to be written."""

    def __str__(self) -> str:
        return f"{self.args[0]} exists, and Rolandic overwrites nothing. Choose another name."


def check_path(path: Path, *, spare: int = 0) -> None:
    """Refuse a path that this system cannot give a file, were it `spare` characters longer."""
    if problem := path_problem(path, spare):
        raise InputError(f"Cannot write {path}. {problem}")


def nearest_existing(path: Path) -> Path:
    """Return `path` if it exists, or else the closest of its parents that does."""
    for place in (whole := path.absolute(), *whole.parents):
        if os.path.lexists(place):
            return place
    raise InputError(
        f"{whole.anchor} cannot be reached, so nothing can be written in {whole}. "
        "Plug the drive in or connect to it, or choose another place."
    )


def check_new(path: Path) -> None:
    """Refuse, before any work is done, a file that exists or a place that cannot be written."""
    check_path(path, spare=_DRAFT_CHARACTERS)
    if os.path.lexists(path):
        raise PathExistsError(path)
    folder = nearest_existing(path.absolute().parent)
    if not (folder.is_dir() and can_write_in(folder)):
        raise InputError(f"{folder} is not a folder that you can write in. Choose another place.")


def create(
    path: Path, *, numbered: bool = False, retired: Container[str] = ()
) -> tuple[Path, BinaryIO]:
    """Create a file that no other process can also get, and return it open and unbuffered.

    With `numbered`, it is the first free one of `name-01.ext`, `name-02.ext` and so on, passing
    over the names that are `retired`.
    """
    check_path(path, spare=len("-01") * numbered)
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        for number in count(1):
            name = path.with_stem(f"{path.stem}-{number:02}") if numbered else path
            if numbered and name.name in retired:
                continue
            try:
                return name, name.open("xb", buffering=0)
            except FileExistsError:
                if not numbered:
                    check_new(path)
    raise AssertionError


@contextmanager
def staged(path: Path, *, replace: bool = False) -> Iterator[Path]:
    """Yield a draft of the same name, which becomes `path` only if the block succeeds."""
    if not replace:
        check_new(path)
    with _draft(path) as draft:
        yield draft
        _publish(draft, path, replace=replace)


@contextmanager
def staged_over(path: Path) -> Iterator[Path]:
    """Yield a draft. What the block writes in it or beside it then replaces its namesakes."""
    with _draft(path) as draft:
        if path.is_dir():
            draft.mkdir()
        yield draft
        for file in [one for one in draft.parent.rglob("*") if one.is_file()]:
            place = path.parent / file.relative_to(draft.parent)
            place.parent.mkdir(parents=True, exist_ok=True)
            _publish(file, place, replace=True)


@contextmanager
def staged_folder(path: Path) -> Iterator[Path]:
    """Yield a draft folder, which becomes `path` (new or empty) if the block succeeds."""
    path = path.resolve()
    if not path.is_dir() or any(path.iterdir()):
        check_new(path)
    with _draft(path) as draft:
        draft.mkdir()
        yield draft
        if path.is_dir():
            retry(path.rmdir)
        move(draft, path)


def write_new(path: Path, content: bytes, *, numbered: bool = False) -> Path:
    """Write a whole new file at once, and return its path."""
    with _draft(path) as draft:
        draft.write_bytes(content)
        return _publish(draft, path, numbered=numbered)


def move(path: Path, to: Path) -> Path:
    """Rename in one step, over whatever file is at `to`."""
    return retry(lambda: path.replace(to))


def delete(path: Path) -> None:
    """Delete a file, if it is there."""
    retry(lambda: path.unlink(missing_ok=True))


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    check_path(path, spare=_DRAFT_CHARACTERS)
    with _explained(path):
        # Not `mkdtemp`: on Windows, what is made in its folder stays closed to other accounts.
        folder = path.parent / f".draft-{secrets.token_hex(6)}"
        folder.mkdir(parents=True)
        try:
            yield folder / path.name
        finally:
            shutil.rmtree(folder, ignore_errors=True)


def _publish(draft: Path, path: Path, *, replace: bool = False, numbered: bool = False) -> Path:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
    if replace:
        return move(draft, path)
    # Claiming the name first works on FAT and network drives, which have no hard links.
    path, claim = create(path, numbered=numbered)
    claim.close()
    try:
        return move(draft, path)
    except OSError:
        delete(path)
        raise


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cure = "Close any program that holds it" if error.errno == EACCES else "Free some space"
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. {cure}, or choose another folder."
        ) from error
