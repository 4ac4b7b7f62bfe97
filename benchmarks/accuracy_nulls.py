"""How often calibration's test calls a model usable when there is nothing to find."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from rolandic.core.calibration.cued import read_cued
from rolandic.core.calibration.screening import screen
from rolandic.core.calibration.validation import cross_validate, score_controls
from rolandic.core.decoding.methods.auto import AutoTrainer
from rolandic.core.decoding.prior.prior import load_prior
from rolandic.core.decoding.training.cued_data import CuedData
from rolandic.core.io.readers import open_recording


def noise(data: CuedData, rng: np.random.Generator) -> CuedData:
    """Keep the trials, and put in mixed, reddened noise of about 20 µV."""
    size = len(data.channels)
    mixing = rng.standard_normal((size, size)) * 9 / np.sqrt(size)
    segments = []
    for segment in data.segments:
        white = rng.standard_normal((len(segment.samples_uv), size))
        sources = lfilter([1], [1, -0.9], white, axis=0)
        segments.append(segment._replace(samples_uv=sources @ mixing))
    return CuedData(data.info, tuple(segments), data.trials, data.classes)


def count_usable(
    paths: Sequence[Path], classes: str, prior: Path, repeats: int, seed: int
) -> Counter[tuple[str, str]]:
    """Count by signal and prior. These are `calibrate`'s steps, with the signal read only once."""
    rng = np.random.default_rng(seed)
    eeg = screen(read_cued([open_recording(path) for path in paths], classes)).data
    usable: Counter[tuple[str, str]] = Counter()
    for signal, data in {"EEG": eeg, "Noise": noise(eeg, rng)}.items():
        for used, loaded in {"yes": load_prior(str(prior)), "none": None}.items():
            trainer = AutoTrainer.of(data, loaded)
            for _ in range(repeats):
                labels = rng.permutation(data.labels)
                controls = cross_validate(trainer, labels, data.positions)
                usable[signal, used] += score_controls(controls, labels, data.positions).significant
    return usable
