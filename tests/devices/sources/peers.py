"""The other end of a live source: an LSL sender, and an OpenBCI board on a pseudo-terminal."""

import os
import re
import select
import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pylsl

from rolandic.core.signal.inputs import Chunk
from tests.waiting import wait_for

UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)
_COMMAND = re.compile(r"x.{7}X|z.{3}Z|[/~].|[^xz/~]")


def unique_name():
    return f"amp-{uuid.uuid4().hex[:8]}"


def eeg(n_samples, n_channels=3, seed=0):
    return np.random.default_rng(seed).normal(0, 20, (n_samples, n_channels)).astype(np.float32)


def signal_outlet(name, labels=("C3", "Cz", "C4"), rate_hz=250, *, unit="microvolts", **options):
    options = {"type": "EEG", "channel_format": "float32", "source_id": name} | options
    info = pylsl.StreamInfo(name, channel_count=len(labels), nominal_srate=rate_hz, **options)
    if any(labels):
        info.set_channel_labels(list(labels))
        info.set_channel_units([unit] * len(labels))
    return pylsl.StreamOutlet(info)


def marker_outlet(name, channel_format="string", rate_hz=0):
    return pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, rate_hz, channel_format, name))


def send(outlet, values, first_s=None, rate_hz=250):
    first_s = pylsl.local_clock() if first_s is None else first_s
    outlet.push_chunk(values, (first_s + np.arange(len(values)) / rate_hz).tolist())
    return first_s + len(values) / rate_hz


def once_heard(outlet, send):
    """Call `send` in a thread as soon as someone listens, as a polite sender does."""
    thread = threading.Thread(target=lambda: outlet.wait_for_consumers(60) and send(), daemon=True)
    thread.start()
    return thread


@contextmanager
def played_live(recording, *, speed=1, gain=1, name=None):
    """Send a recording's signal as an amplifier would, and yield the `--source` that reads it."""
    info, name, over = recording.info, name or unique_name(), threading.Event()
    signal_uv = gain * info.to_microvolts(recording.read(0, recording.n_samples).values)
    outlet = signal_outlet(name, info.signal_labels, info.rate_hz)

    def play():
        while not (outlet.wait_for_consumers(0.05) or over.is_set()):
            pass
        start_s, sent = pylsl.local_clock(), 0
        while not over.wait(0.01):
            due = int((pylsl.local_clock() - start_s) * speed * info.rate_hz)
            if len(rows := signal_uv[sent:due]):
                send(outlet, rows.astype(np.float32), start_s + sent / info.rate_hz, info.rate_hz)
            sent = due

    thread = threading.Thread(target=play)
    thread.start()
    try:
        yield f"lsl:name={name}"
    finally:
        over.set()
        thread.join()


class Log:
    """All that a source has delivered."""

    def __init__(self, source):
        self.source = source
        self.inputs = []

    def until(self, condition):
        def read():
            self.inputs += self.source.read(0.05)
            return condition()

        wait_for(read)
        return self

    def until_rows(self, count):
        return self.until(lambda: self.rows >= count)

    def of(self, kind):
        return [item for item in self.inputs if isinstance(item, kind)]

    def placed(self, kind):
        """Return each input of this kind with the row that follows it."""
        sizes = [len(item.values) if isinstance(item, Chunk) else 0 for item in self.inputs]
        rows = np.cumsum(sizes).tolist()
        return [(row, i) for row, i in zip(rows, self.inputs, strict=True) if isinstance(i, kind)]

    @property
    def rows(self):
        return sum(len(chunk.values) for chunk in self.of(Chunk))

    @property
    def values(self):
        return np.concatenate([chunk.values for chunk in self.of(Chunk)])


