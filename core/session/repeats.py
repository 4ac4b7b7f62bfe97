"""Finding trials that two recordings share, and that would therefore be tested on themselves."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from rolandic.core.decoders.cued_data import CuedData
from rolandic.core.errors import InputError
from rolandic.core.recordings.recording import Recording

_SPAN_S = 2.0
_BAND_HZ = 8.0, 30.0
_MOST_CHANNELS = 16
_ALIKE = 0.8
_FEWEST = 3
"""One or two trials may look alike by a large artefact at the same moment."""


def refuse_repeats(recordings: Sequence[Recording], data: CuedData) -> None:
    """Refuse a copy, even one that was cut, filtered or re-referenced, by its phases."""
    if len(recordings) < 2 or not data.trials:
        return
    rate_hz, step = data.info.rate_hz, -(-len(data.channels) // _MOST_CHANNELS)
    length = min(round(_SPAN_S * rate_hz), *(trial.stop - trial.cue for trial in data.trials))
    freqs_hz = np.fft.rfftfreq(length - 1, 1 / rate_hz)
    band = (freqs_hz >= _BAND_HZ[0]) & (freqs_hz <= _BAND_HZ[1])
    spans = [data.segments[t.segment].samples_uv[t.cue :, ::step][:length] for t in data.trials]
    if len(data.channels) > 1:
        spans = [np.diff(span, axis=1) for span in spans]  # The same under any reference.
    taper = np.hanning(length - 1)[:, None]
    spectra = [np.fft.rfft(taper * np.diff(span, axis=0), axis=0)[band].ravel() for span in spans]
    phasors = np.nan_to_num(np.sign(spectra))
    phasors /= np.maximum(np.linalg.norm(phasors, axis=1, keepdims=True), 1)
    alike = np.abs(phasors @ phasors.conj().T) > _ALIKE
    alike &= np.equal.outer(data.labels, data.labels)
    owners = [data.segments[trial.segment].recording for trial in data.trials]
    shared = Counter((owners[i], owners[j]) for i, j in np.argwhere(alike) if owners[i] < owners[j])
    for (first, second), count in shared.items():
        if count >= _FEWEST:
            raise InputError(
                f"{recordings[second].path} holds the same signal as {recordings[first].path}, "
                "so its trials would be tested on themselves. Give only one of the two."
            )
