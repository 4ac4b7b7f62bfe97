"""Reading one of Rolandic's own recordings: its signal, its input log and what it showed."""

import json
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from rolandic.core.decoding.classes import class_positions
from rolandic.core.errors import InputError
from rolandic.core.io import migrations
from rolandic.core.io.recording import Recording
from rolandic.core.io.run_file import run_log
from rolandic.core.io.run_file.run_log import Entry, Event, RunEnded, RunHeader, TrialEnded
from rolandic.core.io.xdf_reader import XdfFile, XdfStream
from rolandic.core.masking import unmasked
from rolandic.core.record import first_problem
from rolandic.core.signal.arrays import FloatArray
from rolandic.core.signal.inputs import Break, Chunk, Gap
from rolandic.core.tasks.frame import Trial

FORMAT = "Rolandic XDF"
_FRAMES_AT_ONCE = 4096
_OWN_STREAMS = 5


def is_run(xdf: XdfFile) -> bool:
    return any(stream.type == run_log.LOG_TYPE for stream in xdf.streams)


def open_run(path: Path) -> "RunFile":
    return RunFile(XdfFile(Path(path)))


class RunFile:
    """A run as it was recorded. One that was cut short gives its intact part."""

    def __init__(self, xdf: XdfFile) -> None:
        self.path = xdf.path
        self._xdf = xdf
        if not is_run(xdf):
            raise InputError(f"{self.path} was not recorded by Rolandic. Give one of its runs.")
        self._signal = self._stream(run_log.SIGNAL_TYPE)
        self.header = self._read_header()

    @cached_property
    def entries(self) -> tuple[Entry, ...]:
        """The log, up to the last sample, without its checksums and retrained models."""
        return tuple(e for e in self.log() if e.event.kind not in ("checksum", "model"))

    @property
    def trials(self) -> tuple[Trial, ...]:
        return tuple(e.event.trial for e in self.entries if isinstance(e.event, TrialEnded))

    @property
    def decoded_trials(self) -> tuple[Trial, ...]:
        """The decoder's own results, which in a sham run are not those that were shown."""
        ended = (e.event for e in self.entries if isinstance(e.event, TrialEnded))
        return tuple(event.decoded or event.trial for event in ended)

    @property
    def is_earlier_format(self) -> bool:
        """It was recorded under other rules, so a replay takes the decisions from its log."""
        return self.header.version < run_log.VERSION

    @property
    def metrics(self) -> dict[str, float]:
        """The task's metrics of what was shown or, in a transfer run, would have been."""
        stored = self.ending.metrics if self.ending else {}
        return self._migrated(stored, in_frames=self.header.setup.task.feedback)

    @property
    def decoded_metrics(self) -> dict[str, float]:
        """The task's metrics of the subject's own signal, which a sham run does not show."""
        if not self.ending or self.ending.decoded_metrics is None:
            return self.metrics
        return self._migrated(self.ending.decoded_metrics, in_frames=False)

    @property
    def decoded_columns(self) -> slice:
        """Where a frame holds the decoder's own control."""
        stop = run_log.Column.CONTROL + self.n_axes * (1 + self.header.has_decoded_columns)
        return slice(stop - self.n_axes, stop)

    @property
    def n_axes(self) -> int:
        return int(class_positions(self.header.setup.task.classes).shape[1])

    @property
    def ending(self) -> RunEnded | None:
        """None if the run was killed or the file is cut."""
        return next((e.event for e in self.entries if isinstance(e.event, RunEnded)), None)

    @cached_property
    def recording(self) -> Recording:
        info, n_samples = self.header.info, self._signal.n_samples
        if n_samples and self._read(0, 1).values.shape[1] != len(info.channels):
            raise self._damaged("its signal does not have the channels that its header names")
        markers = [m for e in self.entries for m in run_log.markers_of(e, self.header)]
        warnings = tuple(self._xdf.warnings)
        if not warnings and not self.ending:
            warnings = (
                f"{self.path.name} was not closed, as after a crash. "
                f"Its first {n_samples / info.rate_hz:.1f} s are intact.",
            )
        return Recording(
            path=self.path,
            format=FORMAT,
            info=info,
            n_samples=n_samples,
            read=self._read,
            markers=tuple(sorted(markers, key=lambda marker: marker.row)),
            faults=tuple(
                (e.row, e.event) for e in self.entries if isinstance(e.event, Gap | Break)
            ),
            warnings=warnings,
        )

    def events(self) -> Iterator[Chunk | Event]:
        """Yield the samples and everything in the log, in the order that they happened."""
        row = 0
        for entry in self.log():
            yield from self.recording.chunks(row, entry.row)
            yield entry.event
            row = max(row, entry.row)
        yield from self.recording.chunks(row)

    def frame_rows(self) -> Iterator[FloatArray]:
        """Yield each frame, with the columns of `run_log.Column`."""
        stream = self._stream(run_log.FRAMES_TYPE)
        for start in range(0, stream.n_samples, _FRAMES_AT_ONCE):
            values, _ = stream.read(start, min(start + _FRAMES_AT_ONCE, stream.n_samples))
            yield from np.asarray(values, np.float64)

    def frames(self) -> FloatArray:
        """Return (frames, columns of `run_log.Column`), as they were shown."""
        shown = run_log.Column.CONTROL + self.n_axes
        return self._table(run_log.FRAMES_TYPE, shown)[:, :shown]

    def decoded_control(self) -> FloatArray:
        """Return (frames, axes) of the decoder's own control."""
        return self._table(run_log.FRAMES_TYPE, self.decoded_columns.stop)[:, self.decoded_columns]

    def goals(self) -> FloatArray | None:
        """Return (frames, x and y) of a target that moves, if the task has one."""
        moves = any(target.moves for target in self.header.targets)
        return self._table(run_log.FRAMES_TYPE, 2)[:, -2:] if moves else None

    def drawn(self) -> FloatArray:
        """Return (painted hops, 2): the hop, and the ms from its last sample to the screen."""
        return self._table(run_log.DRAWN_TYPE, 2)

    @property
    def other_streams(self) -> list[XdfStream]:
        """Those that the header's `other_streams` describe."""
        return self._xdf.streams[_OWN_STREAMS:][: len(self.header.other_streams)]

    def other_stream(self, index: int) -> Chunk:
        """Return all of one of the header's `other_streams`, stamped on the signal's clock."""
        stream = self.other_streams[index]
        values, stamps_s = stream.read(0, stream.n_samples)
        if stream.clock_offsets:
            # Each offset holds for the samples that follow it in the file.
            places, _, offsets_s = np.array(stream.clock_offsets).T
            stamps_s += offsets_s[np.maximum(np.searchsorted(places, stream.places()) - 1, 0)]
        return Chunk(values, stamps_s, stream=index)

    def _migrated(self, metrics: dict[str, float], *, in_frames: bool) -> dict[str, float]:
        if not (self.is_earlier_format and migrations.has_outdated_metrics(self.header, metrics)):
            return metrics
        frames = self.frames() if in_frames else None
        return migrations.migrate_hand_metrics(self.header, metrics, frames, self.trials)

    def _table(self, stream_type: str, least_columns: int) -> FloatArray:
        stream = self._stream(stream_type)
        if not stream.n_samples:
            return np.empty((0, least_columns))
        return np.asarray(stream.read(0, stream.n_samples)[0], np.float64)

    def _read(self, start: int, stop: int) -> Chunk:
        return Chunk(*self._signal.read(start, stop))

    def _stream(self, stream_type: str) -> XdfStream:
        for stream in self._xdf.streams:
            if stream.type == stream_type:
                return stream
        raise self._damaged("it ends before its first sample")

    def _read_header(self) -> RunHeader:
        _, text = next(self._stream(run_log.LOG_TYPE).strings(), (0.0, None))
        if text is None:
            raise self._damaged("it ends before its first sample")
        try:
            text = unmasked(text)
            stored = json.loads(text)
            if stored["version"] < run_log.VERSION:
                return RunHeader.model_validate(migrations.migrate_header(stored))
            if stored["version"] > run_log.VERSION:
                raise InputError(
                    f"{self.path} was recorded by a newer Rolandic. Upgrade this one to open it."
                )
            return RunHeader.model_validate_json(text)
        except ValidationError as error:
            raise self._damaged(f"its header is wrong ({first_problem(error)})") from error
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise self._damaged("its header cannot be read") from error

    def log(self) -> Iterator[Entry]:
        """Yield the whole log, up to the last sample."""
        for _, text in islice(self._stream(run_log.LOG_TYPE).strings(), 1, None):
            try:
                if self.is_earlier_format:
                    entry = Entry.model_validate(migrations.migrate_entry(json.loads(text)))
                else:
                    entry = Entry.model_validate_json(unmasked(text))
            except ValidationError as error:
                raise self._damaged(f"its log is wrong ({first_problem(error)})") from error
            except (ValueError, KeyError, TypeError, RecursionError) as error:
                raise self._damaged("its log cannot be read") from error
            if entry.row > self._signal.n_samples:
                return
            yield entry

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self.path} is damaged: {how}. Use another copy of it.")
