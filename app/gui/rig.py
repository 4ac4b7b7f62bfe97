"""The rig's settings, which the console saves between launches. The subject is never saved."""

from contextlib import suppress
from enum import Enum
from pathlib import Path

from pydantic import Field, ValidationError

from rolandic.core.devices.sources.registry import SOURCES
from rolandic.core.devices.sources.source import SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.files import staged
from rolandic.core.hardware.profiles import is_profile
from rolandic.core.record import Record
from rolandic.core.store.privacy import make_data_folder

_NAME = "rig.json"


class SourceKind(Enum):
    """A family of sources, each a tab of the source form."""

    SIMULATOR = "Simulator"
    LSL = "LSL stream"
    BOARD = "Amplifier"
    FILE = "File"
    PLUGIN = "Plug-in"

    @property
    def paced(self) -> bool:
        """It has no clock of its own, so it can run at any speed."""
        return self in (SourceKind.SIMULATOR, SourceKind.FILE)


BUILT_IN = {"sim": SourceKind.SIMULATOR, "lsl": SourceKind.LSL, "brainflow": SourceKind.BOARD}


def kind_of(source: SourceSettings) -> SourceKind:
    prefix = source.spec.partition(":")[0].strip()
    if prefix in SOURCES or prefix.lower() in BUILT_IN:
        return BUILT_IN.get(prefix.lower(), SourceKind.PLUGIN)
    return SourceKind.BOARD if is_profile(source.spec) else SourceKind.FILE


class Rig(Record):
    """The source, outputs and protocol, as `rig.json` keeps them."""

    version: int = Field(default=1, ge=1, le=1)
    source: SourceSettings = Field(default_factory=SourceSettings)
    outputs: tuple[str, ...] = ()
    protocol: Path | None = None


def load_rig(data_folder: Path) -> Rig:
    path = data_folder / _NAME
    try:
        return Rig.model_validate_json(path.read_bytes()) if path.exists() else Rig()
    except (ValidationError, OSError) as error:
        raise InputError(
            f"{path} is damaged or comes from a newer Rolandic. Choose the source again."
        ) from error


def save_rig(rig: Rig, data_folder: Path) -> None:
    with suppress(OSError):  # Writing the file will say what is wrong.
        make_data_folder(data_folder)
    with staged(data_folder / _NAME, replace=True) as draft:
        draft.write_text(rig.model_dump_json(indent=2), encoding="utf-8")
