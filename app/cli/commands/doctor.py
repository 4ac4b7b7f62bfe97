"""`rolandic doctor`: whether this computer is ready, and how to mend it."""

from rolandic.app.cli import options
from rolandic.app.cli.terminal import show_result
from rolandic.core.errors import InputError


def doctor(data_dir: options.DataDir = None, as_json: options.Json = False) -> None:
    """Check liblsl, BrainFlow, Qt, fonts and the data folder, and say how to mend each."""
    from rolandic.core.rig.readiness import check_readiness

    found = check_readiness(data_dir, {"Qt": _qt, "fonts": _fonts})
    lines = (f"{'ok' if c.ok else 'PROBLEM':8}{c.name:13}{c.detail}" for c in found.checks)
    show_result(found.model_dump(mode="json"), "\n".join(lines), as_json=as_json)


def _qt() -> str:
    from rolandic.app.gui.probe import display_problem

    if problem := display_problem():
        raise InputError(problem)
    return "its platform plug-in loads, so a window can open"


def _fonts() -> str:
    from rolandic.app.gui.probe import count_fonts

    count = count_fonts()
    if count is None:
        raise InputError("They cannot be checked until Qt starts. Mend Qt first.")
    if not count:
        raise InputError(
            "Qt finds none, so windows would show no text. Install one "
            "(on Debian or Ubuntu: sudo apt install fonts-dejavu-core)."
        )
    return f"{count} families"
