"""The control signal and the task's events, as two LSL streams."""

from collections.abc import Iterator
from importlib.metadata import version

from rolandic.core.devices.outputs.outlets import OutletChannel, drain, open_outlet
from rolandic.core.devices.outputs.output import Output, OutputContext, live_control
from rolandic.core.errors import InputError
from rolandic.core.signal.hops import HOPS_PER_S
from rolandic.core.tasks.frame import Frame, Outcome, Phase, Scene
from rolandic.core.tasks.spec import TaskSpec


class LslOutput(Output):
    """Sends each hop's control value, and an event at each change of the scene."""

    @classmethod
    def check(cls, address: str, task: TaskSpec) -> None:
        if address:
            raise InputError(f'--output "lsl:{address}" takes no settings. Write --output lsl.')

    def __init__(self, address: str, context: OutputContext) -> None:
        facts = {
            "subject": context.subject,
            "task": context.task.name,
            "simulated": str(context.simulated).lower(),
            "software_version": version("rolandic"),
        }
        owner = f"{context.subject} {context.simulated}"
        axes = [OutletChannel(f"control{axis + 1}", "Control") for axis in range(context.n_axes)]
        events = [OutletChannel("event", "Marker")]
        self._outlets = {
            stream: open_outlet(f"Rolandic {stream}", *layout, owner=owner, facts=facts)
            for stream, layout in {
                "control": ("Control", axes, float(HOPS_PER_S), "float32"),
                "events": ("Markers", events, 0.0, "string"),
            }.items()
            if layout[1]
        }
        self._at_rest = [0.0] * context.n_axes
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
            self._outlets["control"].push_sample(control or self._at_rest)
        self._moving = control is not None


def _events(before: Scene | None, frame: Frame) -> Iterator[str]:
    scene, trial = frame.scene, frame.trial
    if trial and trial.outcome and (scene.feedback or trial.outcome is Outcome.VOID):
        yield "/".join(filter(None, ("result", trial.outcome, trial.target, trial.result)))
    if not before or scene.phase is not before.phase or trial:
        if scene.target and scene.phase in (Phase.CUE, Phase.FEEDBACK):
            yield f"{scene.phase}/{scene.target.name}"
        elif scene.phase is not Phase.RESULT:
            yield scene.phase.value
    if _closed(scene) != _closed(before):
        yield "hand/fist" if _closed(scene) else "hand/open"


def _closed(scene: Scene | None) -> bool:
    return scene is not None and (scene.hand or 0.0) >= 0.5
