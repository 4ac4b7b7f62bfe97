"""The trigger's rules, on a clock that the test turns."""

import pytest

from rolandic.core.devices.outputs.trigger import Interlock, TriggerLimits
from rolandic.core.engine.stimulation import Dose, TriggerStopped


class Bench:
    """An interlock that is armed and past its first refractory period."""

    def __init__(self, *, heard=True):
        self.now_s, self.lines, self.heard = 0.0, [], heard
        self.interlock = Interlock(TriggerLimits(max_on_s=2, refractory_s=1), self.now_s)
        self.interlock.arm(True, self.now_s)
        self.hold(False, 1.5)

    def hold(self, asked, duration_s):
        """Let time pass, with frames unless `asked` is None. Return the starts so far."""
        for _ in range(round(duration_s * 16)):
            self.now_s += 1 / 16
            if asked is not None:
                self.interlock.follow(asked, None, self.now_s)
            self.interlock.beat(self.now_s)
            self.lines += self.interlock.messages
            self.interlock.messages.clear()
            self.interlock.set_connected(self.heard, self.now_s)
        return sum(line.startswith("START") for line in self.lines)

    @property
    def stops(self):
        return [event for event in self.interlock.events if isinstance(event, TriggerStopped)]


def test_a_start_carries_its_limit_and_is_kept_alive_until_it_is_released():
    bench = Bench()
    bench.hold(True, 1)
    bench.hold(False, 0.25)
    assert [*dict.fromkeys(bench.lines[1:])] == ["STOP", "START 1 2000", "KEEP 1"]
    assert bench.lines[-1] == "STOP"
    assert Dose.of(bench.interlock.events).on_s == 1


def test_a_hand_that_stays_closed_gets_one_start_of_the_longest_on_time():
    bench = Bench()
    assert bench.hold(True, 30) == 1
    assert [stop.on_s for stop in bench.stops] == [2] and bench.lines[-1] == "STOP"


def test_a_closure_in_the_refractory_period_is_dropped_and_not_put_off():
    bench = Bench()
    steps = [(True, 0.5), (False, 0.75), (True, 3), (False, 0.25), (True, 0.25)]
    assert [bench.hold(*step) for step in steps] == [1, 1, 1, 1, 2]


def test_disarming_stops_it_and_arming_does_not_start_it():
    bench = Bench()
    bench.hold(True, 0.5)
    bench.interlock.arm(False, bench.now_s)
    assert bench.interlock.messages == ["STOP"]
    bench.hold(False, 2)
    assert bench.hold(True, 1) == 1
    bench.interlock.arm(True, bench.now_s)
    assert [bench.hold(asked, 1) for asked in (True, False, True)] == [1, 1, 2]


def test_it_stops_when_the_frames_do_and_takes_no_start_from_the_rush_that_follows():
    bench = Bench()
    bench.hold(True, 0.25)
    bench.hold(None, 5)
    assert bench.stops[0].on_s == pytest.approx(0.75)
    assert [bench.hold(asked, 0.25) for asked in (False, True)] == [1, 1]


def test_after_the_whole_process_was_held_up_the_dose_is_what_the_receiver_gave():
    bench = Bench()
    bench.hold(True, 0.25)
    bench.now_s += 1
    bench.lines.clear()
    bench.hold(True, 1)
    assert {*bench.lines} == {"STOP"} and bench.stops[0].on_s == pytest.approx(0.6875)


def test_a_lost_receiver_disarms_it_and_with_none_it_does_not_start():
    bench = Bench()
    bench.hold(True, 0.25)
    bench.heard = False
    bench.hold(True, 0.25)
    bench.heard = True
    assert [bench.hold(asked, 2) for asked in (False, True)] == [1, 1]
    assert len(bench.stops) == 1 and "disarmed" in bench.interlock.problem
    unheard = Bench(heard=False)
    assert unheard.hold(True, 1) == 0 and "receiver" in unheard.interlock.problem


def test_a_start_that_a_crash_cut_off_counts_in_full():
    bench = Bench()
    bench.hold(True, 0.25)
    assert Dose.of(bench.interlock.events).on_s == 2
