"""A model from a network that was trained elsewhere. Nothing is fitted, and nothing is scored."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pydantic import Field, PositiveFloat

from rolandic.core.decoding.classes import ordered, parse_classes
from rolandic.core.decoding.contract import DecoderSettings
from rolandic.core.decoding.model import Model
from rolandic.core.decoding.own.network import (
    Network,
    NetworkReadout,
    Output,
    read_graph,
    reported,
)
from rolandic.core.decoding.own.readout import as_payload, stride_for
from rolandic.core.errors import InputError
from rolandic.core.signal.channels import normalise_label
from rolandic.core.signal.features.chain import FeatureChain
from rolandic.core.signal.features.window import Window
from rolandic.core.signal.filters import RAW, Preprocessing
from rolandic.core.signal.hops import WINDOW_S
from rolandic.core.signal.stream import MAX_RATE_HZ

_UNITS_UV = {"uV": 1.0, "µV": 1.0, "mV": 1e3, "V": 1e6}
_PROBE_UV = np.array([1.0, 10.0, 10.0, 100.0])


class NetworkSettings(DecoderSettings):
    """What a network was trained on."""

    channels: tuple[str, ...] = Field(min_length=1)
    rate_hz: float = Field(gt=0, le=MAX_RATE_HZ)
    classes: str
    unit: str
    preprocess: bool
    mains_hz: PositiveFloat | None = None


def network_model(path: Path, settings: NetworkSettings) -> Model:
    cue_labels = parse_classes(settings.classes)
    outputs = tuple(dict.fromkeys(cue_labels.values()))
    if len(outputs) < 2:
        raise InputError("Give `classes=` two or more, in the order of the network's outputs.")
    if settings.unit not in _UNITS_UV:
        raise InputError(f'`unit=` cannot be "{settings.unit}". Use uV, mV or V.')
    channels = tuple(map(normalise_label, settings.channels))
    if twice := [label for label in channels if channels.count(label) > 1]:
        raise InputError(f"`channels=` names {twice[0]} twice. Name each once.")
    band_hz = settings.one_band_hz(settings.bands_hz[0]) if settings.bands_hz else None
    window = Window.of(channels, settings.rate_hz, settings.window_s or WINDOW_S, band_hz)
    notched = Preprocessing().replace(mains_hz=settings.mains_hz and (settings.mains_hz,))
    preprocessing = notched if settings.preprocess else RAW
    FeatureChain(window, channels, settings.rate_hz, preprocessing)  # The rate carries the band.
    unit_uv = _UNITS_UV[settings.unit]
    with reported(path.name):
        payload = as_payload(graph := read_graph(path))
        output = _kind_of_output(Network(graph, window.shape), window, unit_uv, outputs)
    readout = NetworkReadout(
        classes=ordered(outputs),
        outputs=outputs,
        output=output,
        unit_uv=unit_uv,
        shape=window.shape,
        stride=stride_for(window.window_s),
        payload=payload,
    )
    return Model(
        decoder=path.name,
        rate_hz=settings.rate_hz,
        channels=channels,
        classes=readout.classes,
        cue_labels=cue_labels,
        preprocessing=preprocessing,
        features=(window,),
        readout=readout,
    ).with_step(settings.lms_step)


def _kind_of_output(
    network: Network, window: Window, unit_uv: float, classes: Sequence[str]
) -> Output:
    """Try the network on noise. Logits never keep to a sum of one."""
    noise = np.random.default_rng(0).standard_normal((len(_PROBE_UV), *window.shape))
    noise *= _PROBE_UV[:, None, None] / unit_uv
    values = network.run(noise)
    if values.shape[1] != len(classes) and (values.shape[1], len(classes)) != (1, 2):
        raise InputError(
            f"The network gives {values.shape[1]} values for a window, and there are "
            f"{len(classes)} `classes=`. Name one class for each, in their order."
        )
    if not np.array_equal(values, network.run(noise), equal_nan=True):
        raise InputError(
            "The network answers differently each time, so its runs could not be verified. "
            "Export it in evaluation mode, with no dropout."
        )
    if not len(values := values[np.isfinite(values).all(axis=1)]):
        raise InputError("The network gives no finite value. Check `unit=`, and its weights.")
    if values.shape[1] == 1:
        return "probabilities" if network.ends_in_sigmoid else "logits"
    sums_to_one = (values >= 0).all() and np.allclose(values.sum(axis=1), 1, atol=2e-3)
    return "probabilities" if sums_to_one else "logits"
