"""A report as one self-contained HTML file, and how it formats values."""

import re
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from rolandic.core.files import write_new
from rolandic.core.session.protocol import RHYTHM_MEASURES
from rolandic.core.session.settings import name_options
from rolandic.core.tasks.registry import recorded_task
from rolandic.core.wording import counted

_ACCURACIES = ("accuracy", "balanced_accuracy")
_FOLDERS = re.compile(
    r"""(?<![^\s"'(\[=:]) (?: [A-Za-z]:[\\/]+ | \\{2,} | ~?/ )  # The root of a path,
    (?: [^\s\\/:"] (?: (?!\.\ ) [^\n\\/:"] )* (?<!\s) [\\/]+ )+  # and folders, with any spaces.""",
    re.VERBOSE,
)


class ShownMeasure(NamedTuple):
    """A measure's title, with its unit, and the factor that brings a stored value into that."""

    title: str
    scale: int
    is_accuracy: bool

    @property
    def is_share(self) -> bool:
        return self.scale == 100

    @classmethod
    def of(cls, name: str, task: str) -> "ShownMeasure":
        """Use per cent for an accuracy, and wherever the task's own wording does."""
        spec = recorded_task(task)
        title = {**RHYTHM_MEASURES, **spec.metric_titles}.get(
            name, name.replace("_", " ").capitalize()
        )
        if name in _ACCURACIES or "%}" in spec.metric_words.get(name, ""):
            return cls(f"{title} (%)", 100, name in _ACCURACIES)
        return cls(title, 1, False)


def write_page(template: str, path: Path, *, numbered: bool = False, **context: object) -> Path:
    """Fill in a template that extends `base.html`. Every value is escaped, so it stays text."""
    footer = f"Rolandic {version('rolandic')}, {datetime.now():%Y-%m-%d %H:%M}"
    html = _environment().get_template(template).render(footer=footer, **context)
    # A file name that the system could not decode holds surrogates, which UTF-8 refuses.
    return write_new(path, html.encode(errors="replace"), numbered=numbered)


def fragment(template: str, **context: object) -> str:
    """Fill in part of a notebook's page, where settings keep their names as keywords."""
    return _environment().overlay(finalize=None).get_template(template).render(**context)


def percent(share: float | None, digits: int = 0) -> str:
    return number(None if share is None else 100 * share, digits, "%")


def number(value: float | None, digits: int = 1, unit: str = "") -> str:
    """A missing value, None or NaN, is a dash."""
    if value is None or value != value:
        return "–"
    digits_shown = f"{value:z.{digits}f}".replace("-", "−")
    return f"{digits_shown}\N{NO-BREAK SPACE}{unit}".strip()


def significant(value: float | None) -> str:
    """Format to three significant digits."""
    return "–" if value is None else f"{round(value, 10):z.3g}".replace("-", "−")


def answer(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def interval(shares: tuple[float, float]) -> str:
    return f"95 % interval {100 * shares[0]:.0f}–{percent(shares[1])}"


def p_value(p: float | None) -> str:
    return "<\N{NO-BREAK SPACE}0.001" if p is not None and p < 0.001 else number(p, 3)


def _for_page(value: object) -> object:
    """Name settings as options, and strip folders: a page may be mailed, and they name people."""
    if isinstance(value, Path):
        return value.name
    is_text = type(value) is str and not value.startswith("data:")  # Not markup, nor a picture.
    return _FOLDERS.sub("", name_options(str(value))) if is_text else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("rolandic.core.reports"),
        autoescape=True,
        finalize=_for_page,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    formats = (percent, number, significant, answer, interval, p_value, counted)
    environment.filters.update({one.__name__: one for one in formats})
    return environment
