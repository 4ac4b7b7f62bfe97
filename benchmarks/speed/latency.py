"""From pushing a hop's samples into LSL until its control value reaches a receiver."""

import json
import os
import secrets
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil
import pylsl
from websockets.sync.client import connect

from benchmarks.speed.rig import default_model, signal_outlet, simulated_hops, start

ROUNDS, HOPS, WARM_UP_HOPS = 3, 600, 60
STREAM = "Latency benchmark"
OUTLET = "Headless, recording"
"""The row that other receivers are compared with."""


class LslReceiver:
    def __init__(self, stack: ExitStack) -> None:
        self._stack, self._inlet = stack, None
        self._resolver = pylsl.ContinuousResolver("type", "Control")

    def ready(self) -> bool:
        """Connect if that has become possible, and discard what is waiting."""
        if self._inlet is None and (found := self._resolver.results()):
            self._inlet, self._resolver = pylsl.StreamInlet(found[0]), None
            self._stack.callback(self._inlet.close_stream)
            self._inlet.info(5)
        if self._inlet:
            self._inlet.flush()
        return self._inlet is not None

    def answered(self, timeout_s: float) -> bool:
        return bool(self._inlet.pull_sample(timeout=timeout_s)[0])


class WebSocketReceiver:
    def __init__(self, url: str, stack: ExitStack) -> None:
        self._url, self._stack, self._client = url, stack, None

    def ready(self) -> bool:
        with suppress(ConnectionRefusedError, TimeoutError):
            self._client = self._client or self._stack.enter_context(connect(self._url, proxy=None))
            while True:
                self._client.recv(0)
        return self._client is not None

    def answered(self, timeout_s: float) -> bool:
        with suppress(TimeoutError):
            while (message := json.loads(self._client.recv(timeout_s)))["type"] != "frame":
                pass
            return message["control"] is not None
        return False


def round_trips_ms(launch, receive, labels, hops) -> tuple[list[float], float]:
    """Return the times, and the share of a core that the program and its children used."""
    outlet = signal_outlet(STREAM, labels, 160)
    with launch() as process, ExitStack() as stack:
        assert outlet.wait_for_consumers(60)
        receiver, times_ms = receive(stack), []
        answered, due_s = 0, time.perf_counter()
        for hop in cycle(hops):
            due_s = max(due_s + 0.05, time.perf_counter())
            time.sleep(max(due_s - time.perf_counter(), 0))
            is_ready = receiver.ready()
            pushed_s = time.perf_counter()
            outlet.push_chunk(hop)
            if not is_ready:
                continue
            # Before the first answer the window is still filling. After it, a late one counts.
            if receiver.answered(5.0 if answered > WARM_UP_HOPS else 0.04):
                answered += 1
                if answered == WARM_UP_HOPS:
                    used_s, since_s = cpu_s(process), pushed_s
            if answered > WARM_UP_HOPS:
                times_ms.append((time.perf_counter() - pushed_s) * 1e3)
                if len(times_ms) == HOPS:
                    break
        share = (cpu_s(process) - used_s) / (time.perf_counter() - since_s)
        stack.close()
        process.terminate()
        if printed := process.communicate()[0]:
            assert json.loads(printed)["lost_samples"] == 0
    return times_ms, share


def cpu_s(process: subprocess.Popen) -> float:
    parent = psutil.Process(process.pid)
    return sum(sum(one.cpu_times()[:2]) for one in (parent, *parent.children()))


def measure(folder: Path) -> None:
    labels, hops = simulated_hops(1000)
    run = ("cursor", "--source", f"lsl:name={STREAM}", "--model", default_model(folder))
    run += ("--json", "--output")
    relay = [sys.executable, "-m", "benchmarks.speed.relay", STREAM]
    token = os.environ["ROLANDIC_WS_TOKEN"] = secrets.token_hex(16)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    own_loop = [sys.executable, "-m", "benchmarks.speed.own_loop", STREAM, default_model(folder)]
    launchers = {
        "Bare pylsl relay": (lambda: subprocess.Popen(relay), LslReceiver),
        OUTLET: (lambda: start(*run, "lsl", "--headless"), LslReceiver),
        "A Python loop": (lambda: subprocess.Popen(own_loop, stdout=subprocess.PIPE), LslReceiver),
        "Recording and drawing": (lambda: start(*run, "lsl"), LslReceiver),
        "Headless, to a WebSocket client": (
            lambda: start(*run, f"ws:{port}", "--headless"),
            partial(WebSocketReceiver, f"ws://127.0.0.1:{port}/?token={token}"),
        ),
    }
    results = {name: [] for name in launchers}
    for _ in range(ROUNDS):
        for name, (launch, receive) in launchers.items():
            results[name].append(round_trips_ms(launch, receive, labels, hops))
    print("| | Median, ms | p99, ms | Times the relay's | Times the outlet's | Share of a core |")
    print("|---" * 6 + "|")
    both = {name: np.percentile([ms for ms, _ in one], [50, 99]) for name, one in results.items()}
    for name, (median, p99) in both.items():
        bases = both["Bare pylsl relay"], both[OUTLET]
        ratios = " | ".join("{:.2f} and {:.2f}".format(*both[name] / base) for base in bases)
        share = np.mean([share for _, share in results[name]])
        print(f"| {name} | {median:.2f} | {p99:.2f} | {ratios} | {share:.1%} |")
