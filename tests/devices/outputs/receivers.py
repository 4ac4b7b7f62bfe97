"""Real receivers on this machine: a UDP socket, LSL inlets, and a device on a serial port."""

import os
import select
import socket
import threading
import time
from contextlib import suppress

from rolandic.core.devices.sources.discovery import load_pylsl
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


class _Pty:
    options = ()

    def __init__(self):
        self._master, self._slave = os.openpty()
        self.port = os.ttyname(self._slave)

    def read(self):
        ready = select.select([self._master], [], [], 0.01)[0]
        return os.read(self._master, 4096) if ready else b""

    def write(self, data):
        os.write(self._master, data)

    def close(self):
        os.close(self._master)
        os.close(self._slave)


class _Socket:
    """Stands in where there are no pseudo-terminals. Another process needs `options` to open it."""

    def __init__(self):
        from tests.devices.outputs import socket_ports

        self.options = "--plugin", socket_ports.__file__
        self._sockets = [socket.create_server(("127.0.0.1", 0))]
        self.port = f"socket://127.0.0.1:{self._sockets[0].getsockname()[1]}"

    def read(self):
        server, newest = self._sockets[0], self._sockets[-1]
        if not select.select([newest], [], [], 0.01)[0]:
            return b""
        if newest is server:
            self._sockets.append(server.accept()[0])
            return self.read()
        with suppress(ConnectionError):
            if data := newest.recv(4096):
                return data
        self._sockets.pop().close()
        return b""

    def write(self, data):
        with suppress(ConnectionError):
            self._sockets[-1].sendall(data)

    def close(self):
        for one in self._sockets:
            one.close()


class SerialDevice:
    """Answers every HELLO with `greeting`, and keeps the lines and poses that it is sent."""

    def __init__(self, greeting=b"ROLANDIC-HAND 1\r\n"):
        self._wire = _Pty() if hasattr(os, "openpty") else _Socket()
        self.port, self.options = self._wire.port, self._wire.options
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
            self._wire.close()

    def _listen(self):
        text, last_round = b"", False
        while (data := self._wire.read()) or not last_round:
            last_round = self._unplugged.is_set()
            *lines, text = (text + data).split(b"\n")
            self.lines += [line.decode() for line in lines]
            self.poses += [int(line[5:]) for line in lines if line.startswith(b"POSE ")]
            if b"HELLO" in lines:
                self._wire.write(self.greeting)


class Mega(SerialDevice):
    """After `reset`, its bootloader swallows every byte until none has come for a second."""

    def __init__(self, greeting=b"ROLANDIC-HAND 1\r\n", *, announces=False):
        self._announces = announces
        self.swallowed = b""
        self._reset = threading.Event()
        super().__init__(greeting)

    def reset(self):
        self._reset.set()
        return self.port

    def _listen(self):
        while not (self._reset.wait(0.01) or self._unplugged.is_set()):
            pass
        heard_s = time.monotonic()
        while time.monotonic() < heard_s + 1 and not self._unplugged.is_set():
            if data := self._wire.read():
                self.swallowed, heard_s = self.swallowed + data, time.monotonic()
        if self._announces:
            self._wire.write(self.greeting)
        super()._listen()
