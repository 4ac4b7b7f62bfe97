import numpy as np

from rolandic.core.devices.sources.source import Source
from rolandic.core.rig.bench import plain_stream
from rolandic.core.session.source import SessionSource
from rolandic.core.signal.inputs import Break, Chunk, Marker


class Scripted(Source):
    info = plain_stream(1, 100)

    def __init__(self, *reads):
        self.reads = list(reads)

    def read(self, timeout_s):
        return self.reads.pop(0)


def rows(count):
    return Chunk(np.zeros((count, 1)), np.zeros(count))


def test_a_later_run_counts_rows_from_its_own_start_and_gets_no_older_cue():
    cues = [Marker(label="old", row=25), Marker(label="new", row=34)]
    source = SessionSource(Scripted([rows(10)], [rows(20)], [*cues, rows(5)]))
    source.begin(between_runs=False)
    source.read(0)
    source.begin(between_runs=False)
    assert source.read(0)[:-1] == [Marker(label="new", row=4)]


def test_a_stall_that_began_between_runs_is_told_to_the_next():
    source = SessionSource(Scripted([Break(reason="No signal")], []))
    source.begin(between_runs=False)
    source.begin(between_runs=False)
    assert source.read(0) == [Break(reason="No signal")]
