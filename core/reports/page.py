"""A report as one HTML file that loads nothing from anywhere else."""

import re
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from rolandic.core.files import write_new
from rolandic.core.wording import counted

_FOLDERS = re.compile(
    r"""(?<![^\s"'(\[=:]) (?: [A-Za-z]:[\\/]+ | \\{2,} | ~?/ )  # The root of a path,
    (?: [^\s\\/:"] (?: (?!\.\ ) [^\n\\/:"] )* (?<!\s) [\\/]+ )+  # and folders, with any spaces.""",
    re.VERBOSE,
)


def write_page(template: str, path: Path, *, numbered: bool = False, **context: object) -> Path:
    """Fill in a template that extends `base.html`. Every value is escaped, so it stays text."""
    footer = f"Rolandic {version('rolandic')}, {datetime.now():%Y-%m-%d %H:%M}"
    html = _environment().get_template(template).render(footer=footer, **context)
    # A file name that the system could not decode holds surrogates, which UTF-8 refuses.
    return write_new(path, html.encode(errors="replace"), numbered=numbered)


def percent(share: float | None, digits: int = 0) -> str:
    return number(None if share is None else 100 * share, digits, "%")


def number(value: float | None, digits: int = 1, unit: str = "") -> str:
    """A missing value, None or NaN, is a dash."""
    if value is None or value != value:
        return "–"
    digits_shown = f"{value:z.{digits}f}".replace("-", "−")
    return f"{digits_shown}\N{NO-BREAK SPACE}{unit}".strip()


def figure(value: float | None) -> str:
    """Three digits, for a number of any size."""
    return "–" if value is None else f"{round(value, 10):z.3g}".replace("-", "−")


def answer(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def interval(shares: tuple[float, float]) -> str:
    return f"95 % interval {100 * shares[0]:.0f}–{percent(shares[1])}"


def p_value(p: float | None) -> str:
    return "<\N{NO-BREAK SPACE}0.001" if p is not None and p < 0.001 else number(p, 3)


def _without_folders(value: object) -> object:
    """A page is for mailing, and a path names the account and maybe other subjects."""
    if isinstance(value, Path):
        return value.name
    is_text = type(value) is str and not value.startswith("data:")  # Not markup, nor a picture.
    return _FOLDERS.sub("", str(value)) if is_text else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("rolandic.core.reports"),
        autoescape=True,
        finalize=_without_folders,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    formats = (percent, number, figure, answer, interval, p_value, counted)
    environment.filters.update({one.__name__: one for one in formats})
    return environment
