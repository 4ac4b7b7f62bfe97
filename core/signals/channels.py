"""Electrode names of the 10-10 system, however a program spelt them."""

import re

_ELECTRODE = re.compile(
    r"(N|FP|AF|AFP|AFF|F|FFC|FFT|FC|FT|FCC|FTT|C|T|CCP|TTP|CP|TP|CPP|TPP|P|PPO|PO|POO|O|OI|I|A|M)"
    r"((?:10|[1-9])H?|Z)"
)
_PREFIX = re.compile(r"^(EEG|RAW)[\s_:-]+")
_REFERENCE = re.compile(r"[\s_:-]+(REF|LE|AVG|AV|CAR|A1|A2|M1|M2|A1A2)$")
_OLD_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}


def electrode_name(label: str) -> str | None:
    """Return the standard name of `label` (`Fc5.`, `EEG C3-REF`, `T3`), or None if it has none."""
    bare = _REFERENCE.sub("", _PREFIX.sub("", label.strip().upper().rstrip(". ")))
    match = _ELECTRODE.fullmatch(_OLD_NAMES.get(bare, bare))
    return match[1].replace("FP", "Fp") + match[2].lower() if match else None


def normalise_label(label: str) -> str:
    """Return the standard name of `label`, or else the label itself."""
    return electrode_name(label) or label.strip()
