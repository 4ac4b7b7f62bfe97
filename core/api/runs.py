"""Sessions, runs and replays, with no window."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from rolandic.core.acquisition.source import SourceSettings
from rolandic.core.api.files import Montage, as_path, as_text, opened, stream_overrides
from rolandic.core.decoders.model import Model
from rolandic.core.errors import InputError, RunError
from rolandic.core.plugins import load_plugins
from rolandic.core.record import settings_checked
from rolandic.core.recordings.recording import Recording
from rolandic.core.recordings.run_file.summary import Summary
from rolandic.core.runs.commands import Quit
from rolandic.core.runs.link import Link, stopping_on_signals
from rolandic.core.runs.plan import ReplayPlan, RunPlan
from rolandic.core.runs.replay.player import run_replay
from rolandic.core.runs.updates import Tick, Update
from rolandic.core.sessions import session as sessions
from rolandic.core.sessions.requests import plan_run
from rolandic.core.tasks.frame import Frame
from rolandic.core.tasks.shipped import free
from rolandic.core.wake_lock import WakeLock

_OF_SESSION = (
    *("profile", "port", "cues", "streams", "rate_hz", "unit", "montage"),
    *("subject", "data_dir", "protocol", "seed", "speed", "on_frame"),
)


class Session:
    """One subject's runs on a source that stays open. Each goes on from what the last has learnt.

    `on_frame` is called within each hop, so it must be quick.
    """

    @settings_checked()
    def __init__(
        self,
        source: str | Path | None = None,
        *,
        profile: str | None = None,
        port: str | None = None,
        cues: str | None = None,
        streams: Sequence[str] | None = None,
        rate_hz: float | None = None,
        unit: str | None = None,
        montage: Montage | None = None,
        subject: str | None = None,
        data_dir: str | Path | None = None,
        protocol: str | Path | None = None,
        seed: int | None = None,
        speed: float | None = None,
        on_frame: Callable[[Frame], None] | None = None,
    ) -> None:
        load_plugins()
        overrides = stream_overrides(None, rate_hz, unit, montage)
        self._source = SourceSettings.of_given(
            spec=as_text(source),
            profile=profile,
            port=port,
            cues=cues,
            streams=streams,
            overrides=overrides,
        )
        self._protocol = as_path(protocol)
        self._shared = {"subject": subject, "data_dir": data_dir, "seed": seed, "speed": speed}
        self._session = sessions.Session(frame_link(on_frame))
        self._last: RunPlan | None = None
        self._busy = threading.RLock()
        self._running = self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @settings_checked()
    def run(
        self,
        task: str = "cursor",
        *,
        model: Model | str | Path | None = None,
        prior: str | Path | None = None,
        classes: str | None = None,
        duration_s: float | None = None,
        adapt: bool | str | None = None,
        without: Sequence[str] = (),
        outputs: Sequence[str] = (),
        arm: bool = False,
        out: str | Path | None = None,
        **settings: Any,
    ) -> Summary:
        """Run and record a task until it ends, or Ctrl-C stops it and the session.

        `settings` are `trials`, `gain`, times such as `cue_s`, and the task's own, like `targets`.
        """
        self._last = self._plan(
            task,
            settings,
            model=_named(model),
            prior=as_text(prior),
            classes=classes,
            duration_s=duration_s,
            adapt=adapt,
            without=without,
            outputs=outputs or None,
            armed=arm,
            out=out,
        )
        with self._in_use():
            summary = self._session.run(self._last).summary
        if summary.failure:
            raise RunError(summary.failure)
        return summary

    @settings_checked()
    def take_break(self, duration_s: float) -> None:
        """Let this much time pass, and record nothing."""
        with self._in_use():
            self._session.take_break(self._last or self._plan(free.TASK.name, {}), duration_s)

    def close(self) -> None:
        """End and save a run that is going on, and release the source. Any thread may call it."""
        self._closed = True
        self._session.link.send(Quit())
        with self._busy:
            if not self._running:  # Or this is `on_frame`, and the run has yet to end.
                self._session.close()

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        with self._busy, stopping_in_good_order(self._session.link, self.close):
            if self._closed:
                raise InputError("The session is closed. Open a new one.")
            self._running, awake = True, WakeLock()
            try:
                yield
            finally:
                awake.release()
                self._running = False
                if self._closed:
                    self._session.close()

    def _plan(self, task: str, settings: Mapping[str, Any], **given: Any) -> RunPlan:
        return plan_run(task, settings, self._source, self._protocol, **self._shared, **given)


@contextmanager
def stopping_in_good_order(link: Link, close: Callable[[], None] = lambda: None) -> Iterator[None]:
    try:
        with stopping_on_signals(link):
            yield
    finally:
        if link.signalled and link.signalled != signal.SIGINT:
            close()
            signal.raise_signal(link.signalled)  # The run is saved, so the program can end.


def run(source: str | Path | None = None, *, task: str = "cursor", **keywords: Any) -> Summary:
    """Do one run in a session of its own, with the keywords of `Session` and of `Session.run`."""
    of_session = {name: keywords.pop(name) for name in _OF_SESSION if name in keywords}
    with Session(source, **of_session) as session:
        return session.run(task, **keywords)


@settings_checked()
def replay(
    recording: Recording | str | Path,
    *,
    model: Model | str | Path | None = None,
    prior: str | Path | None = None,
    classes: str | None = None,
    adapt: bool | str = True,
    verify: bool = False,
    interval_s: tuple[float, float | None] = (0.5, None),
    without: Sequence[str] = (),
    outputs: Sequence[str] = (),
    arm: bool = False,
    speed: float | None = None,
    subject: str | None = None,
    data_dir: str | Path | None = None,
    task: str | None = None,
    on_frame: Callable[[Frame], None] | None = None,
    **options: Any,
) -> Summary:
    """Play a recording through the engine. `options` are the task's own, such as `threshold`."""
    source = opened(recording)
    plan = ReplayPlan(
        path=source.path,
        model=_named(model),
        prior=as_text(prior),
        classes=classes,
        adapt=adapt,
        verify=verify,
        interval_s=interval_s,
        without=without,
        outputs=outputs,
        armed=arm,
        speed=speed,
        subject=subject,
        data_dir=data_dir,
        task=task,
        options=options,
    )
    load_plugins()
    return run_replay(plan, frame_link(on_frame), source)


def _named(model: Model | str | Path | None) -> Model | str | None:
    return str(model) if isinstance(model, Path) else model


def frame_link(on_frame: Callable[[Frame], None] | None) -> Link:
    def watch(update: Update) -> None:
        if on_frame and isinstance(update, Tick):
            frame = update.frame  # The recorder has yet to write its control.
            on_frame(
                frame if frame.control is None else replace(frame, control=frame.control.copy())
            )

    return Link(watch)