class EmulatedCyton:
    """Speaks the Cyton's serial protocol at `port`, a link that `unplug` takes away.

    Packet n carries `counts(n)`. Those for which `loses(n)` holds are never sent. A reset attaches
    a mounted `daisy`, and the even packets are then the Daisy's.
    """

    def __init__(self, port, loses=lambda n: False, burst=1, *, daisy=False):
        self._mounted = self.attached = daisy
        self._rate_hz = 250
        self.commands = []
        self.digital = False
        self.port = port
        self._loses = loses
        self._burst = burst
        self.plug_in()

    def counts(self, n):
        return np.random.default_rng(n).integers(-900, 900, 8).tolist()

    def plug_in(self):
        import tty

        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port.symlink_to(os.ttyname(self._slave))
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            self.port.unlink()
            os.close(self._master)
            os.close(self._slave)

    def _serve(self):
        started_s, sent, heard = None, 0, ""
        while not self._unplugged.is_set():
            if select.select([self._master], [], [], 0.004)[0]:
                heard += os.read(self._master, 64).decode()
                while match := _COMMAND.match(heard):
                    command, heard = match[0], heard[match.end() :]
                    self.commands.append(command)
                    if command in "bsv":
                        started_s, sent = time.monotonic() if command == "b" else None, 0
                    if (answer := self._obey(command)) and started_s is None:
                        os.write(self._master, answer + b"$$$")
            if started_s is not None:
                due = (
                    int((time.monotonic() - started_s) * self._rate_hz) // self._burst * self._burst
                )
                packets = (self._packet(n) for n in range(sent, due) if not self._loses(n))
                self._send(b"".join(packets))
                sent = due

    def _obey(self, command):
        """Return the answer, which the firmware gives only while it is not streaming."""
        was_attached = self.attached
        if command in ("v", "c", "C"):
            self.attached = self._mounted and command != "c"
        if command == "c":
            return b"daisy removed" if was_attached else None
        if command == "C":
            return b"16" if self.attached else b"no daisy to attach!8"
        if command[0] == "~":
            self._rate_hz = 16_000 >> int(command[1])
            return b"Success: Sample rate is %dHz" % self._rate_hz
        if command == "v":
            return b"OpenBCI V3 8-16 channel\nFirmware: v3.1.2\n"
        if command[0] == "/":
            self.digital = command == "/3"
            return b"Success" if command[1] in "01234" else b"Failure: invalid board mode"
        return None

    def _send(self, content):
        while content and not self._unplugged.is_set():
            if select.select([], [self._master], [], 0.05)[1]:
                content = content[os.write(self._master, content) :]

    def _packet(self, n):
        counts = [2**22] * 8 if self.attached and not n else self.counts(n)  # Invalid.
        values = b"".join(count.to_bytes(3, "big", signed=True) for count in counts)
        return bytes([0xA0, n % 256]) + values + self._spare_bytes(n)

    def _spare_bytes(self, n):
        """In digital mode D11 is high for 21 packets from 301, and D12 from 600."""
        pins = bytes([301 <= n < 322, 600 <= n < 621, 0, 0, 0, 0])
        return pins + b"\xc1" if self.digital else bytes(6) + b"\xc0"


class WiredCyton(EmulatedCyton):
    """A Cyton, or with 16 resistances one with a Daisy, that obeys channel and lead-off commands.

    Every input has an offset, drift, mains hum and noise. A resistance of None carries no current.
    """

    def __init__(self, port, kohm, **faults):
        self._kohm = kohm
        self._obey("d")
        super().__init__(port, daisy=len(kohm) == 16, **faults)

    @property
    def is_restored(self):
        return not self.tested and set(self.gains) == {24}

    def _obey(self, command):
        if command == "d":
            self.gains, self.tested = [24] * 16, set()
        elif command[0] in "xz":
            channel = "12345678QWERTYUI".index(command[1])
            if command[0] == "x":
                self.gains[channel] = (1, 2, 4, 6, 8, 12, 24)[int(command[3])]
            else:
                self.tested = self.tested - {channel} | ({channel} if command[3] == "1" else set())
        else:
            return super()._obey(command)
        return b"Success"

    def counts(self, n):
        daisy = self.attached
        # With a Daisy, packets alternate between the boards, and each holds a mean of two samples.
        first, times_s = (8 * (n % 2 == 0), np.array([n - 1, n]) / 250) if daisy else (0, n / 250)
        noise_uv, counts = np.random.default_rng(n).normal(0, 15, 8), []
        for channel in range(first, first + 8):
            volts_uv = 20_000 + 300 * times_s + 200 * np.sin(2 * np.pi * 50 * times_s)
            if channel in self.tested and self._kohm[channel] is not None:
                volts_uv += 6 * (self._kohm[channel] + 2.2) * np.sin(2 * np.pi * 31.2 * times_s)
            sample_uv = np.mean(volts_uv) + noise_uv[channel - first]
            counts.append(round(sample_uv / UV_PER_COUNT * self.gains[channel] / 24))
        return counts
