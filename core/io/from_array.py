"""Reading an array in memory, with its markers."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rolandic.core.errors import InputError
from rolandic.core.io.contents import FileContents, Piece, build_recording, epoch_cue, joined
from rolandic.core.io.from_mne import add_annotations
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.stream import StreamOverrides


def recording_from_array(
    samples: ArrayLike,
    channels: Sequence[str],
    overrides: StreamOverrides,
    markers: Iterable[Sequence[Any]] | None,
    labels: Iterable[object] | None,
) -> Recording:
    """Take a signal with `markers`, or epochs with `labels`. The channels are on either axis."""
    if not (rate_hz := overrides.rate_hz):
        raise InputError("An array states no sample rate. Give `rate_hz=`.")
    values = _channels_last(_by_name(samples, channels), len(channels))
    if values.ndim == 2:
        if labels is not None:
            raise InputError("`labels=` is for epochs. Give one signal's cues as `markers=`.")
        contents = FileContents(rate_hz, len(values), len(channels), lambda a, b: values[a:b])
        listed = () if markers is None else markers
        add_annotations(contents, [_marker(one, len(values) / rate_hz) for one in listed], rate_hz)
    else:
        names = [] if labels is None else [_label(label) for label in labels]
        if markers is not None or len(names) != len(values):
            raise InputError(
                f"The array holds {len(values)} epochs. Give one class for each as `labels=`, and "
                "no `markers=`."
            )
        cues = (epoch_cue(name, 0, values.shape[1], rate_hz) for name in names)
        pieces = [Piece(epoch, [cue]) for epoch, cue in zip(values, cues, strict=True)]
        contents = joined(pieces, rate_hz, "epoch")
    contents.labels = list(channels)
    return build_recording(Path("Array"), "Array", contents, overrides)


def _by_name(samples: Any, channels: Sequence[str]) -> Any:
    """Return a DataFrame's columns or rows in the order of `channels`, if it names them."""
    wanted = [name.strip().casefold() for name in channels]
    for axis, labels in reversed(list(enumerate(getattr(samples, "axes", ())))):
        own = [name.strip().casefold() if isinstance(name, str) else None for name in labels]
        if all(own.count(name) == 1 for name in wanted):
            return samples.take([own.index(name) for name in wanted], axis=axis)
        for place, name in enumerate(wanted):
            if name in own and own[place : place + 1] != [name]:
                raise InputError(
                    f"The DataFrame has {channels[place]} in another place than `channels` has, "
                    "and their other names do not match one to one. Give its own names as "
                    "`channels`, or rename its columns."
                )
    return samples


def _channels_last(samples: ArrayLike, n_channels: int) -> FloatArray:
    try:
        values = np.asarray(samples).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("`samples` must be one rectangular array of real numbers.") from None
    if values.ndim not in (2, 3) or n_channels not in values.shape[-2:] or not values.size:
        raise InputError(
            f"`samples` has shape {values.shape}, and `channels` names {n_channels}. Give "
            f"(samples, {n_channels}) or (epochs, {n_channels}, samples)."
        )
    # If both axes fit, a signal is taken as Rolandic lays it out, and epochs as MNE does.
    is_last = values.shape[1] == n_channels if values.ndim == 2 else values.shape[1] != n_channels
    return np.ascontiguousarray(values if is_last else values.swapaxes(-1, -2))


def _marker(marker: Sequence[Any], length_s: float) -> tuple[float, float, str]:
    try:
        onset_s, duration_s, label = marker if len(marker) == 3 else (marker[0], 0, *marker[1:])
        onset_s, duration_s = float(onset_s), float(duration_s)
    except (TypeError, ValueError, IndexError):
        raise InputError(
            f"`markers=` holds {marker!r:.60}. Give each as (onset_s, label) or "
            "(onset_s, duration_s, label)."
        ) from None
    if not (0 <= onset_s <= length_s and 0 <= duration_s < np.inf):
        raise InputError(
            f"`markers=` holds {marker!r:.60}, and the signal lasts {length_s:g} s. Give onsets "
            "and durations in seconds, not in samples."
        )
    return onset_s, duration_s, _label(label)


def _label(label: object) -> str:
    return f"{label:.15g}" if isinstance(label, float | np.floating) else str(label)
