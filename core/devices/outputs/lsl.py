"""LSL outlets, and the output that streams the control signal and the task's events."""

import hashlib
import socket
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from rolandic.core.devices.outputs.output import Output, OutputContext, live_control
from rolandic.core.devices.sources.discovery import load_pylsl
from rolandic.core.errors import InputError
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene
from rolandic.core.tasks.spec import TaskSpec


@dataclass(frozen=True)
class OutletChannel:
    label: str
    type: str
    unit: str = "none"


def open_outlet(
    name: str,
    stream_type: str,
    channels: Sequence[OutletChannel],
    rate_hz: float,
    channel_format: str,
    *,
    owner: str,
    metadata: Mapping[str, str],
) -> Any:
    """Return an outlet whose source id depends only on this computer, `owner` and `name`.

    A receiver therefore finds the same stream again in the next run, and never another room's.
    The id is salted with what only this installation knows, or guessing would give the owner.
    """
    pylsl, installed = load_pylsl(), Path(__file__).stat()
    identity = repr((socket.gethostname(), installed.st_ino, installed.st_mtime_ns, owner, name))
    source_id = f"rolandic-{hashlib.sha256(identity.encode()).hexdigest()[:16]}"
    info = pylsl.StreamInfo(name, stream_type, len(channels), rate_hz, channel_format, source_id)
    listed = info.desc().append_child("channels")
    for channel in channels:
        entry = listed.append_child("channel")
        for key, value in vars(channel).items():
            entry.append_child_value(key, value)
    for key, value in metadata.items():
        info.desc().append_child_value(key, value)
    info.desc().append_child("acquisition").append_child_value("manufacturer", "Rolandic")
    # Without this, XDF readers spread a pause over the samples around it. With it they count the
    # pause into the rate, which matters more for EEG.
    if stream_type != "EEG":
        info.desc().append_child("synchronization").append_child_value("can_drop_samples", "true")
    try:
        return pylsl.StreamOutlet(info)
    except RuntimeError as error:
        raise InputError(
            f'The LSL stream "{name}" could not be opened ({error}). '
            "Check that the firewall lets Python listen, and lsl_api.cfg if you have one."
        ) from None


def drain(outlets: Iterable[Any], duration_s: float) -> None:
    """Give receivers time to pull the last samples, which closing an outlet discards."""
    if any(outlet.have_consumers() for outlet in outlets):
        time.sleep(duration_s)


class LslOutput(Output):
    """Sends each hop's control value, and an event at each change of the scene."""

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        if address:
            raise InputError(
                f'The output "lsl:{address}" takes no settings. Write `outputs="lsl"`.'
            )

    def __init__(self, address: str, context: OutputContext) -> None:
        metadata = {
            "task": context.task.name,
            "simulated": str(context.simulated).lower(),
            "software_version": version("rolandic"),
        }
        owner = f"{context.subject} {context.simulated}"
        axes = [OutletChannel(f"control{axis + 1}", "Control") for axis in range(context.n_axes)]
        events = [OutletChannel("event", "Marker")]
        self._outlets = {
            stream: open_outlet(f"Rolandic {stream}", *layout, owner=owner, metadata=metadata)
            for stream, layout in {
                "control": ("Control", axes, float(HOPS_PER_S), "float32"),
                "events": ("Markers", events, 0.0, "string"),
            }.items()
            if layout[1]
        }
        self._zero = [0.0] * context.n_axes
        self._moving = self._halted = False
        self._scene: Scene | None = None

    def send(self, frame: Frame) -> None:
        self._push_control(live_control(frame))
        for event in _events(self._scene, frame):
            self._outlets["events"].push_sample([event])
        self._scene, self._halted = frame.scene, False

    def halt(self) -> None:
        self._push_control(None)
        done = self._scene is not None and self._scene.phase is Phase.DONE
        if self._outlets and not (self._halted or done):
            self._outlets["events"].push_sample(["halt"])
        self._halted = True

    def close(self) -> None:
        if self._scene:
            self.halt()
        self._push_control(None)
        drain(self._outlets.values(), 0.25)
        self._outlets.clear()

    def _push_control(self, control: list[float] | None) -> None:
        # One zero ends each stretch, so that a receiver which holds the last value comes to rest.
        if control is not None or self._moving:
            self._outlets["control"].push_sample(control or self._zero)
        self._moving = control is not None


_HAND_EVENTS = {"close": ("open", "fist"), "open": ("rest", "open"), "extend": ("rest", "extended")}
"""For each action, the hand's pose at rest and once it has moved."""


def _events(before: Scene | None, frame: Frame) -> Iterator[str]:
    scene, trial = frame.scene, frame.trial
    if trial and trial.outcome and (scene.feedback or trial.outcome is Outcome.VOID):
        yield "/".join(filter(None, ("result", trial.outcome, trial.target, trial.result)))
    if not before or scene.phase is not before.phase or trial:
        if scene.target and scene.phase in (Phase.CUE, Phase.FEEDBACK):
            yield f"{scene.phase}/{scene.target.name}"
        elif scene.phase is not Phase.RESULT:
            yield scene.phase.value
    if _moved(scene) != _moved(before):
        action = scene.hands[0].action if scene.hands else "close"
        yield f"hand/{_HAND_EVENTS[action][_moved(scene)]}"


def _moved(scene: Scene | None) -> bool:
    return scene is not None and (scene.hand or 0.0) >= 0.5
