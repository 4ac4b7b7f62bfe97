"""The names of exported recordings. None depends on the order in which they are exported."""

import hashlib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

_OWN_NUMBER = re.compile(r"(?:_run-(\d{1,6})(?:_\w+)?|\dR(\d{2})|_[a-z][a-z0-9-]*-(\d{2,4}))$")
"""As BIDS, BCI2000 and Rolandic number a run."""


@dataclass(frozen=True)
class BidsEntities:
    """The parts of a BIDS file name, each of letters and digits alone."""

    subject: str
    session: str | None
    task: str
    run: int | None
    simulated: bool = False

    @property
    def stem(self) -> str:
        session = f"_ses-{self.session}" if self.session else ""
        simulated = "_acq-simulated" if self.simulated else ""
        return f"sub-{self.subject}{session}_task-{self.task}{simulated}_run-{self.run:02}"


def subject_labels(ids: Iterable[str]) -> dict[str, str]:
    """Return each ID's letters and digits, with its hash if those could be someone else's."""
    labels = {id_: alphanumeric(id_.removeprefix("sub-")) for id_ in ids}
    uses = Counter(label.lower() for label in labels.values())
    for id_, label in labels.items():
        letters = unicodedata.normalize("NFKD", id_)
        is_cut = any(letter.isalnum() and not letter.isascii() for letter in letters)
        if is_cut or not label or uses[label.lower()] > 1:
            labels[id_] += "x" + hashlib.sha256(letters.encode(errors="replace")).hexdigest()[:8]
    return labels


def own_run_number(path: Path) -> int | None:
    found = _OWN_NUMBER.search(path.stem)
    return int(found[found.lastindex or 0]) if found else None


def numbered(names: list[BidsEntities]) -> list[BidsEntities]:
    """Give each run that has no number, or one that is taken, the first that is free."""
    taken, result = set(names), []
    for name in names:
        if name.run is None or name in result:
            name = next(new for n in count(1) if (new := replace(name, run=n)) not in taken)
            taken.add(name)
        result.append(name)
    return result


def alphanumeric(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]", "", unicodedata.normalize("NFKD", text))[:64]
