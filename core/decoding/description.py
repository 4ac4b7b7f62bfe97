"""A model in a few lines, as `print` shows it."""

from typing import TYPE_CHECKING

from rolandic.core.decoding.adaptation import AdaptMode
from rolandic.core.decoding.own.network import NetworkReadout
from rolandic.core.decoding.own.readout import OwnReadout
from rolandic.core.signal.features.csp import Csp
from rolandic.core.signal.features.feature import Feature
from rolandic.core.signal.features.window import Window

if TYPE_CHECKING:
    from rolandic.core.decoding.model import Model

_NAMED_CHANNELS = 8


def describe_model(model: "Model") -> str:
    channels, origin, readout = model.channels, model.origin, model.readout
    named = ", ".join(channels[:_NAMED_CHANNELS]) + ", ..." * (len(channels) > _NAMED_CHANNELS)
    classes = ", ".join(model.classes)
    if isinstance(readout, NetworkReadout):
        classes = f"{', '.join(readout.outputs)}, in the order of the network's outputs"
    learnt = f", {origin.adapted_trials} trials so far" * bool(origin.adapted_trials)
    accuracy = "not measured"
    if origin.accuracy is not None:
        accuracy = f"{origin.accuracy:.0%}" + ", not usable" * (origin.usable is False)
    return "\n".join(
        [
            f"Model {model.decoder}: {classes}",
            f"  signal: {len(channels)} channels at {model.rate_hz:g} Hz ({named})",
            f"  input: {describe_input(model)}",
            f"  adapts by: {describe_adaptation(model)}{learnt}",
            f"  accuracy: {accuracy}{' (simulated)' * origin.simulated}",
        ]
    )


def describe_input(model: "Model") -> str:
    """Name each feature with its window and its bands."""
    return "; ".join(dict.fromkeys(map(_feature, model.features)))


def describe_adaptation(model: "Model") -> str:
    """Name what changes it in a run with supervised adaptation."""
    readout = model.readout
    ways = ["partial_fit"] * (isinstance(readout, OwnReadout) and readout.partial_fit)
    ways += [f"LMS with a step of {readout.step:g}"] * bool(readout.step)
    ways += ["re-centring"] * readout.adapts(AdaptMode.UNSUPERVISED)
    return " and ".join(ways) or "nothing"


def _feature(feature: Feature) -> str:
    parts = [f"{feature.kind} of {feature.window_s:g} s"]
    if isinstance(feature, Window):
        parts = [f"windows of {feature.window_s:g} s", str(feature.shape)]
    if bands_hz := _bands_hz(feature):
        parts.append(", ".join(f"{low:g} to {high:g}" for low, high in bands_hz) + " Hz")
    elif freqs_hz := feature.freqs_hz:
        ends = dict.fromkeys(f"{hz:g}" for hz in (min(freqs_hz), max(freqs_hz)))
        parts.append(f"at {' to '.join(ends)} Hz")
    return ", ".join(parts)


def _bands_hz(feature: Feature) -> list[tuple[float, float]]:
    if isinstance(feature, Csp):
        return [band.band_hz for band in feature.bands]
    band_hz = getattr(feature, "band_hz", None)
    return [band_hz] if band_hz else list(getattr(feature, "bands_hz", ()))
