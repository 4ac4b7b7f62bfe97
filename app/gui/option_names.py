"""The core's messages name command-line options. The console shows its own fields instead."""

import re

FIELDS = {
    "--channels": "Channels",
    "--classes": "Markers",
    "--cues": "Cues",
    "--decoder": "Decoder",
    "--false-per-minute": "False closures per minute",
    "--interval": "Interval",
    "--mode": "Feedback mode",
    "--model": "Model",
    "--montage": "Channel labels",
    "--output": "Outputs",
    "--port": "Port",
    "--prior": "Prior",
    "--profile": "Profile",
    "--protocol": "Protocol",
    "--rate": "Rate",
    "--side": "Hand shown",
    "--source": "Source",
    "--subject": "Subject",
    "--targets": "Targets",
    "--threshold": "Threshold",
    "--unit": "Unit",
    "--verify": "Verify",
}
_OPTION = re.compile(
    r"""
    `[^`]*` | "[^"]*"                          # A command to type, or the user's own text.
    | (?<!\S) (?P<option>--[a-z][a-z-]*)
      (?: [ ] (?P<value> prior\b | none\b | auto\b | lsl\b | \S*[=,:/\\]\S*\w )
        | [ ][A-Z]{2,}\b )?                    # A placeholder, such as FILE.
    """,
    re.VERBOSE,
)


def name_fields(message: str) -> str:
    """Return `message` with each option, such as --rate, replaced by its field: “Rate”."""
    return _OPTION.sub(_field, message)


def _field(found: re.Match[str]) -> str:
    option, value = found["option"], found["value"]
    if not option:
        return found[0]
    if option not in FIELDS:
        words = " ".join(filter(None, [option[2:].replace("-", " "), value]))
        return f"“{words}” (command line only)"
    # The one option both names markers, as T1=left, and lists the classes to calibrate on.
    field = "Classes" if option == "--classes" and value and "=" not in value else FIELDS[option]
    return f"“{field}: {value}”" if value else f"“{field}”"
