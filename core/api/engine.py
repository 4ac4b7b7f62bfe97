"""The engine for a program that acquires the signal itself."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.decoding.model import Model, load_model
from rolandic.core.engine.engine import Engine
from rolandic.core.engine.inputs import EngineSetup
from rolandic.core.errors import InputError
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.session.initial_model import start_from_model, task_with
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.describe import band_amplitude, check_scale
from rolandic.core.signal.inputs import Chunk, Gap, Marker
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.settings import TaskSettings


class PushEngine:
    """Push samples at the model's rate, and get a frame for every 50 ms. Nothing is recorded.

    `channels` names the columns that will be pushed; by default they are the model's own.
    """

    @settings_checked()
    def __init__(
        self,
        model: Model | str | Path,
        channels: Sequence[str] | None = None,
        *,
        adapt: bool | str = True,
    ) -> None:
        if not isinstance(model, Model):
            load_plugins()
            model = load_model(Path(model))
        labels = model.channels if channels is None else channels
        columns = [Channel(label=normalise_label(label)) for label in labels]
        info = StreamInfo(name="The pushed signal", rate_hz=model.rate_hz, channels=columns)
        task = TaskSettings(cue_labels={name: name for name in model.classes})
        task = task_with(task, start_from_model(model, info))
        self._classes = model.classes
        self._unchecked: list[FloatArray] | None = []
        self._engine = Engine(info, EngineSetup(task=task, model=model, adapt=adapt))

    def push(self, samples_uv: ArrayLike) -> list[Frame]:
        """Take (samples, channels) in microvolts, and return the frames that they complete."""
        values, count = np.asarray(samples_uv, dtype=np.float64), len(self._engine.info.channels)
        if values.ndim != 2 or values.shape[1] != count:
            cure = f"Push (samples, {count}), or name the columns with `channels`."
            if values.ndim == 2 and len(values) == count:
                cure = f"That is channels first, as in MNE. Push its `.T`: (samples, {count})."
            raise InputError(f"The samples have shape {values.shape}. {cure}")
        self._check_unit(values)
        return [output.frame for output in self._engine.push(Chunk(values, np.zeros(len(values))))]

    @settings_checked()
    def skip(self, n_samples: int) -> list[Frame]:
        """Say that samples were lost. Up to 100 ms are bridged; more void the trial."""
        return [output.frame for output in self._engine.push(Gap(n_samples=n_samples))]

    @settings_checked()
    def cue(self, name: str, duration_s: float = 4.0) -> None:
        """Start a trial of class `name` at the next sample. The model adapts once it is scored."""
        if name not in self._classes:
            raise InputError(f'The model has no class "{name}". Use {", ".join(self._classes)}.')
        self._engine.push(Marker(label=name, row=self._engine.clock.rows, duration_s=duration_s))

    @property
    def model(self) -> Model:
        """The model as it has adapted so far."""
        model = self._engine.newest_model()
        assert model
        return model

    def _check_unit(self, values: FloatArray) -> None:
        """Judge the first half second that is not flat, before the engine would call it that."""
        if self._unchecked is None:
            return
        rate_hz = self._engine.info.rate_hz
        self._unchecked.append(values[: round(4 * rate_hz)].copy())
        if sum(map(len, self._unchecked)) < max(rate_hz / 2, 32):
            return
        amplitude = band_amplitude(np.concatenate(self._unchecked), rate_hz)
        self._unchecked = []
        if amplitude is None:
            return
        if (factor := check_scale(amplitude, None, fixed=False)[0]) > 1:
            unit = {1e3: "millivolts", 1e6: "volts, as MNE's are"}.get(factor, "another unit")
            raise InputError(
                f"The samples are {amplitude:.2g} RMS from 4 to 40 Hz, so they seem to be in "
                f"{unit}. Push microvolts: multiply them by {factor:.0f}."
            )
        self._unchecked = None
