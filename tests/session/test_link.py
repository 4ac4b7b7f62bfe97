"""The commands that reach a run, and its waits for them."""

import threading
import time

from rolandic.core.engine.commands import SetGain, Stop
from rolandic.core.session.link import Link
from tests.waiting import wait_for


def test_a_wait_that_runs_out_as_it_begins_still_ends():
    link, heard = Link(), []

    def wait_briefly():
        for turn in range(20_000):
            link.send(Stop())
            heard.extend(link.commands())
            heard.extend(link.commands(time.perf_counter() + turn % 400 * 1e-8))

    waiter = threading.Thread(target=wait_briefly, daemon=True)
    waiter.start()
    waiter.join(60)
    assert not waiter.is_alive() and len(heard) == 20_000


def test_commands_from_another_thread_wake_the_run_and_come_in_order(monkeypatch):
    monkeypatch.setattr("rolandic.core.session.link._LONGEST_WAIT_S", 3600)
    link, heard = Link(), []
    sent = [SetGain(gain=1 + n / 1000) for n in range(20)]

    def listen():
        while len(heard) < len(sent):
            heard.extend(link.commands(float("inf")))

    threading.Thread(target=listen, daemon=True).start()
    for count, command in enumerate(sent, 1):
        link.send(command)
        wait_for(lambda count=count: len(heard) == count)
    assert heard == sent
