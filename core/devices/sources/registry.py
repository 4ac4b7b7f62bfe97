"""The source registry: what `source=` can name."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from rolandic.core.devices.sources.source import Source, SourceSettings
from rolandic.core.errors import InputError
from rolandic.core.hardware.profiles import is_profile, load_profile, resolve_overrides


@contextmanager
def _importing_filter_design() -> Iterator[None]:
    """Import `scipy.signal`, which is slow and which every run needs, while a device connects."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(import_module, "scipy.signal")
        yield


def _simulator(options: str, settings: SourceSettings, seed: int) -> Source:
    from rolandic.core.devices.simulator.source import open_simulator

    return open_simulator(options, settings, seed)


def _lsl(options: str, settings: SourceSettings, seed: int) -> Source:
    from rolandic.core.devices.sources.lsl import open_lsl

    with _importing_filter_design():
        return open_lsl(options, settings)


def _brainflow(options: str, settings: SourceSettings, seed: int) -> Source:
    from rolandic.core.devices.sources.board import open_board

    with _importing_filter_design():
        return open_board(options, settings)


SOURCES: dict[str, Callable[[str, SourceSettings, int], Source]] = {
    "sim": _simulator,
    "lsl": _lsl,
    "brainflow": _brainflow,
}
"""Each prefix, and what opens it, given the text after the colon, the settings and a seed."""


def open_source(settings: SourceSettings, seed: int) -> Source:
    if not settings.streams:
        return _open_signal(settings, seed)
    prefix = resolve_source(settings)[0]
    if prefix in SOURCES and prefix != "sim":
        from rolandic.core.devices.sources.lsl import open_with_streams

        return open_with_streams(lambda: _open_signal(settings, seed), settings.streams)
    source = _open_signal(settings, seed)
    source.warnings += (
        f"{settings.spec} has no clock to share, so the run does not record "
        f"{', '.join(settings.streams)}.",
    )
    return source


def _open_signal(settings: SourceSettings, seed: int) -> Source:
    prefix, options, settings = resolve_source(settings)
    if prefix in SOURCES:
        if settings.overrides.events:
            raise InputError("`events=` is for a recording. A live source takes `cues=`.")
        return SOURCES[prefix](options, settings, seed)
    path = _file(prefix, options, settings)
    from rolandic.core.devices.sources.file import FileSource
    from rolandic.core.io.readers import open_recording

    return FileSource(open_recording(path, resolve_overrides(settings.profile, settings.overrides)))


def check_source(settings: SourceSettings) -> None:
    """Validate the settings as far as is possible without touching a device."""
    prefix, _, settings = resolve_source(settings)
    resolve_overrides(settings.profile, settings.overrides)
    if prefix == "sim" or prefix not in SOURCES:
        open_source(settings, seed=0).close()


def _file(prefix: str, options: str, settings: SourceSettings) -> Path:
    path = Path(settings.spec)
    misspelt = len(prefix) > 1 and bool(options)  # One letter is a Windows drive.
    if not os.path.lexists(path) and (misspelt or not (path.suffix or len(path.parts) > 1)):
        raise InputError(
            f'There is no source "{settings.spec}". Give {", ".join(SOURCES)}, a file, '
            "or the name of a profile (`rolandic devices` lists them)."
        )
    return path


def is_lsl(settings: SourceSettings) -> bool:
    """Return whether a source, or the profile that it names, is an LSL stream."""
    return resolve_source(settings)[0] == "lsl"


def is_simulated(settings: SourceSettings) -> bool:
    """Return whether a source is simulated, without opening it."""
    prefix, options, _ = resolve_source(settings)
    board = options.partition(",")[0].strip().lower().replace("-board", "_board")
    return prefix == "sim" or (
        prefix == "brainflow" and board in ("synthetic", "synthetic_board", "-1")
    )


def resolve_source(settings: SourceSettings) -> tuple[str, str, SourceSettings]:
    """Return the prefix and the options. A profile as the source stands for its transport."""
    spec = settings.spec
    if spec.partition(":")[0].strip().lower() not in SOURCES and is_profile(spec):
        changes = {"spec": load_profile(spec).source, "profile": settings.profile or spec}
        settings = settings.model_copy(update=changes)
    prefix, _, options = settings.spec.partition(":")
    return prefix if prefix in SOURCES else prefix.strip().lower(), options, settings
