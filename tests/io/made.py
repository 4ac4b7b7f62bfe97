"""Small recordings written from their formats' descriptions, for the readers' tests."""

import struct

import numpy as np

from rolandic.core.io.readers import open_recording
from rolandic.core.signal.stream import StreamOverrides

LABELS = ("C3", "Cz", "C4")


def eeg(n_samples=1000, n_channels=3, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_samples, n_channels)).round(2)


def opened(path, **overrides):
    return open_recording(path, StreamOverrides(**overrides))


def signal_uv(recording):
    return recording.info.to_microvolts(recording.read(0, recording.n_samples).values)


def marks(recording):
    return [(marker.label, marker.row, marker.duration_s) for marker in recording.markers]


def gaps(recording):
    return [(row, getattr(fault, "n_samples", "break")) for row, fault in recording.faults]


def table(header, *columns, delimiter=","):
    lines = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def saved(folder, content, name="recording.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def bci2000(counts, codes, gains="0.5 0.5 0.5", offsets="10 0 -10", kind="int16", extra=""):
    """StimulusCode has 12 bits from bit 5, so that it crosses two borders between bytes."""
    version = "" if kind == "int16" else "BCI2000V= 1.1 "
    data_format = "" if kind == "int16" else f" DataFormat= {kind}"
    header = (
        f"{version}HeaderLen= ###### SourceCh= 3 StatevectorLen= 3{data_format}\n"
        "[ State Vector Definition ]\nRunning 1 1 0 0\nStimulusCode 12 0 0 5\n"
        "[ Parameter Definition ]\nSource int SamplingRate= 100Hz 256 1 % // rate\n"
        f"Source:Signal%20Properties floatlist SourceChGain= 3 {gains} 0.003 % % // gain\n"
        f"Source floatlist SourceChOffset= 3 {offsets} 0 % % // offset\n{extra}\n"
    ).replace("\n", "\r\n")
    rows = (
        row.astype(kind).tobytes() + (1 | int(code) << 5).to_bytes(3, "little")
        for row, code in zip(counts, codes, strict=True)
    )
    return header.replace("######", f"{len(header):6}").encode() + b"".join(rows)


def gdf(samples_uv, labels=LABELS):
    """Version 2, at 100 Hz in steps of 0.01 µV, with the Graz cues for left and right."""
    n_records, n = len(samples_uv) // 100, len(labels)
    fixed = struct.pack("<8s176xH50xq2IH2x", b"GDF 2.20", n + 1, n_records, 1, 1, n)
    fields = [("86x",), ("H", 4275), ("d", -300), ("d", 300), ("d", -30_000), ("d", 30_000)]
    fields += [("80x",), ("i", 100), ("i", 3), ("32x",)]
    channels = b"".join(label.encode().ljust(16) for label in labels)
    channels += b"".join(n * struct.pack(f"<{code}", *value) for code, *value in fields)
    records = (samples_uv * 100).round().astype("<i2").reshape(n_records, 100, n).swapaxes(1, 2)
    # Positions count from 1. Types, channels and lengths follow them.
    events = struct.pack("<BHxf2I2H2H2I", 3, 2, 100, 101, 551, 769, 770, 0, 0, 200, 300)
    return fixed + channels + records.tobytes() + events


class Xdf:
    """Writes what LabRecorder may and our own writer never does."""

    def __init__(self):
        self.content = b"XDF:"

    def chunk(self, tag, content):
        self.content += struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def stream(self, number, kind, rate_hz, n_channels=1, labels=(), form="float32", name="s"):
        channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>{rate_hz}</nominal_srate>"
            f"<channel_count>{len(labels) or n_channels}</channel_count><channel_format>{form}"
            f"</channel_format><desc><channels>{channels}</channels></desc></info>"
        )
        self.chunk(2, struct.pack("<I", number) + header.encode())

    def samples(self, number, values, stamps_s):
        """A stamp of None is left for the reader to deduce."""
        rows = [
            (b"\0" if stamp_s is None else struct.pack("<Bd", 8, stamp_s))
            + (
                bytes([1, len(row)]) + row.encode()
                if isinstance(row, str)
                else np.asarray(row, "<f4").tobytes()
            )
            for row, stamp_s in zip(values, stamps_s, strict=True)
        ]
        self.chunk(3, struct.pack("<IBI", number, 4, len(rows)) + b"".join(rows))

    def offset(self, number, time_s, offset_s):
        self.chunk(4, struct.pack("<Idd", number, time_s, offset_s))

    def save(self, folder, *streams):
        for number in streams:
            self.chunk(6, struct.pack("<I", number) + b"<info/>")
        return saved(folder, self.content, "recording.xdf")


def raw(samples_uv=None, labels=LABELS, types="eeg"):
    import mne

    samples_uv = eeg() if samples_uv is None else samples_uv
    made = mne.io.RawArray(
        samples_uv.T * 1e-6, mne.create_info(list(labels), 100, types), verbose=0
    )
    return made.set_annotations(mne.Annotations([1.0, 5.5], [2.0, 3.0], ["left", "right"]))


def edf(folder, signals=None, name="recording.edf"):
    import edfio

    signals = signals or [
        edfio.EdfSignal(column, 100, label=label, physical_dimension="uV")
        for column, label in zip(eeg().T, LABELS, strict=True)
    ]
    notes = [edfio.EdfAnnotation(1, 2, "left"), edfio.EdfAnnotation(5.5, 3, "right")]
    edfio.Edf(signals, annotations=notes).write(folder / name)
    return folder / name
