"""The five papers by name: each one's analysis, claims and published results."""

from typing import NamedTuple

from rolandic.core.errors import InputError
from rolandic.core.papers.amplitude_phase_coherence import AmplitudePhaseCoherence
from rolandic.core.papers.high_gamma import HighGamma
from rolandic.core.papers.phase_interval import PhaseInterval
from rolandic.core.papers.phase_locking_factor import PhaseLockingFactor
from rolandic.core.papers.reproduction import Movement, Reproduction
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


class PaperClaim(NamedTuple):
    """A paper's claim that in `measure` the best of `higher` exceeds `lower`; or its denial."""

    text: str
    measure: str
    higher: tuple[str, ...] = ()
    """With none, the claim is that the measure's mean is above chance."""
    lower: str = ""
    denied: bool = False
    movement: Movement | None = None
    effect: str = ""
    """If given, the claim is only that the measure's ANOVA has this effect."""


class Paper(NamedTuple):
    """A paper's question, data, claims and published results."""

    question: str
    authors: str
    data: str
    finding: str
    claims: tuple[PaperClaim, ...]
    results: dict[str, float]
    """The means over its subjects, where it gives numbers."""
    executed: dict[str, float] | None = None

    def published(self, movement: Movement) -> dict[str, float]:
        return self.executed if movement == "execution" and self.executed else self.results


PAPERS = {
    "amplitude-phase-coherence": Paper(
        "Do phase or coherence add to amplitude?",
        "Krusienski, McFarland and Wolpaw 2012",
        "7 trained users, 256 trials a session; one session trains and three test",
        "FFT amplitude alone is as good as any combination, PLV alone has a lower r², and phase "
        "differences are near zero. It gives its means only as bars; online, its users hit 79 %.",
        (
            PaperClaim(
                "No combination has a higher r² than FFT alone",
                "r2",
                ("fft_plv", "fft_coherence", "plv_coherence", "fft_plv_coherence"),
                "fft",
                denied=True,
            ),
            PaperClaim("FFT has a higher r² than PLV", "r2", ("fft",), "plv"),
            PaperClaim("Phase differences gather at zero (mean cosine)", "phase_difference_cosine"),
        ),
        {},
    ),
    "zero-phase": Paper(
        "Does phase locking add to power, even after a Laplacian?",
        "Jian, Chen and McFarland 2017",
        "18 users of a cursor, about 200 trials each",
        "PLV adds to power on monopolar data. A Laplacian folds it into power, and the bipolar "
        "pair does as well with two electrodes. Derivation × feature: F(1.25, 21.29) = 19.9.",
        (
            PaperClaim("Derivation and feature interact", "r2", effect="derivation × feature"),
            PaperClaim("Monopolar PLV adds to power (adjusted r²)", "monopolar_plv_gain"),
            PaperClaim("Laplacian PLV adds nothing to power", "laplacian_plv_gain", denied=True),
            PaperClaim(
                "A Laplacian lowers the r² of PLV", "r2", ("monopolar plv",), "laplacian plv"
            ),
            PaperClaim(
                "A Laplacian raises the r² of power", "power r2", ("laplacian",), "monopolar"
            ),
            PaperClaim("The bipolar pair raises it too", "power r2", ("bipolar",), "monopolar"),
            PaperClaim(
                "The Laplacian is no better than the bipolar pair",
                "power r2",
                ("laplacian",),
                "bipolar",
                denied=True,
            ),
        ),
        {
            "monopolar_bp": 0.097,
            "monopolar_plv": 0.124,
            "monopolar_combined": 0.195,
            "laplacian_bp": 0.214,
            "laplacian_plv": 0.044,
            "laplacian_combined": 0.224,
        },
    ),
    "phase-interval": Paper(
        "Does the phase interval value classify as well as CSP?",
        "Li and Zhang",
        "6 subjects, 62 channels; 80 trials train and 120 to 180 test",
        "PIV is as accurate as CSP, and more accurate than wavelet power or PLV.",
        (
            PaperClaim("PIV is more accurate than PLV", "accuracy", ("piv",), "plv"),
            PaperClaim("PIV is more accurate than power", "accuracy", ("piv",), "power"),
            PaperClaim(
                "CSP is no more accurate than PIV", "accuracy", ("csp",), "piv", denied=True
            ),
        ),
        {
            "piv_accuracy": 0.694,
            "csp_accuracy": 0.691,
            "power_accuracy": 0.621,
            "plv_accuracy": 0.536,
        },
    ),
    "high-gamma": Paper(
        "Which band tells movement from rest?",
        "Gruenwald and others 2017",
        "2 patients, 60 ECoG channels, 160 to 296 trials of fist and rest",
        "For imagery the low band wins by about 20 points. For executed movement the high band "
        "wins: in its example, over 90 % against about 75 %.",
        (
            PaperClaim(
                "The low band wins for imagery", "accuracy", ("low",), "high", movement="imagery"
            ),
            PaperClaim(
                "The high band wins for execution",
                "accuracy",
                ("high",),
                "low",
                movement="execution",
            ),
        ),
        {},
    ),
    "phase-locking-factor": Paper(
        "Does phase locking tell motor tasks apart better than power?",
        "Carreiras, de Almeida and Sanches 2012",
        "6 subjects, seven classes",
        "The phase-locking factor is more accurate than band power. It leaves out one example at "
        "a time; if that is a window, as it seems, its overlapping neighbours leak into training.",
        (
            PaperClaim("PLF beats power with whole trials left out", "accuracy", ("plf",), "power"),
            PaperClaim(
                "PLF beats power in the score that leaks", "leaky_accuracy", ("plf",), "power"
            ),
        ),
        {"plf_leaky_accuracy": 0.8634, "power_leaky_accuracy": 0.7186},
        {"plf_leaky_accuracy": 0.8658, "power_leaky_accuracy": 0.6867},
    ),
}
