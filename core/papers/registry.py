"""Every reproduction, by its name."""

from rolandic.core.errors import InputError
from rolandic.core.papers.amplitude_phase_coherence import AmplitudePhaseCoherence
from rolandic.core.papers.high_gamma import HighGamma
from rolandic.core.papers.phase_interval import PhaseInterval
from rolandic.core.papers.phase_locking_factor import PhaseLockingFactor
from rolandic.core.papers.reproduction import Reproduction
from rolandic.core.papers.zero_phase import ZeroPhase

REPRODUCTIONS: dict[str, Reproduction] = {
    reproduction.name: reproduction
    for reproduction in (
        AmplitudePhaseCoherence(),
        ZeroPhase(),
        PhaseInterval(),
        HighGamma(),
        PhaseLockingFactor(),
    )
}


def find_reproduction(name: str) -> Reproduction:
    """Return the reproduction with its paper's settings."""
    if name not in REPRODUCTIONS:
        raise InputError(f'There is no reproduction "{name}". Use {", ".join(REPRODUCTIONS)}.')
    return REPRODUCTIONS[name]
