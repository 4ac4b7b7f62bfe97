"""Every study, by its name."""

from rolandic.core.errors import InputError
from rolandic.core.studies.amplitude_phase_coherence import AmplitudePhaseCoherence
from rolandic.core.studies.high_gamma import HighGamma
from rolandic.core.studies.phase_interval import PhaseInterval
from rolandic.core.studies.phase_locking_factor import PhaseLockingFactor
from rolandic.core.studies.study import Study
from rolandic.core.studies.zero_phase import ZeroPhase

STUDIES: dict[str, Study] = {
    study.name: study
    for study in (
        AmplitudePhaseCoherence(),
        ZeroPhase(),
        PhaseInterval(),
        HighGamma(),
        PhaseLockingFactor(),
    )
}


def find_study(name: str) -> Study:
    """Return the study with its paper's settings."""
    if name not in STUDIES:
        raise InputError(f'There is no study "{name}". Use {", ".join(STUDIES)}.')
    return STUDIES[name]
