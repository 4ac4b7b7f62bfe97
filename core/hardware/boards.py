"""BrainFlow's boards: loading the library, and what each column of a board's data holds."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module, resources
from types import ModuleType
from typing import Any

from rolandic.core.errors import InputError
from rolandic.core.hardware.counters import CounterRule
from rolandic.core.hardware.profiles import Profile, load_profile
from rolandic.core.signal.stream import ChannelKind

_PROFILES = {
    "synthetic": "brainflow-synthetic",
    "cyton": "openbci-cyton",
    "cyton_daisy": "openbci-cyton-daisy",
    "ganglion": "openbci-ganglion",
    "ganglion_native": "openbci-ganglion",
    "unicorn": "unicorn",
    "crown": "neurosity-crown",
    **{f"muse_{model}{radio}": "muse" for model in ("2", "s", "2016") for radio in ("", "_bled")},
}

# In rising precedence: BrainFlow lists a general-purpose input under EEG, EMG, ECG and EOG alike.
_GROUPS = {
    "other": "misc",
    "analog": "misc",
    "accel": "misc",
    "gyro": "misc",
    "resistance": "misc",
    "eog": "eog",
    "ecg": "ecg",
    "emg": "emg",
    "eeg": "eeg",
}
_SINGLES = {
    "package_num_channel": ("Counter", "counter"),
    "battery_channel": ("Battery", "misc"),
    "timestamp_channel": ("Timestamp", "misc"),
    "marker_channel": ("Marker", "trigger"),
}


@dataclass(frozen=True)
class Board:
    """A BrainFlow board: its rate, and what each column of its data holds."""

    name: str
    id: int
    rate_hz: float
    labels: tuple[str, ...]
    """One for every column. EEG channels that the board does not name are "EEG 1" and so on."""
    types: tuple[str, ...]
    unit: str
    timestamp_column: int

    @property
    def is_cyton(self) -> bool:
        """Whether it is a Cyton on its dongle, with or without a Daisy."""
        return self.name in ("cyton", "cyton_daisy")

    @property
    def has_daisy(self) -> bool:
        """Whether packets on the dongle alternate between a Cyton and its Daisy."""
        return self.name == "cyton_daisy"

    @property
    def live_kinds(self) -> dict[str, ChannelKind]:
        """Channel kinds when live: the Marker row stays empty, and ANT's codes use another."""
        markers = {"Other 1": ChannelKind.MARKER} if self.name.startswith("ant_neuro") else {}
        return {"Marker": ChannelKind.MISC} | markers

    @property
    def release_s(self) -> float:
        """The time allowed for closing. BrainFlow sleeps up to 4 s for a Muse or a Ganglion."""
        return 6.0 if self.name.startswith(("muse", "ganglion")) else 1.5

    @property
    def profile(self) -> Profile:
        """The shipped profile for this board, with its rail and counter rule, or an empty one."""
        if self.name.startswith("ant_neuro"):
            return Profile(counter=CounterRule(modulus=2**32))
        return load_profile(_PROFILES[self.name]) if self.name in _PROFILES else Profile()


@cache
def load_brainflow() -> ModuleType:
    """Return BrainFlow's `board_shim` module, with its native library loaded and quiet."""
    try:
        modules = [import_module(f"brainflow.{name}") for name in ("board_shim", "data_filter")]
        for module in modules:
            # BrainFlow asks `files` for a module. Python 3.11 takes only a package, and the
            # fallback is pkg_resources, which current setuptools no longer has.
            vars(module)["files"] = lambda _: resources.files("brainflow")
        modules[0].BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow cannot be loaded ({error}). Run `pip install --force-reinstall brainflow`. "
            "On ARM Linux it must be built from its source. LSL and files work without it."
        ) from error
    return modules[0]


@cache
def list_boards() -> dict[str, Board]:
    """Return the BrainFlow boards that record EEG, by name."""
    library = load_brainflow()
    boards = {}
    for member in library.BoardIds:
        try:
            layout = library.BoardShim.get_board_descr(member.value)
        except library.BrainFlowError:
            continue  # The playback and streaming boards borrow another's layout.
        if layout.get("eeg_channels"):
            name = _board_name(member.name)
            boards[name] = _board(name, member.value, layout)
    return boards


def find_board(name_or_id: str) -> Board:
    """Return the board called `cyton_daisy`, `CYTON_DAISY_BOARD`, `cyton-daisy` or `2`."""
    wanted = name_or_id.strip()
    for board in list_boards().values():
        if board.name == _board_name(wanted) or str(board.id) == wanted:
            return board
    raise InputError(
        f'BrainFlow has no EEG board "{wanted}". Name one of {", ".join(sorted(list_boards()))}.'
    )


def _board_name(name: str) -> str:
    return name.lower().replace("-", "_").replace("_board", "")


def _board(name: str, board_id: int, layout: dict[str, Any]) -> Board:
    columns = {row: (f"Aux {row}", "misc") for row in range(layout["num_rows"])}
    for group, kind in _GROUPS.items():
        title = group.title() if kind == "misc" else group.upper()
        for number, row in enumerate(layout.get(f"{group}_channels", ()), 1):
            columns[row] = f"{title} {number}", kind
    if "eeg_names" in layout:
        for row, label in zip(layout["eeg_channels"], layout["eeg_names"].split(","), strict=False):
            columns[row] = label, "eeg"
    columns |= {layout[key]: column for key, column in _SINGLES.items() if key in layout}
    labels, types = zip(*(columns[row] for row in range(layout["num_rows"])), strict=True)
    unit = "V" if name.startswith("ant_neuro") else "uV"  # That driver alone does not scale.
    rate_hz = float(layout["sampling_rate"])
    return Board(name, board_id, rate_hz, labels, types, unit, layout["timestamp_channel"])
