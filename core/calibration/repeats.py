"""Finding trials that two recordings share, and that would therefore be tested on themselves."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.io.recording import Recording
from rolandic.core.signal.arrays import FloatArray

_SPAN_S = 2.0
_BAND_HZ = 8.0, 30.0
_MOST_CHANNELS = 16
_ALIKE = 0.6
_DEVIATIONS = 8
"""Over n values, unrelated trials correlate by about 1/√n. Few values thus decide nothing."""
_FEWEST = 3
"""One or two trials may look alike by a large artefact at the same moment."""


def refuse_repeats(recordings: Sequence[Recording], data: CuedData) -> None:
    """Refuse a copy, even one that was cut, filtered, delayed or re-referenced."""
    if len(recordings) < 2 or not data.trials or not (details := _spectral_detail(data)).size:
        return
    details -= details.mean(axis=0)
    details /= np.maximum(np.linalg.norm(details, axis=1, keepdims=True), 1e-3)
    alike = details @ details.T > max(_ALIKE, _DEVIATIONS / np.sqrt(details.shape[1]))
    alike &= np.equal.outer(data.labels, data.labels)
    owners = [data.segments[trial.segment].recording for trial in data.trials]
    shared = Counter((owners[i], owners[j]) for i, j in np.argwhere(alike) if owners[i] < owners[j])
    for (first, second), count in shared.items():
        if count >= _FEWEST:
            raise InputError(
                f"{recordings[second].path} holds the same signal as {recordings[first].path}, "
                "so its trials would be tested on themselves. Give only one of the two."
            )


def _spectral_detail(data: CuedData) -> FloatArray:
    """Return (trials, values): the chance ups and downs of the spectrum after each cue.

    A filter and the imagery itself change a spectrum smoothly, and a small delay hardly at all.
    """
    rate_hz, step = data.info.rate_hz, -(-len(data.channels) // _MOST_CHANNELS)
    length = min(round(_SPAN_S * rate_hz), *(trial.stop - trial.cue for trial in data.trials))
    freqs_hz = np.fft.rfftfreq(length, 1 / rate_hz)
    band = (freqs_hz >= _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    taper, details = np.hanning(length)[:, None], []
    for trial in data.trials:
        span = data.segments[trial.segment].samples_uv[trial.cue : trial.cue + length][:, ::step]
        if span.shape[1] > 1:
            span = np.diff(span, axis=1)  # The same under any reference.
        sizes = np.abs(np.fft.rfft(taper * (span - span.mean(axis=0)), axis=0)[band])
        details.append(((sizes[2:] - sizes[:-2]) / (sizes[2:] + sizes[:-2] + 1e-6)).ravel())
    return np.nan_to_num(details)
