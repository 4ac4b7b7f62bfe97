"""The live panels' numbers, on signals whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest

from rolandic.core.session.live.panels import Panel
from rolandic.core.session.live.rhythms import hand_areas
from rolandic.core.session.live.worker import RecentTicks
from rolandic.core.session.updates import Tick
from rolandic.core.signal.quality import Quality
from rolandic.core.signal.stream import Channel, StreamInfo
from rolandic.core.tasks.frame import Frame, Phase, Scene, Target

SMALL = ("C3", "Cz", "C4")
CAP = (*SMALL, "F3", "Fz", "F4", "P3", "Pz", "P4", "T7", "T8", "Oz")
RHYTHMS = [panel for panel in Panel if panel is not Panel.PATTERNS]
CUE_S, END_S = 8, 12
HALF_DB = 20 * np.log10(0.5)


def times_s(rate_hz=160):
    return np.arange(END_S * rate_hz) / rate_hz


def tone(freq_hz, rate_hz=160):
    return np.sin(2 * np.pi * freq_hz * times_s(rate_hz))


def noise(labels, rate_hz=160):
    return np.random.default_rng(0).standard_normal((END_S * rate_hz, len(labels)))


def mu_halved_at_c3(labels=SMALL, rate_hz=160):
    """Each channel has the same mu and beta in a phase of its own, and an offset."""
    phases, t = np.linspace(0, 2 * np.pi, len(labels), endpoint=False), times_s(rate_hz)[:, None]
    mu, beta = (10 * np.sin(2 * np.pi * freq_hz * t + phases) for freq_hz in (10, 22.5))
    mu[CUE_S * rate_hz :, 0] *= 0.5
    return mu + beta + 5000


def ticks_of(samples_uv, cue="right"):
    ends = np.rint(np.linspace(0, len(samples_uv), 20 * END_S + 1)[1:-1]).astype(int)
    cued = Scene(Phase.FEEDBACK, Target(cue, (1.0,))) if cue else Scene(Phase.READY)
    return [
        Tick(Frame(n, 0, n / 20, cued if n > 20 * CUE_S else Scene(Phase.BLANK)), block, 0, 0, 0)
        for n, block in enumerate(np.split(samples_uv, ends), 1)
    ]


def recent(ticks, labels=SMALL, rate_hz=160):
    channels = [Channel(label=label) for label in labels]
    hops = RecentTicks(StreamInfo(name="test", rate_hz=rate_hz, channels=channels))
    hops.ticks.extend(ticks)
    return hops


def changed(tick, **fields):
    return replace(tick, frame=replace(tick.frame, **fields))


@pytest.mark.parametrize("rate_hz", [160, 250, 2000])
def test_half_the_amplitude_is_an_erd_of_6_db_at_that_electrode_and_rhythm(rate_hz):
    hops = recent(ticks_of(mu_halved_at_c3(rate_hz=rate_hz)), rate_hz=rate_hz)
    course = hops.panel(Panel.ERD).values
    assert course.electrodes == ("C3", "C4")
    assert course.erd_db[-1] == pytest.approx(np.array([[HALF_DB, 0], [0, 0]]), abs=0.1)
    before = (course.ago_s < CUE_S - END_S + 0.1) & np.isfinite(course.erd_db[:, 0, 0])
    assert before.sum() > 25 and np.abs(course.erd_db[before]).max() < 0.1
    assert [bool(cue) for cue in course.cues] == list(course.ago_s > CUE_S - END_S + 0.1)


def test_the_scalp_shows_the_erd_where_it_is_and_nothing_that_all_channels_share():
    common = 100 * tone(10) * (times_s() > CUE_S)
    shown = recent(ticks_of(mu_halved_at_c3(CAP) + common[:, None]), CAP).panel(Panel.SCALP)
    mu, beta = shown.values.maps
    assert "Common average" in shown.note and mu.electrodes == CAP
    assert mu.values[0] == pytest.approx(20 * np.log10(0.5 + 0.5 / len(CAP)), abs=0.1)
    assert np.abs(mu.values[1:]).max() < 0.5 and np.abs(beta.values).max() < 0.1
    _, column = np.unravel_index(mu.surface.argmin(), mu.surface.shape)
    assert column < 0.4 * len(mu.surface)


def test_both_spectra_give_the_density_of_noise_and_find_a_new_peak():
    samples_uv = 20 * noise(SMALL)
    samples_uv[:, 2] += 60 * tone(20) * (times_s() > CUE_S)
    spectra = recent(ticks_of(samples_uv)).panel(Panel.SPECTRA).values
    density = 20 / np.sqrt(160 / 2)
    assert np.median(spectra.baseline, axis=2) == pytest.approx(np.full((2, 2), density), rel=0.2)
    assert spectra.freqs_hz[spectra.now[1].argmax(axis=1)].tolist() == [20, 20]
    assert (spectra.now / spectra.baseline)[0].max() < 2


def test_a_constant_lag_that_begins_with_the_cue_locks_that_pair_in_that_rhythm():
    samples_uv, cued = noise(SMALL), times_s() > CUE_S
    samples_uv[:, 0] += 20 * np.where(cued, tone(10), tone(9))
    samples_uv[:, 2] += 20 * np.where(cued, np.roll(tone(10), 3), tone(11.5))
    links = recent(ticks_of(samples_uv)).panel(Panel.PLV).values
    pair = links.pairs.index(("C3", "C4"))
    assert links.now[pair, 0] > 0.99 and links.baseline[pair, 0] < 0.1
    assert np.delete(links.now.ravel(), 2 * pair).max() < 0.8


@pytest.mark.parametrize("cue", ["rest", None])
def test_without_a_trial_of_movement_all_the_signal_is_the_baseline(cue):
    shown = recent(ticks_of(mu_halved_at_c3(), cue)).panel(Panel.ERD)
    assert shown.values.erd_db[-1, 0, 0] == pytest.approx(HALF_DB * CUE_S / END_S, abs=0.2)
    assert "all of the signal" in shown.note


@pytest.mark.parametrize("panel", RHYTHMS)
def test_a_panel_that_is_opened_late_shows_what_one_that_was_open_shows(panel):
    ticks, hops = ticks_of(noise(CAP)), recent([], CAP)
    for start in range(0, len(ticks), 7):
        hops.ticks.extend(ticks[start : start + 7])
        open_all_along = hops.panel(panel)
    assert open_all_along.values
    assert repr(open_all_along) == repr(recent(ticks, CAP).panel(panel))


@pytest.mark.parametrize("by_break", [False, True])
def test_a_break_or_a_brief_fault_is_a_gap_and_spoils_no_baseline(by_break):
    samples_uv = mu_halved_at_c3()
    samples_uv[4 * 160 :] += 20_000
    ticks = ticks_of(samples_uv)
    if by_break:
        ticks.insert(80, replace(ticks[79], samples_uv=np.empty((0, 3))))
    else:
        ticks[80] = changed(ticks[80], quality=(Quality.RAILED, Quality.GOOD, Quality.MAINS))
    course = recent(ticks).panel(Panel.ERD).values
    assert np.isnan(course.erd_db[np.abs(course.ago_s + 7.6).argmin()]).all()
    assert course.erd_db[-1] == pytest.approx(np.array([[HALF_DB, 0], [0, 0]]), abs=0.1)


@pytest.mark.parametrize(
    "fault",
    [
        {"without": ("C4",)},
        {"quality": tuple(Quality.NOISY if c == "C4" else Quality.GOOD for c in CAP)},
    ],
)
def test_an_excluded_or_noisy_channel_is_in_no_panel_and_no_reference(fault):
    samples_uv = mu_halved_at_c3(CAP)
    samples_uv[:, 2] += 1000 * tone(10) * (times_s() > CUE_S)
    ticks = ticks_of(samples_uv)
    hops = recent(ticks[:100], CAP)
    assert hops.panel(Panel.ERD).values.electrodes == ("C3", "C4")
    hops.ticks.extend(changed(tick, **fault) for tick in ticks[100:])
    mu, _ = hops.panel(Panel.SCALP).values.maps
    assert "C4" not in mu.electrodes and np.abs(mu.values[1:]).max() < 0.6
    assert "C4" not in {label for pair in hops.panel(Panel.PLV).values.pairs for label in pair}
    assert hops.panel(Panel.ERD).values.electrodes == ("C3", "F4")


@pytest.mark.parametrize(
    ("labels", "areas"),
    [
        (("Fz", "C4", "C3"), ("C3", "C4")),
        (("Cz", "F4", "CP4", "P3", "FC3"), ("FC3", "CP4")),
        (("E1", "E2", "E3"), ("E1", "E2")),
        (("Cz",), ("Cz",)),
    ],
)
def test_a_cap_without_c3_and_c4_shows_the_nearest_or_the_first(labels, areas):
    assert hand_areas(labels) == areas


@pytest.mark.parametrize("panel", RHYTHMS)
def test_channels_without_positions_have_every_panel(panel):
    labels = tuple(f"ECoG {n}" for n in range(20))
    assert recent(ticks_of(noise(labels)), labels).panel(panel).values


@pytest.mark.parametrize(
    ("labels", "rate_hz", "panel", "cause"),
    [(SMALL, 40, Panel.ERD, "40 Hz"), (("Cz",), 160, Panel.PLV, "electrodes")],
)
def test_a_panel_that_the_stream_cannot_fill_says_why(labels, rate_hz, panel, cause):
    shown = recent(ticks_of(noise(labels, rate_hz)), labels, rate_hz).panel(panel)
    assert shown.values is None and cause in shown.note
