"""The commands that reach a run, and its waits for them."""

import threading
import time

from rolandic.core.session.link import Link
from rolandic.core.tasks.commands import SetGain, Stop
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


def test_commands_from_another_thread_all_come_and_in_order():
    link, heard = Link(), []
    sent = [SetGain(gain=1 + n / 1000) for n in range(1000)]
    sender = threading.Thread(target=lambda: [link.send(command) for command in sent])
    sender.start()

    def all_have_come():
        heard.extend(link.commands(time.perf_counter() + 1))
        return len(heard) >= len(sent)

    wait_for(all_have_come)
    sender.join()
    assert heard == sent
