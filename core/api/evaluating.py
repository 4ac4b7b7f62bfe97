"""Decoders side by side."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rolandic.core.api.files import Recordings, listed, opened, stream_overrides
from rolandic.core.api.overwriting import suggesting_overwrite, written
from rolandic.core.errors import InputError
from rolandic.core.evaluation import evaluation, replay_comparison
from rolandic.core.evaluation.evaluation import Evaluation
from rolandic.core.evaluation.recordings import Sources
from rolandic.core.evaluation.replay_comparison import ReplayComparison
from rolandic.core.evaluation.settings import parse_evaluation
from rolandic.core.io.readers import find_recordings
from rolandic.core.io.recording import Recording
from rolandic.core.record import settings_checked
from rolandic.core.session.settings import ReplaySettings
from rolandic.core.workers import Workers

_READING = ("profile", "rate_hz", "unit", "montage", "events")


@settings_checked()
@suggesting_overwrite()
def evaluate(
    files: Recordings,
    decoders: Mapping[str, Any] | Sequence[str] | str = "auto",
    *,
    out: str | Path | None = None,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    **settings: Any,
) -> Evaluation:
    """Play several decoders over many people's recordings, as `rolandic evaluate` does.

    `files` may map each subject to their files, recordings or MNE objects. With `out`, a page's
    file or a folder, the report and its tables are written.
    """
    overrides = stream_overrides(**{name: settings.pop(name, None) for name in _READING})
    how, candidates = parse_evaluation(decoders, settings)
    if isinstance(files, Mapping):
        subjects = {str(name): _sources(own) for name, own in files.items()}
    else:
        subjects = evaluation.find_subjects(_paths(files), how)
    if out is not None:
        from rolandic.core.reports.evaluation import page_path, write_evaluation_report

        if not overwrite:
            page_path(Path(out))  # Refused now, and not after the work.
    how = how.replace(overrides=overrides)
    done = evaluation.evaluate(subjects, candidates, how, Workers(jobs, scheduler))
    if out is None:
        return done
    return replace(done, report=written(partial(write_evaluation_report, done), out, overwrite))


def _paths(files: Recordings) -> list[Path]:
    given = listed(files)
    if not all(isinstance(one, str | os.PathLike) for one in given):
        raise InputError(
            'Give files or folders, or say whose each recording is, like {"S01": [raw_1, raw_2]}.'
        )
    return [Path(one) for one in given]


def _sources(given: Any) -> Sources:
    sources: list[Path | Recording] = []
    for one in given if isinstance(given, list | tuple) else [given]:
        if isinstance(one, str | os.PathLike):
            sources += [path.absolute() for path in find_recordings([Path(one)])]
        else:
            sources.append(opened(one))
    return tuple(sources)


@settings_checked()
def compare_replays(
    recording: str | Path,
    compared: Sequence[str | Path] | str | Path,
    *,
    calibration: Sequence[str | Path] | str | Path = (),
    **settings: Any,
) -> ReplayComparison:
    """Replay a recording with `settings`, and then with each of `compared` on the same trials."""
    asked = ReplaySettings(path=recording).with_values(settings)
    texts, paths = (
        [os.fspath(one) for one in ([given] if isinstance(given, str | Path) else given)]
        for given in (compared, calibration)
    )
    return replay_comparison.compare_replays(asked, texts, [Path(path) for path in paths])
