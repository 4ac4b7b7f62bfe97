"""Real receivers on this machine: a UDP socket, LSL inlets, and a hand on a pseudo-terminal."""

import os
import select
import socket
import threading

from rolandic.core.acquisition.lsl.library import load_pylsl
from tests.waiting import wait_for


class UdpReceiver(socket.socket):
    def __init__(self):
        super().__init__(type=socket.SOCK_DGRAM)
        self.bind(("127.0.0.1", 0))
        self.settimeout(30)
        self.spec = f"udp:127.0.0.1:{self.getsockname()[1]}"

    def block(self):
        """Return one hop's lines, read as a program written for BCI2000 would."""
        values = {}
        while "Signal(1,0)" not in values:
            line = self.recv(100).decode("ascii")
            assert line.endswith("\n")
            name, value = line.split(" ")
            values[name] = float(value) if name.startswith("Signal") else int(value)
        return values


class LslReceiver:
    def __init__(self, name):
        pylsl = load_pylsl()
        (found,) = pylsl.resolve_byprop("name", name, timeout=60)
        self._inlet = pylsl.StreamInlet(found)
        self.info = self._inlet.info(30)
        self._inlet.open_stream(30)
        self.samples, self.stamps_s = [], []

    def until(self, enough):
        """Return all samples so far, once they are `enough`."""

        def pull():
            samples, stamps_s = self._inlet.pull_chunk(max_samples=10_000)
            self.samples += samples
            self.stamps_s += stamps_s
            return enough(self.samples)

        wait_for(pull)
        return self.samples


class PtyHand:
    """Answers every HELLO with `greeting`, and keeps the lines and poses that it is sent."""

    def __init__(self, greeting=b"ROLANDIC-HAND 1\r\n"):
        self._master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)
        self.greeting = greeting
        self.poses, self.lines = [], []
        self._unplugged = threading.Event()
        self._thread = threading.Thread(target=self._listen)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.unplug()

    def unplug(self):
        if not self._unplugged.is_set():
            self._unplugged.set()
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)

    def _listen(self):
        text = b""
        while (ready := select.select([self._master], [], [], 0.01)[0]) or not (
            self._unplugged.is_set()
        ):
            text += os.read(self._master, 4096) if ready else b""
            *lines, text = text.split(b"\n")
            self.lines += [line.decode() for line in lines]
            self.poses += [int(line[5:]) for line in lines if line.startswith(b"POSE ")]
            if b"HELLO" in lines:
                os.write(self._master, self.greeting)
