import numpy as np
import pytest

from rolandic.core.io import recording
from rolandic.core.io.export import bids
from rolandic.core.io.export.raw import lazy_raw
from tests.io.made import eeg, opened, saved, signal_uv, table

ROWS = np.delete(np.arange(1000), range(100, 105))


@pytest.fixture
def gapped(tmp_path, monkeypatch):
    """Five samples are lost, and blocks are a few samples long."""
    monkeypatch.setattr(recording, "_BLOCK_VALUES", 21)
    return opened(saved(tmp_path, table("time,C3,Cz,C4", ROWS / 100, *eeg()[ROWS].T)))


@pytest.mark.parametrize(("start", "stop"), [(0, 1000), (95, 102), (102, 104), (103, 1000)])
def test_any_stretch_is_read_with_its_gap_filled(gapped, start, stop):
    filled_uv = np.insert(signal_uv(gapped), 100, [signal_uv(gapped)[99]] * 5, axis=0)
    read = lazy_raw(gapped).get_data(["C4", "C3"], start, stop)
    assert pytest.approx(filled_uv[start:stop, [2, 0]]) == read.T * 1e6


def test_brainvision_written_in_blocks_is_the_whole_signal(gapped, tmp_path, monkeypatch):
    monkeypatch.setattr(bids, "_BLOCK_VALUES", 900)
    name = bids.BidsEntities("1", None, "rest", 1)
    header = bids.write_bids(lazy_raw(gapped), tmp_path / "bids", name, {})
    assert signal_uv(opened(header)) == pytest.approx(lazy_raw(gapped).get_data().T * 1e6, abs=1e-4)
