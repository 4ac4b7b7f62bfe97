from dataclasses import replace

import numpy as np

from rolandic.core.devices.sources.file import FileSource
from rolandic.core.signal.hops import hop_end
from rolandic.core.signal.inputs import Break, Chunk, Gap, Marker
from tests.io.made import eeg, opened, saved, table


def test_a_file_steps_hop_by_hop_with_its_faults_and_markers_in_place(tmp_path):
    recording = opened(saved(tmp_path, table("C3,Cz,C4", *eeg(1005).T)), rate_hz=250)
    faults = ((30, Gap(n_samples=2)), (500, Break(reason="reset")))
    markers = tuple(Marker(label="cue", row=row) for row in (0, 12, 13, 1004))
    source = FileSource(replace(recording, faults=faults, markers=markers))
    chunks, ends, others = [], [], []
    while (inputs := source.read(0)) is not None:
        for item in inputs:
            if isinstance(item, Chunk):
                chunks.append(item.values)
            else:
                others.append((sum(map(len, chunks)), item))
        ends.append(sum(map(len, chunks)))
    assert np.array_equal(np.concatenate(chunks), eeg(1005))
    assert ends == [*(hop_end(hop, 250) for hop in range(1, 81)), 1005]
    assert others == [
        (0, markers[0]),
        (0, markers[1]),
        (13, markers[2]),
        *faults,
        (1000, markers[3]),
    ]
