"""Each step of a hop, done as well as another library's documentation allows.

Whatever can be prepared once is: filter designs and states, bases, fitted estimators, indices.
Each maker returns a function of (samples, channels).
"""

import mne
import numpy as np
from brainflow.data_filter import DataFilter, WindowOperations
from ezmsg.sigproc import filter as ez_filter
from ezmsg.sigproc import spectrum as ez_spectrum
from ezmsg.util.messages.axisarray import AxisArray
from mne_connectivity import spectral_connectivity_epochs
from pyriemann.spatialfilters import CSP
from scipy import signal
from statsmodels.regression.linear_model import burg

from rolandic.core.hardware.boards import load_brainflow
from rolandic.core.signal.features.plv import analytic_taps

RATE_HZ, WINDOW, ORDER = 160.0, 64, 16
FFT_BINS = 17
PREPROCESSING = np.vstack(
    [
        signal.butter(2, 1, "highpass", fs=RATE_HZ, output="sos"),
        *(np.concatenate(signal.iirnotch(hz, hz / 2, RATE_HZ)) for hz in (50, 60)),
    ]
)
CSP_BAND = signal.butter(5, (8, 30), "bandpass", fs=RATE_HZ, output="sos")


def sliding():
    """Return a function that gives the last window, once it has heard a whole one."""
    held = []

    def push(samples):
        held[:] = [np.concatenate([*held, samples])[-WINDOW:]]
        return held[0]

    return push


def scipy_filter(sos, n_channels):
    state = np.zeros((len(sos), 2, n_channels))

    def push(samples):
        filtered, state[:] = signal.sosfilt(sos, samples, axis=0, zi=state)
        return filtered

    return push


def _message(samples):
    time = AxisArray.TimeAxis(fs=RATE_HZ)
    return AxisArray(
        samples, dims=["time", "ch"], axes={"time": time}, key="eeg", stream_dim="time"
    )


def ezmsg_filter(sos):
    settings = ez_filter.FilterSettings(coefs=sos, coef_type="sos")
    transformer = ez_filter.FilterTransformer(settings)
    return lambda samples: transformer(_message(samples)).data


def statsmodels_ar():
    points_hz = np.add.outer(3.0 * np.arange(14), (np.arange(15) - 7) / 5).ravel()
    basis = np.exp(-2j * np.pi * np.outer(np.arange(1, ORDER + 1), points_hz) / RATE_HZ)

    def spectrum(window):
        coefficients, variances = zip(*(burg(column, ORDER) for column in window.T), strict=True)
        response = 1 - np.array(coefficients) @ basis
        power = 2 * np.array(variances)[:, None] / (RATE_HZ * np.abs(response) ** 2)
        return np.sqrt(power.reshape(len(power), -1, 15).mean(axis=2))

    return spectrum


def scipy_fft():
    return lambda window: np.sqrt(signal.periodogram(window.T, RATE_HZ, "hann")[1][:, :FFT_BINS])


def mne_fft():
    def spectrum(window):
        settings = {"fmax": 40, "n_fft": WINDOW, "window": "hann", "verbose": "error"}
        return np.sqrt(mne.time_frequency.psd_array_welch(window.T, RATE_HZ, **settings)[0])

    return spectrum


def _density():
    """What turns the magnitudes of a Hann-tapered FFT into µV/√Hz."""
    taper = signal.get_window("hann", WINDOW)
    return taper, np.sqrt(np.r_[1, [2] * (FFT_BINS - 1)] / (RATE_HZ * taper @ taper))


def ezmsg_fft():
    taper, density = _density()
    settings = ez_spectrum.SpectrumSettings(
        axis="time",
        window=ez_spectrum.WindowFunction.NONE,  # Its Hann is symmetric, and would not agree.
        transform=ez_spectrum.SpectralTransform.RAW_COMPLEX,
        norm="backward",
    )
    transformer = ez_spectrum.SpectrumTransformer(settings)

    def spectrum(window):
        tapered = (window - window.mean(axis=0)) * taper[:, None]
        return np.abs(transformer(_message(tapered)).data[:FFT_BINS].T) * density

    return spectrum


def brainflow_fft():
    load_brainflow()
    _, density = _density()

    def spectrum(window):
        rows = np.ascontiguousarray((window - window.mean(axis=0)).T)
        spectra = [DataFilter.perform_fft(row, WindowOperations.HANNING) for row in rows]
        return np.abs(spectra)[:, :FFT_BINS] * density

    return spectrum


def mne_connectivity_plv(n_channels):
    """It gets the same analytic signal, a sample to an epoch: its fastest way, by six times."""
    (taps,) = analytic_taps([(10.0, 15.0)], RATE_HZ)
    history, last = [np.zeros((len(taps) - 1, n_channels))], sliding()
    info, pairs = mne.create_info(n_channels, RATE_HZ, "eeg"), np.triu_indices(n_channels, 1)

    def push(samples):
        heard = np.concatenate([history[0], samples])
        history[0] = heard[len(samples) :]
        window = last(np.lib.stride_tricks.sliding_window_view(heard, len(taps), 0) @ taps[::-1])
        if len(window) < WINDOW:
            return None
        epochs = mne.time_frequency.EpochsSpectrumArray(window[:, :, None], info, np.array([12.5]))
        settings = {"method": "plv", "indices": pairs, "verbose": "error"}
        with np.errstate(invalid="ignore"):  # The very first sample is zero, and has no phase.
            return spectral_connectivity_epochs(epochs, **settings).get_data()

    return push


def _csp(filters, transform):
    band, last = scipy_filter(CSP_BAND, filters.shape[1]), sliding()
    return lambda samples: transform(last(band(samples)).T)[0]


def mne_csp(filters):
    csp = mne.decoding.CSP(len(filters), log=True)
    with mne.use_log_level("error"):
        csp.fit(np.random.default_rng(0).normal(size=(8, filters.shape[1], 200)), [0, 1] * 4)
    csp.filters_ = filters
    return _csp(filters, lambda window: csp.transform(window[None]))


def pyriemann_csp(filters):
    csp = CSP(len(filters))
    csp.filters_ = filters
    return _csp(filters, lambda window: csp.transform((window @ window.T / WINDOW)[None]))
