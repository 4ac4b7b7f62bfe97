"""What the reader and the writer of XDF 1.0 agree on."""

from dataclasses import dataclass
from enum import IntEnum

MAGIC = b"XDF:"
BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
"""The content of a boundary chunk, by which a reader finds its place after damage."""
STRING = "string"
DTYPES = {
    "float32": "<f4",
    "double64": "<f8",
    "int8": "<i1",
    "int16": "<i2",
    "int32": "<i4",
    "int64": "<i8",
}


class ChunkTag(IntEnum):
    """The kind of an XDF chunk."""

    FILE_HEADER = 1
    STREAM_HEADER = 2
    SAMPLES = 3
    CLOCK_OFFSET = 4
    BOUNDARY = 5
    STREAM_FOOTER = 6


@dataclass(frozen=True, slots=True)
class XdfChannel:
    """One channel, as a stream's header describes it."""

    label: str
    type: str = ""
    unit: str = ""
