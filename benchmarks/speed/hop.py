"""One hop on 64 channels at 160 Hz, and each feature alone, beside other libraries."""

import time
from pathlib import Path

import numpy as np

from benchmarks.speed import peers
from benchmarks.speed.rig import simulated_hops
from rolandic.core.decoding.online.decoder import Decoder
from rolandic.core.rig.bench import full_model, plain_stream
from rolandic.core.signal.features.chain import FeatureStream
from rolandic.core.signal.filters import RAW, Preprocessor

N_CHANNELS, ROUNDS, HOPS_PER_ROUND = 64, 10, 20
SETTLING_HOPS = 140
"""The libraries start their filters differently, and agree once that has died away."""


def race(job: str, inputs: list[np.ndarray], ours, others: dict) -> None:
    """Take turns, so that a change in the computer's speed falls on all alike."""
    runners = {"Rolandic": ours, **others}
    times_us = {name: [] for name in runners}
    outputs = {}
    for name, run in runners.items():
        for samples in inputs[:SETTLING_HOPS]:
            output = run(samples)
        outputs[name] = np.empty((HOPS_PER_ROUND, np.size(output)))
    for start in range(SETTLING_HOPS, len(inputs), HOPS_PER_ROUND):
        for name, run in runners.items():
            for hop, samples in enumerate(inputs[start : start + HOPS_PER_ROUND]):
                before_s = time.perf_counter()
                output = run(samples)
                times_us[name].append((time.perf_counter() - before_s) * 1e6)
                outputs[name][hop] = np.ravel(output)
            np.testing.assert_allclose(outputs[name], outputs["Rolandic"], 1e-6, 1e-8, err_msg=name)
    own_us, *their_us = (np.median(times) for times in times_us.values())
    listed = ", ".join(f"{name} {us:,.0f}" for name, us in zip(others, their_us, strict=True))
    print(f"| {job} | {own_us:.1f} | {listed} | {min(their_us) / own_us:.1f} |", flush=True)


def peers_hop(model):
    readout, filters = model.readout, np.array(model.features[-1].bands[0].filters)
    clean, last = peers.scipy_filter(peers.PREPROCESSING, N_CHANNELS), peers.sliding()
    ar, fft = peers.statsmodels_ar(), peers.scipy_fft()
    plv, csp = peers.mne_connectivity_plv(N_CHANNELS), peers.mne_csp(filters)
    weights = np.array(readout.weights)

    def hop(samples):
        samples = clean(samples)
        window, locking, patterns = last(samples), plv(samples), csp(samples)
        if locking is None:
            return None
        values = np.concatenate([ar(window), fft(window), locking, patterns], axis=None)
        return np.append(values, weights @ values)

    return hop


def measure(folder: Path) -> None:
    _, hops = simulated_hops(SETTLING_HOPS + ROUNDS * HOPS_PER_ROUND)
    # Rolandic takes the first sample for the offset, which a peer would have to be told.
    hops = [hop.astype(np.float64) - hops[0][0] for hop in hops]
    last = peers.sliding()
    windows = [last(hop) for hop in hops * 2][len(hops) :]
    model = full_model(plain_stream(N_CHANNELS, peers.RATE_HZ))
    ar, fft, plv, csp = model.features
    filters, decoder = np.array(csp.bands[0].filters), Decoder(model)

    def whole(samples):
        return (decoded := decoder.push(samples)) and np.concatenate(decoded)

    def alone(feature):
        return FeatureStream([feature], model.channels, peers.RATE_HZ, RAW).push

    print("| Job | Rolandic, µs | Peers, µs | Times faster than the fastest |\n|---|---|---|---|")
    race("Full hop", hops, whole, {"SciPy, statsmodels, MNE, mne-connectivity": peers_hop(model)})
    preprocessor = Preprocessor(model.preprocessing.branch(peers.RATE_HZ, 40), N_CHANNELS)
    sos = peers.PREPROCESSING
    others = {"SciPy": peers.scipy_filter(sos, N_CHANNELS), "ezmsg": peers.ezmsg_filter(sos)}
    race("Filter", hops, preprocessor.push, others)
    race("AR", windows, ar.measure(peers.RATE_HZ), {"statsmodels": peers.statsmodels_ar()})
    others = {
        "ezmsg": peers.ezmsg_fft(),
        "BrainFlow": peers.brainflow_fft(),
        "MNE": peers.mne_fft(),
    }
    race("FFT", windows, fft.measure(peers.RATE_HZ), others)
    race("PLV", hops, alone(plv), {"mne-connectivity": peers.mne_connectivity_plv(N_CHANNELS)})
    others = {"MNE": peers.mne_csp(filters), "pyRiemann": peers.pyriemann_csp(filters)}
    race("CSP", hops, alone(csp), others)
