"""Finding where the samples of a truncated file end.

After a power cut a file can have its new length but not its new content, and so end in zeros.
Intact files end in zeros too: padding, an idle marker channel, an amplifier switched off.
"""

from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

_BLOCK_BYTES = 1 << 16
_LONGEST_PADDING_S = 1.0
_COMPARED_RECORDS = 8
_SECTOR_BYTES = 512
"""Some programs pad an intact file to a multiple of this."""


class Truncation(Enum):
    """Why less than the whole of a file is read."""

    CUT = auto()
    ZEROS = auto()
    """Every channel ends in zeros, and nothing shows whether they were recorded."""

    def warning(self, path: Path, intact_s: float) -> str:
        if self is Truncation.CUT:
            return f"{path.name} is cut off. Its intact {intact_s:.1f} s were recovered."
        return (
            f"{path.name} ends in zeros on every channel, as padding or a power cut leaves them. "
            f"The {intact_s:.1f} s before them were read."
        )


def zeros_start(path: Path) -> int:
    """Return the offset from which a file holds only zeros: its size, if it ends otherwise."""
    end = path.stat().st_size
    with path.open("rb") as file:
        while end:
            start = file.seek(max(end - _BLOCK_BYTES, 0))
            if kept := len(file.read(end - start).rstrip(b"\0")):
                return start + kept
            end = start
    return 0


def text_ends_in_zeros(path: Path) -> bool:
    """Return whether a text ends in more zeros than a wide character and a terminator explain."""
    return path.stat().st_size - zeros_start(path) >= 8


@dataclass(frozen=True)
class RecordLayout:
    """Samples that are stored in records of one size, each with every channel in turn."""

    path: Path
    header_bytes: int
    record_bytes: int
    channel_bytes: int
    """What one signal channel takes of a record."""
    record_samples: int = 1
    n_stated: int | None = None
    """The number of records that the header gives."""
    annotation_bytes: int = 0
    """Those at the end of each record, which are text padded with zeros."""

    def intact(self, rate_hz: float) -> tuple[int, Truncation | None]:
        """Return how many samples to read, and why if that is not all."""
        size = self.path.stat().st_size - self.header_bytes
        n_records, spare_bytes = divmod(size, self.record_bytes)
        before_zeros = max(zeros_start(self.path) - self.header_bytes, 0)
        n_whole, part_bytes = divmod(before_zeros, self.record_bytes)
        if part_bytes > self._sample_bytes and n_whole < n_records:
            n_whole, part_bytes = n_whole + 1, 0
        # A count that is lower than the records there are was never brought up to date.
        n_stated = self.n_stated if self.n_stated and self.n_stated >= n_whole else None
        is_cut = n_records < n_stated if n_stated else spare_bytes > 0
        n_records = min(n_records, n_stated or n_records)
        n_zero = n_records - n_whole - (part_bytes > 0)
        if n_whole < n_records and not is_cut:
            used_bytes = self._fewest_bytes_used(n_whole)
            # A signal stops on all channels at once, but a write stops within a record.
            stops_within = 0 < part_bytes < used_bytes - 2 * self.channel_bytes
            is_too_long = size >= n_records * self.record_bytes + _SECTOR_BYTES
            lost_annotation = used_bytes > self._sample_bytes
            is_cut = lost_annotation or stops_within + is_too_long + (n_zero > 0) >= 2
        if is_cut:
            return n_whole * self.record_samples, Truncation.CUT
        if n_whole and n_zero * self.record_samples > _LONGEST_PADDING_S * rate_hz:
            return n_whole * self.record_samples, Truncation.ZEROS
        return n_records * self.record_samples, None

    @property
    def _sample_bytes(self) -> int:
        return self.record_bytes - self.annotation_bytes

    def _fewest_bytes_used(self, record: int) -> int:
        """Return how early, at most, the zeros begin in the few records before this one."""
        count = min(record, _COMPARED_RECORDS)
        with self.path.open("rb") as file:
            file.seek(self.header_bytes + (record - count) * self.record_bytes)
            used = [len(file.read(self.record_bytes).rstrip(b"\0")) for _ in range(count)]
        return min(used, default=self._sample_bytes)
